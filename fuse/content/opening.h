/* Opening and closing a backing file, for the rest of this folder. The functions that return int
 * give 0 or an errno. */
#ifndef BWZFS_CONTENT_OPENING_H
#define BWZFS_CONTENT_OPENING_H

#include "content/settings.h"

/* With the attributes' lock. */

void update_list(struct inode *inode);
bool look_for_change(struct inode *inode, struct stat *status);

/* From the first call to the second, the backing file changes only by us. */
void take_ownership(struct inode *inode);
void give_up_ownership(struct inode *inode, struct stat *status);

/* With the content's lock held exclusively. */

/* Opens the content, or opens it anew if it is out of date, for these flags of open(2). */
int bring_up_to_date(struct inode *inode, int flags);
void close_content(struct inode *inode);

/* For a file that is open as a plain one: finds out what it is. */
int open_format(struct inode *inode, const struct stat *status);

#endif
