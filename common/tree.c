#include "common/tree.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/messages.h"

void *or_exit(void *memory)
{
    if (!memory) {
        complain(NULL, "out of memory");
        /* To grep's users 1 means "no match", so trouble must be 2. */
        exit(EXIT_USAGE);
    }
    return memory;
}

static int is_not_dots(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static int compare_entries(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

bool list_directory(int parent, const char *path, struct name_list *list)
{
    struct dirent **entries;
    const int count = scandirat(parent, path, &entries, is_not_dots, compare_entries);
    if (count < 0)
        return false;
    list->count = (size_t)count;
    list->names = or_exit(calloc(list->count + 1, sizeof *list->names));
    for (size_t i = 0; i < list->count; i++) {
        list->names[i] = or_exit(strdup(entries[i]->d_name));
        free(entries[i]);
    }
    free(entries);
    return true;
}

void free_name_list(struct name_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->names[i]);
    free(list->names);
}

char *join_path(const char *directory, const char *name)
{
    const size_t length = strlen(directory);
    const bool needs_slash = length > 0 && directory[length - 1] != '/';
    char *path;
    if (asprintf(&path, "%s%s%s", directory, needs_slash ? "/" : "", name) < 0)
        path = NULL;
    return or_exit(path);
}

char *without_last_slashes(const char *text)
{
    size_t size = strlen(text);
    while (size > 1 && text[size - 1] == '/')
        size--;
    return or_exit(strndup(text, size));
}
