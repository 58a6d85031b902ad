/* What the kernel says is mounted. */
#ifndef BWZFS_MOUNT_TABLE_H
#define BWZFS_MOUNT_TABLE_H

#include <stdbool.h>

#define MOUNT_TABLE "/proc/self/mounts"

bool has_mount_inside(const char *directory);

/* Both take an absolute path with no links in it. */
bool is_bwzfs_mountpoint(const char *path);
bool is_mounted_writable(const char *store);

#endif
