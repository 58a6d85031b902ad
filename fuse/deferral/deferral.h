/* -o defer: new files are written plain, and compressed once they have been left alone for a while.
 *
 * Converting a file needs room for at most twice its size again. So the waiting files may take a
 * quarter of the space that would be free without them. Beyond that new files are written directly,
 * and a writer must first convert what waits, or the file that it writes.
 *
 * Without the first call, the others do nothing. None is called with a lock, but starts_plain. */
#ifndef BWZFS_DEFERRAL_DEFERRAL_H
#define BWZFS_DEFERRAL_DEFERRAL_H

#include "inode/inode.h"

struct deferral_settings {
    double delay_seconds;
    size_t cache_size;
    const char *mountpoint; /* nothing is converted while it is remounted read-only */
};

/* Sets errno if it fails. Where the store has no extended attributes it only logs that. */
bool deferral_start(const struct deferral_settings *settings);

/* Gives up what is under way, unless that is in its last step, and leaves the queue. */
void deferral_stop(void);

/* For content_settings. */
bool starts_plain(const struct inode *inode);

/* Before so many bytes are written to a file, which the caller has open. Returns false if that
 * needs no more; otherwise call the second, which takes long. */
bool lacks_room_for(struct inode *inode, uint64_t size);
void make_room_for(struct inode *inode, uint64_t size);

/* For a writer who wants a store file, if the file is still empty. */
void stop_deferring_if_empty(struct inode *inode);

/* Before a handle for writing goes: whether the file will wait. The second is for when it has gone,
 * with the status that the first has given, or NULL. */
bool is_left_plain(struct inode *inode, struct stat *status);
void note_written(struct inode *inode, const struct stat *status);

/* After a file has lost its last name. */
void note_unlinked(struct inode *inode);

/* Has all that waits compressed now. Returns false if nothing is deferred here. */
bool ask_to_settle(void);

struct settling {
    bool is_under_way;
    uint64_t bytes_done; /* since the mount began */
};
struct settling look_at_settling(void);

#endif
