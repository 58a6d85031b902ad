/* Opening and closing the content of a regular file. It stays open for a while after the last
 * handle, so that opening the file again is cheap. If someone else changes the backing file, it is
 * opened anew, under the handles that there are.
 *
 * The caller holds a reference to the node. The functions that return int give 0 or an errno. */
#ifndef BWZFS_CONTENT_CONTENT_H
#define BWZFS_CONTENT_CONTENT_H

#include "content/settings.h"

/* When no request can come any more: writes out what open handles have left. */
void contents_close_all(void);

/* Adds a handle, or takes one away. `flags` are open's; O_TRUNC empties the file, and needs write
 * access among them. */
int content_add_handle(struct inode *inode, int flags);
void content_remove_handle(struct inode *inode, int flags);

/* Takes the content's lock shared, with the content open and up to date. After an error it is not
 * held. */
int use_content(struct inode *inode);

/* The same for a writer, who is about to put `size` bytes at `offset`: these, or with NULL zeros. A
 * plain file that would then pass for a store file is converted first. */
int use_content_for_change(struct inode *inode, const char *bytes, uint64_t size, uint64_t offset);

/* With the content locked: whether someone else has changed the backing file. It is then opened
 * anew by the next use_content. */
bool content_has_changed(struct inode *inode);

/* Closes the content, unless it has a handle. */
void content_close_if_idle(struct inode *inode);

#endif
