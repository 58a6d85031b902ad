/* Telling the kernel of changes that are made beside the mount. See watches.h. */
#ifndef BWZFS_CACHES_INVALIDATION_H
#define BWZFS_CACHES_INVALIDATION_H

#include "inode/inode.h"

/* Without inotify there are no watches, which is no failure. The workqueue must be running. */
void invalidation_start(const char *store_path, bool is_read_only, bool expands);
void invalidation_stop(void);

/* For node_settings. */
void report_stale_name(const struct node *parent, const char *name);

/* For a directory whose listing the kernel keeps, and may not trust for long. */
void expire_listing_soon(struct inode *directory);

/* Has the kernel forget the names that no longer lead to it. Not while serving a request. */
void check_names(struct node *node);

#endif
