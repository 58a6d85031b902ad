/* The inodes whose content is open. Each is on one of three lists, which holds a reference to it.
 */
#ifndef BWZFS_CONTENT_OPEN_LIST_H
#define BWZFS_CONTENT_OPEN_LIST_H

#include "inode/inode.h"

enum use { USE_IDLE, USE_READING, USE_WRITING, USE_COUNT };

/* Moves it to the end of a list, or takes it off. The attributes' lock is held, and a reference. */
void open_list_put(struct inode *inode, enum use use);
void open_list_remove(struct inode *inode);

size_t open_list_length(enum use use);

/* The first of a list, with a reference, or NULL. It moves to the end, so that as many calls as the
 * list is long visit each once. */
struct inode *open_list_next(enum use use);

#endif
