/* -o remount. The kernel's flags are changed in place. But a daemon that has started read-only has
 * told the kernel things that cannot be taken back, such as to open files without asking; so to
 * become writable it is replaced by a new one, with the same options. */
#ifndef BWZFS_REMOUNT_H
#define BWZFS_REMOUNT_H

#include "common/descriptors.h"
#include "options/options.h"

/* An attribute of the mount's root, which is not listed and not stored. */
#define OPTIONS_XATTR "system.bwzfs.options"

/* Its value, for the caller to free: three strings, each with its NUL. They are the store's path;
 * "ro", "rw" or "expand"; and all that was given with -o. */
struct contents describe_mount(const struct options *options);

/* The path of the store that is mounted there, for the caller to free; NULL if none is. */
char *find_mounted_store(const char *mountpoint);

/* Complains if it fails. */
bool remount(const struct options *options);

#endif
