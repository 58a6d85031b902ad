/* Keeping two writers out of one store, and waiting for a daemon. The locks are on directories, so
 * they leave nothing behind, and they end with the process however it ends. */
#ifndef BWZFS_LOCKS_H
#define BWZFS_LOCKS_H

#include <stdbool.h>

/* Fails, and complains, if another process uses this store, one inside it or one around it. */
bool lock_store(int store, const char *name);

/* Whether the directory at `path` is `store` or lies under it. */
bool is_inside(const char *path, int store);

/* Marks the directory that a mount is about to cover, until this process ends. */
void mark_mountpoint(const char *path);

/* After unmounting: returns when that mark is gone. */
bool wait_for_daemon(const char *mountpoint);

#endif
