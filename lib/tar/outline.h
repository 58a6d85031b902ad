/* A tar's outline, which is its member index: the tar without its members' data.
 *
 * The headers are kept as they are, not as a table of what they mean. So one parser serves an
 * indexed archive and a scanned one, nothing that a header can say is lost, and whether the index
 * agrees with the content is a comparison of bytes. To keep it small and quick to decode, a sector
 * is given by where it differs from one of the last few. */
#ifndef BWZ_TAR_OUTLINE_H
#define BWZ_TAR_OUTLINE_H

#include "base/buffer.h"
#include "tar/fields.h"

/* A pax member has three sectors, and with a long name sometimes four. */
enum { OUTLINE_HISTORY = 4 };

/* The last sectors that were not all zeros. Start from zeros. */
struct outline_history {
    uint8_t sectors[OUTLINE_HISTORY][SECTOR];
    size_t count;
};

/* An outline is a series of steps: one sector, or with NULL `zeros` sectors of zeros. */
struct outline_step {
    const uint8_t *sector;
    uint64_t zeros;
};

enum { OUTLINE_STEP_MAX = 2 * SECTOR };

/* Writes at most OUTLINE_STEP_MAX bytes, and returns the address after them. */
uint8_t *bwz_outline_store(uint8_t *to, struct outline_history *history, struct outline_step step);

/* The step's sector lies in the history. */
bool bwz_outline_read(struct byte_reader *reader, struct outline_history *history,
                      struct outline_step *step);

/* Tells whether two series of steps are the same, however their zeros are grouped. */
struct outline_digest {
    uint64_t hash, sectors;
};

void bwz_outline_digest(struct outline_digest *digest, struct outline_step step);

#endif
