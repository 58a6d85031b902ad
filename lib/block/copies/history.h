/* What copies can come from, for whoever goes through a frame in order: the dictionary, a window
 * on the text of earlier segments, and the present segment's own text. */
#ifndef BWZ_BLOCK_COPIES_HISTORY_H
#define BWZ_BLOCK_COPIES_HISTORY_H

#include "block/copies/segment.h"

struct history {
    struct span dictionary;
    size_t window;
    struct buffer ring; /* has an address at that modulo the window; it grows as it fills */
    uint64_t size;      /* of all earlier text, and so the address of the own */
};

/* It is zeroed or was used before. Free `ring` last. */
void bwz_history_start(struct history *history, size_t window, const struct dictionary *dictionary);

/* With no data, the text is that many zeros. */
bwz_status bwz_history_add(struct history *history, struct span text);

/* An address in memory, and how many of its neighbours' bytes adjoin it there. */
struct surroundings {
    const uint8_t *at;
    size_t before, after; /* both 0 if there is no such address */
};

struct surroundings bwz_history_find(const struct history *history, struct span own_text,
                                     int64_t address);

/* Some of a segment's content from `offset` on; at least a byte. The segment's text offset is the
 * history's size, its reach is within the window, and `own_text` is its block. */
struct span bwz_history_content(const struct history *history, struct span own_text,
                                const struct segment *segment, uint64_t offset);

#endif
