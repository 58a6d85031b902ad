/* Rewriting a file as one plain frame, in place, so that it keeps its inode.
 *
 *   1. Append the new frame's records. No commit covers them, so a crash leaves the old file.
 *   2. Sync, and append a move record. From here on the file is the new frame, where it stands.
 *   3. Sync, and copy the records to the start of the file. A crash leaves step 2's file.
 *   4. Sync, and truncate. */
#ifndef BWZ_FILE_COMPACT_H
#define BWZ_FILE_COMPACT_H

#include "file/dirty.h"

/* Steps 1 and 2, for a file with nothing uncommitted. On failure the file is as before. On success
 * the appender's state says what is to be moved, and the view is still valid. */
bwz_status bwz_compact_prepare(const struct dirty *file, uint64_t content_size);

/* Steps 3 and 4. Whatever the result, the file must then be loaded anew. */
bwz_status bwz_compact_finish(const BWZ_IO *io, const struct store_state *state);

/* All four for a plain file. The header, written between steps 2 and 3, makes the change. */
bwz_status bwz_compact_plain(const struct dirty *file);

/* The same for any file, with a frame that another file has ready. */
bwz_status bwz_compact_from(const BWZ_IO *io, const BWZ_IO *from, const struct store_state *frame);

#endif
