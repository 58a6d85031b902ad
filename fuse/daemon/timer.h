/* A thread for what no request would bring about.
 *
 * - sync(2) does not reach a FUSE daemon. So that a file which stays open for days does not keep
 *   its data in our memory that long, it is written out at intervals.
 * - An idle file or directory that someone else has deleted from the store is closed, so that its
 *   space is free. So is one on another filesystem, which can then be unmounted.
 * - On a read-only mount, open files are looked at for changes that send no event. */
#ifndef BWZFS_DAEMON_TIMER_H
#define BWZFS_DAEMON_TIMER_H

#include <stdbool.h>
#include <stdint.h>

/* Sets errno if it fails. */
bool timer_start(uint32_t checkpoint_seconds, bool is_read_only);
void timer_stop(void);

#endif
