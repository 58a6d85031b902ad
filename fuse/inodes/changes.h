/* Telling the kernel of changes that are made beside the mount. See watches.h. */
#ifndef BWZFS_CHANGES_H
#define BWZFS_CHANGES_H

#include "inodes/inode.h"

/* Without inotify there are no watches, which is no failure. Chores must be running. */
void changes_start(const char *store_path, bool is_read_only, bool expands);
void changes_stop(void);

/* For node_settings. */
void report_stale_name(const struct node *parent, const char *name);

/* For a directory whose listing the kernel keeps, and may not trust for long. */
void doom_listing(struct inode *directory);

/* Has the kernel forget the names that no longer lead to it. Not while serving a request. */
void check_names(struct node *node);

#endif
