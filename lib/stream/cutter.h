/* Ending blocks where the content says: after 64 bytes whose hash is low. An insertion can then add
 * or remove a cut only where it is, and later ones move with their content.
 *
 * A limit on a block's size breaks that, since it counts from the cut before. So the mean size is
 * far from both limits: one block in 3000 is as long as it may be, and one cut in a hundred comes
 * too early. */
#ifndef BWZ_STREAM_CUTTER_H
#define BWZ_STREAM_CUTTER_H

#include "base/bytes.h"

struct cutter {
    uint64_t hash, threshold;
    size_t shortest;
    uint64_t gears[SYMBOLS];
};

void bwz_cutter_start(struct cutter *cutter, size_t block_size);

/* Takes the next bytes of a block that has `filled` already. Returns true, and shortens them, if it
 * ends there. */
bool bwz_cutter_take(struct cutter *cutter, size_t filled, struct span *bytes);

#endif
