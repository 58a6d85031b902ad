/* Linux reports a failed writeback to one sync only. If that sync is one of our own, for
 * compaction, the error must be kept for the user's next. So a file's I/O goes through this. */
#ifndef BWZ_FILE_SYNC_WATCH_H
#define BWZ_FILE_SYNC_WATCH_H

#include "base/io.h"

struct sync_watch {
    BWZ_IO inner;
    int error_number; /* of a failed sync, or 0 */
    bool skips_syncs; /* while the file has nothing that a power cut must spare */
};

/* The I/O that it returns points to `watch`. */
BWZ_IO bwz_watch_syncs(struct sync_watch *watch, const BWZ_IO *inner);

#endif
