/* Our writes to a backing file come later than the user's, or have no user behind them at all. They
 * must not show in its modification time, nor strip its set-id bits and capabilities. So the
 * library writes through an I/O that puts these back after every call. That I/O also reserves
 * space, and takes it as the user who is writing. */
#ifndef BWZFS_CONTENT_BACKING_IO_H
#define BWZFS_CONTENT_BACKING_IO_H

#include "inode/inode.h"

/* For a backing file with these attributes. The content is held exclusively. */
BWZ_IO backing_io(struct inode *inode, const struct stat *status);

/* As mark_conversion, or with an `end` of 0 unmark_conversion, and as hidden as a write. */
bool set_conversion_mark(struct inode *inode, uint64_t size, uint64_t end);

/* Has the open store file keep space for all that it accepts. */
void secure_space(struct inode *inode);

/* Notes that the user is changing the content, and gives the attributes after that. */
void touch_content(struct inode *inode, struct stat *status);

#endif
