/* Our writes to a backing file come later than the user's, or have no user behind them at all. They
 * must not show in its modification time, nor strip its set-id bits and capabilities. So the
 * library writes through an I/O that puts these back after every call. */
#ifndef BWZFS_DISGUISE_H
#define BWZFS_DISGUISE_H

#include "content.h"

BWZ_IO disguised_io(struct content *content);

/* From now on the content keeps the times; or the backing file does again. */
void disguise_start(struct content *content);
void disguise_stop(struct content *content);

/* Notes that the user has just changed a store file. */
void content_touch(struct content *content);

/* Gives the backing file the user's modification time, if it lacks it. */
void disguise_apply(struct content *content);

/* Puts the user's times in `status`. attribute_lock is held. */
void disguise_times(const struct content *content, struct stat *status);

/* Closing a file long after its last write moves its change time, from `before`, and would make
 * backups take it for changed. The second function hides that; attribute_lock is held for it. */
void disguise_late_change(struct content *content, struct timespec before);
void disguise_change_time(const struct content *content, struct stat *status);

#endif
