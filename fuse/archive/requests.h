/* The kernel's requests to a mounted archive. Nothing ever changes, so it may keep all that it
 * learns, and need not tell of opening. */
#ifndef BWZFS_ARCHIVE_REQUESTS_H
#define BWZFS_ARCHIVE_REQUESTS_H

#include <fuse_lowlevel.h>

#include "archive/tree.h"

/* Set before the first request. */
extern struct mounted_archive {
    struct stat status; /* of the file; it lends an implied directory its owner and time */
    BWZ_Archive *members;
    BWZ_Reader *reader;
    struct tree tree;
} mounted_archive;

extern const struct fuse_lowlevel_ops archive_handlers;

#endif
