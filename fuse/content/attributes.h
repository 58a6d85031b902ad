/* An inode's attributes as the mount shows them, and noticing that someone else has changed its
 * backing file. The functions that return int give 0 or an errno. */
#ifndef BWZFS_CONTENT_ATTRIBUTES_H
#define BWZFS_CONTENT_ATTRIBUTES_H

#include "inode/inode.h"

/* A read-only mount expects a writer beside it, who may keep a file's size and time as they were.
 */
void attributes_init(const BWZ_ReaderOptions *options, bool is_read_only);
bool expects_writer(void);

/* `status` is what the entry `name` of `directory` has just given, and is changed to what we show.
 */
int attributes_of_entry(struct inode *inode, int directory, const char *name, struct stat *status);

/* The same through the node, which is not packed. */
int attributes_of_inode(struct inode *inode, struct stat *status);

/* After an event on a read-only mount. The caller drops the kernel's pages. */
void assume_change(struct inode *inode);

/* Whether what has just been shown holds until there is an event. */
bool attributes_can_last(struct inode *inode);

/* The rest need the attributes' lock. */

/* Compares the backing file with what was seen last, and returns whether someone else has changed
 * it. All that was read from it is then marked as out of date. */
bool notice_change(struct inode *inode, const struct stat *status);

/* After a change of ours: the backing file is as in `status`, and all that is known still holds. */
void note_own_change(struct inode *inode, const struct stat *status);

/* Our own work has moved the change time, from `before`, and backups would take the file for
 * changed. This hides that. */
void hide_change(struct inode *inode, struct timespec before, struct timespec after);

/* Has what is hidden outlast the node, and the mount. `fd` is the backing file's. */
void record_hidden_change(struct inode *inode, int fd);

/* After a change by the user, which may have got the same time as one that is hidden. */
void reveal_change(struct inode *inode);

#endif
