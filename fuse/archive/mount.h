/* bwzfs ARCHIVE MOUNTPOINT: a compressed tar as a read-only directory. */
#ifndef BWZFS_ARCHIVE_MOUNT_H
#define BWZFS_ARCHIVE_MOUNT_H

#include "options/options.h"

/* Returns when it is unmounted. Complains if it fails. */
bool mount_archive(struct options *options);

#endif
