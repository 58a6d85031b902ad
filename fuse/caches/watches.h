/* Which inodes the kernel may trust for long.
 *
 * An inode's attributes, pages and listing change only with an event on it, and so do its names:
 * unlinking, renaming and replacing all tell the inode itself. So each gets an inotify watch of its
 * own, which also sees a change through a hard link elsewhere. invalidation.h acts on the events.
 * What has no watch is trusted for a second.
 *
 * Some events are not those that one would expect. Setting only the modification time is IN_MODIFY,
 * and only the access time IN_ACCESS. A write through a mapping, or by io_submit, has none until
 * IN_CLOSE_WRITE.
 *
 * A fact may be trusted if it was read after the watch began, and no event has come since:
 *
 *     const uint64_t moment = watches_moment();
 *     read_the_fact();
 *     if (watch_covers(inode, moment)) ... */
#ifndef BWZFS_CACHES_WATCHES_H
#define BWZFS_CACHES_WATCHES_H

#include "inode/inode.h"

struct watch_settings {
    /* Otherwise what has just changed gets no watch: that is probably our doing, and will go on. */
    bool is_read_only;
};

/* Returns the descriptor that events come from. With -1, or without this call, none is watched. */
int watches_init(const struct watch_settings *settings);
void watches_close(void);

/* Watches an inode of this status, if that is possible and worth it. Returns whether the watch is
 * new: what was read before it must then be read again. */
bool watch_begin(struct inode *inode, const struct stat *status);

/* The same, however new the inode is. */
bool watch_insist(struct inode *inode);

/* For a node that dies, or a watch that the kernel has ended. */
void watch_end(struct node *node);

/* No watch covers NO_MOMENT. */
enum { NO_MOMENT };
uint64_t watches_moment(void);
bool watch_covers(const struct inode *inode, uint64_t moment);
void watch_note_event(struct inode *inode);

/* After IN_ACCESS: whether more has happened than a read. */
bool watch_finds_change(struct inode *inode);

/* The inode of a watch, with a reference; or NULL. */
struct inode *watched_inode(int watch);

/* All watches, or those of directories, for the caller to free. NULL if memory is short. */
int *watches_list(bool only_directories, size_t *count);

#endif
