#include "store/inventory.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/openat2.h>

#include "common/array.h"
#include "common/messages.h"
#include "common/tree.h"
#include "store/backing.h"

bool complain_about(const struct inventory *inventory, const char *path, const char *cause)
{
    char *whole = join_path(inventory->store_name, path);
    complain(whole, "%s", cause);
    free(whole);
    return false;
}

/* Opens as many of the path's directories as one call can take, and moves `*path` behind them. */
static int descend(int directory, const char **path)
{
    const char *start = *path, *slash = memrchr(start, '/', strnlen(start, PATH_MAX));
    char *part = or_exit(strndup(start, slash ? (size_t)(slash - start) : PATH_MAX));
    struct open_how how = {.flags = O_PATH | O_DIRECTORY | O_CLOEXEC,
                           .resolve = RESOLVE_NO_SYMLINKS | RESOLVE_BENEATH};
    int child = (int)syscall(SYS_openat2, directory, part, &how, sizeof how);
    if (child < 0 && (errno == ENOSYS || errno == EPERM)) {
        part[strcspn(part, "/")] = '\0';
        child = openat(directory, part, (int)how.flags | O_NOFOLLOW);
    }
    *path += strlen(part) + 1;
    const int error = errno;
    free(part);
    errno = error;
    return child;
}

int open_holder(int store, const char *path, const char **name)
{
    int directory = openat(store, ".", O_PATH | O_DIRECTORY | O_CLOEXEC);
    while (directory >= 0 && strchr(path, '/')) {
        const int child = descend(directory, &path);
        close_keeping_errno(directory);
        directory = child;
    }
    *name = path;
    return directory;
}

int open_group(const struct inventory *inventory, struct group group, struct stat *status)
{
    const char *name;
    const int directory = open_holder(inventory->store, group.names->path, &name);
    if (directory < 0)
        return -1;
    const int entry = open_entry(directory, name);
    close_keeping_errno(directory);
    if (entry < 0)
        return -1;
    errno = ESTALE;
    const bool is_same = fstat(entry, status) == 0 && S_ISREG(status->st_mode) &&
                         status->st_ino == group.names->inode;
    const int fd = is_same ? open_backing(entry, O_RDONLY) : -1;
    close_keeping_errno(entry);
    return fd;
}

static void add_file(struct inventory *inventory, char *path, const struct stat *status)
{
    inventory->files =
        or_exit(room_for_item(inventory->files, inventory->count, sizeof *inventory->files));
    inventory->files[inventory->count++] =
        (struct listed_file){path, status->st_dev, status->st_ino, (uint64_t)status->st_size};
}

/* `path` is empty, or ends in a slash. No descriptor stays open across the recursion. */
static bool list_tree(struct inventory *inventory, const char *path, unsigned depth)
{
    if (depth > DEEPEST_LISTED)
        return complain_about(inventory, path, "too deep: all below this is left out");
    const char *rest;
    const int directory = open_holder(inventory->store, path, &rest);
    struct name_list list;
    if (directory < 0 || !list_directory(directory, ".", &list)) {
        complain_about(inventory, path, strerror(errno));
        if (directory >= 0)
            close(directory);
        return false;
    }
    bool done = true;
    for (size_t i = 0; i < list.count; i++) {
        char *child = join_path(path, list.names[i]);
        struct stat status = {0};
        if (fstatat(directory, list.names[i], &status, AT_SYMLINK_NOFOLLOW) != 0)
            done = complain_about(inventory, child, strerror(errno));
        /* The list keeps only the directories, as paths. */
        free(list.names[i]);
        const bool descends = S_ISDIR(status.st_mode) && !is_work_name(child);
        list.names[i] = descends ? join_path(child, "") : NULL;
        if (S_ISREG(status.st_mode) && !is_work_name(child))
            add_file(inventory, child, &status);
        else
            free(child);
    }
    close(directory);
    for (size_t i = 0; i < list.count; i++)
        if (list.names[i])
            done &= list_tree(inventory, list.names[i], depth + 1);
    free_name_list(&list);
    return done;
}

static int compare_files(const void *left, const void *right)
{
    const struct listed_file *a = left, *b = right;
    if (a->device != b->device)
        return a->device < b->device ? -1 : 1;
    if (a->inode != b->inode)
        return a->inode < b->inode ? -1 : 1;
    return strcmp(a->path, b->path);
}

bool take_inventory(struct inventory *inventory, int store, const char *store_name)
{
    *inventory = (struct inventory){.store = store, .store_name = store_name};
    const bool done = list_tree(inventory, "", 0);
    if (inventory->count > 0)
        qsort(inventory->files, inventory->count, sizeof *inventory->files, compare_files);
    for (struct group group = {0}; next_group(inventory, &group);)
        inventory->total_size += group.names->size;
    return done;
}

void free_inventory(struct inventory *inventory)
{
    for (size_t i = 0; i < inventory->count; i++)
        free(inventory->files[i].path);
    free(inventory->files);
}

bool next_group(const struct inventory *inventory, struct group *group)
{
    const size_t first =
        group->names ? (size_t)(group->names - inventory->files) + group->count : 0;
    if (first == inventory->count)
        return false;
    *group = (struct group){&inventory->files[first], 1};
    while (first + group->count < inventory->count &&
           group->names[group->count].inode == group->names->inode &&
           group->names[group->count].device == group->names->device)
        group->count++;
    return true;
}

const char *last_component(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}
