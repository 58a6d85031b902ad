#include "store/mount_table.h"

#include <limits.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* getmntent keeps its result in one place for all threads, so each caller brings its own. */
struct table_line {
    struct mntent entry;
    char text[4 * PATH_MAX];
};

static const struct mntent *next_entry(FILE *table, struct table_line *line)
{
    return table ? getmntent_r(table, &line->entry, line->text, sizeof line->text) : NULL;
}

static bool is_ours(const struct mntent *entry)
{
    return strcmp(entry->mnt_type, "fuse.bwzfs") == 0;
}

bool find_bwzfs_mount(const char *path, struct mount_options *options)
{
    FILE *table = setmntent(MOUNT_TABLE, "re");
    struct table_line line;
    bool found = false;
    /* Of several mounts on one point, the last is the visible one. */
    for (const struct mntent *entry; (entry = next_entry(table, &line));) {
        if (strcmp(entry->mnt_dir, path) != 0 || !(found = is_ours(entry)) || !options)
            continue;
        const char *owner = hasmntopt(entry, "user_id");
        options->owner = owner ? (uid_t)strtoul(owner + strlen("user_id="), NULL, 10) : (uid_t)-1;
        snprintf(options->text, sizeof options->text, "%s", entry->mnt_opts);
    }
    if (table)
        endmntent(table);
    return found;
}

bool is_mounted_writable(const char *store)
{
    FILE *table = setmntent(MOUNT_TABLE, "re");
    struct table_line line;
    bool found = false;
    for (const struct mntent *entry; (entry = next_entry(table, &line));)
        found |= is_ours(entry) && strcmp(entry->mnt_fsname, store) == 0 && hasmntopt(entry, "rw");
    if (table)
        endmntent(table);
    return found;
}

bool has_mount_inside(const char *directory)
{
    FILE *table = setmntent(MOUNT_TABLE, "re");
    const size_t length = strcmp(directory, "/") == 0 ? 0 : strlen(directory);
    struct table_line line;
    bool found = false;
    for (const struct mntent *entry; (entry = next_entry(table, &line));)
        found |= strncmp(entry->mnt_dir, directory, length) == 0 && entry->mnt_dir[length] == '/';
    if (table)
        endmntent(table);
    return found;
}
