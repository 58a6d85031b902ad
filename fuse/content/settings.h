/* How the mount opens files. */
#ifndef BWZFS_CONTENT_SETTINGS_H
#define BWZFS_CONTENT_SETTINGS_H

#include <fcntl.h>

#include "inode/inode.h"

struct content_settings {
    BWZ_FileOptions file_options;
    size_t idle_limit; /* how many stay open with no handle */
    /* Whether an empty file is to be written plain, and not as a store file. */
    bool (*starts_plain)(const struct inode *inode);
};

/* Set once, before any request. */
extern struct content_settings content_settings;

static inline bool writes(int flags)
{
    return (flags & O_ACCMODE) != O_RDONLY;
}

#endif
