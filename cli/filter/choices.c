#include "choices.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "common/tree.h"

static int compare_choices(const void *a, const void *b)
{
    return strcmp(((const struct choice *)a)->path, ((const struct choice *)b)->path);
}

struct choices make_choices(const struct options *options)
{
    const char *const *names = options->member ? &options->member : options->selected;
    const size_t count = options->member ? 1 : options->selected_count;
    struct choices all = {options, or_exit(calloc(count, sizeof(struct choice))), 0};
    for (size_t i = 0; i < count; i++) {
        all.items[i] = (struct choice){or_exit(strdup(names[i])), names[i], false};
        BWZ_memberPath(all.items[i].path);
    }
    qsort(all.items, count, sizeof *all.items, compare_choices);
    for (size_t i = 0; i < count; i++) {
        if (all.count > 0 && compare_choices(&all.items[all.count - 1], &all.items[i]) == 0)
            free(all.items[i].path);
        else
            all.items[all.count++] = all.items[i];
    }
    return all;
}

void free_choices(const struct choices *choices)
{
    for (size_t i = 0; i < choices->count; i++)
        free(choices->items[i].path);
    free(choices->items);
}

/* Tries the path, and each directory above it. */
static bool is_named(const struct choices *choices, const char *path)
{
    bool is = false;
    const struct choice key = {.path = or_exit(strdup(path))};
    for (bool is_root = false; !is_root;) {
        struct choice *found =
            bsearch(&key, choices->items, choices->count, sizeof key, compare_choices);
        /* An empty name, as from a variable that is not set, must not mean all. */
        if (found && *found->name)
            is = found->is_found = true;
        is_root = !*key.path;
        char *slash = strrchr(key.path, '/');
        *(slash ? slash : key.path) = '\0';
    }
    free(key.path);
    return is;
}

/* As in tar, a wildcard matches a slash too, and a directory brings all that is under it. */
static bool matches(const char *pattern, const char *name)
{
    return fnmatch(pattern, name, FNM_LEADING_DIR) == 0;
}

static bool is_matched(const struct choices *choices, const char *path, const char *name)
{
    bool is = false;
    for (struct choice *choice = choices->items; choice < choices->items + choices->count; choice++)
        if (*choice->path && strpbrk(choice->path, "*?[\\") &&
            (matches(choice->path, path) || matches(choice->name, name)))
            is = choice->is_found = true;
    return is;
}

/* As in tar, the pattern may start after any slash. */
static bool excludes(const char *pattern, const char *name)
{
    for (const char *rest = name; !matches(pattern, rest); rest++)
        if (!(rest = strchr(rest, '/')) || rest[1] == '\0')
            return false;
    return true;
}

bool is_chosen(void *choices, const BWZ_Member *member)
{
    const struct options *options = ((const struct choices *)choices)->options;
    bool is = is_named(choices, member->path);
    /* A directory's name ends in a slash, which a wildcard must not take for a child's. */
    char *name = without_last_slashes(member->name);
    is |= options->has_wildcards && is_matched(choices, member->path, name);
    for (size_t i = 0; is && i < options->excluded_count; i++)
        is = !excludes(options->excluded[i], name);
    free(name);
    return is;
}
