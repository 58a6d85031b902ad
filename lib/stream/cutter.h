/* Ending blocks where the content says: after a window of bytes whose hash is low. An insertion can
 * then add or remove a cut only near itself, and later ones move with their content. The window is
 * long, since a log can have too few different short ones for any of them to be low.
 *
 * A limit on a block's size breaks that, since it counts from the cut before. So the mean size is
 * far from both limits: one block in 3000 is as long as it may be, and with the default size one
 * cut in 1000 comes before the block holds a window.
 *
 * BWZ_compressBound allows for one block in each BWZ_BLOCKSIZE_MIN bytes. So each block uses up
 * that much credit, each byte earns one, and without credit there is no cut. Blocks earn more than
 * they use, so this matters only at the start, and for content that is cut far too often. */
#ifndef BWZ_STREAM_CUTTER_H
#define BWZ_STREAM_CUTTER_H

#include "base/bytes.h"

struct cutter {
    uint64_t hash, threshold;
    uint64_t oldest_weight; /* of the byte that leaves the window */
    size_t window;
    uint64_t credit;
};

void bwz_cutter_start(struct cutter *cutter, size_t block_size);

/* Takes the bytes that follow `block`, all of which it has taken before. Returns true, and shortens
 * them, if the block ends there. */
bool bwz_cutter_take(struct cutter *cutter, struct span block, struct span *bytes);

#endif
