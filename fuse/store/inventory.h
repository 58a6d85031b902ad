/* The regular files of an unmounted store, grouped by inode. */
#ifndef BWZFS_INVENTORY_H
#define BWZFS_INVENTORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>

/* Each directory is opened from the root, so the time grows with the square of the depth. */
enum { DEEPEST_LISTED = 4096 };

struct listed_file {
    char *path; /* from the store's root */
    dev_t device;
    ino_t inode;
    uint64_t size;
};

struct inventory {
    int store;
    const char *store_name;
    struct listed_file *files; /* the names of one inode are neighbours */
    size_t count;
    uint64_t total_size;
};

/* The names of one inode. */
struct group {
    const struct listed_file *names;
    size_t count;
};

/* Complains, and returns false, if a part could not be listed; the rest is listed all the same. */
bool take_inventory(struct inventory *inventory, int store, const char *store_name);
void free_inventory(struct inventory *inventory);

/* Start with an empty group. Returns false after the last. */
bool next_group(const struct inventory *inventory, struct group *group);

const char *last_component(const char *path);

/* Opens the directory that holds `path`, following no link, however long the path. `*name` is then
 * its last component. */
int open_holder(int store, const char *path, const char **name);

/* Opens a group's file for reading, and gives its status. */
int open_group(const struct inventory *inventory, struct group group, struct stat *status);

/* complain() about a path in the store. */
bool complain_about(const struct inventory *inventory, const char *path, const char *cause);

#endif
