/* What the kernel says is mounted. */
#ifndef BWZFS_MOUNT_TABLE_H
#define BWZFS_MOUNT_TABLE_H

#include <stdbool.h>
#include <sys/types.h>

#define MOUNT_TABLE "/proc/self/mounts"

bool has_mount_inside(const char *directory);

struct mount_options {
    char text[512];
    uid_t owner;
};

/* These take an absolute path with no links in it. `options` may be NULL. */
bool find_bwzfs_mount(const char *path, struct mount_options *options);
bool is_mounted_writable(const char *store);

#endif
