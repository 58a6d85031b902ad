/* The map from a file's content to the blocks that hold it. What no extent covers is a hole. */
#ifndef BWZ_FILE_EXTENTS_H
#define BWZ_FILE_EXTENTS_H

#include "file/cache.h"

struct extent {
    uint64_t start, end;
    struct stored_block *block; /* NULL: the range is lost to damage */
    struct extent *left, *right;
    uint32_t priority;
};

/* Set `cache`, and zero the rest. */
struct extent_map {
    BWZ_Cache *cache;
    struct extent *root;
    struct extent *spares; /* chained by `left` */
    struct stored_block *spare_block;
    uint64_t random;
    /* What the blocks' visible parts take in the file, as a guess at what a rewrite would need. */
    uint64_t live_bytes;
    uint64_t lost_count;
};

/* The first extent that ends after `offset`, or NULL. */
const struct extent *bwz_extents_find(const struct extent_map *map, uint64_t offset);

/* Allocates for one of the three calls below, which then cannot fail. */
bwz_status bwz_extents_prepare(struct extent_map *map);

/* Each replaces what was in its range. A block of zeros makes a hole. `is_tidy` says whether a
 * rewrite would keep the block as it is. */
void bwz_extents_put(struct extent_map *map, uint64_t offset, const struct block_place *place,
                     bool is_tidy);
void bwz_extents_erase(struct extent_map *map, uint64_t start, uint64_t end);
void bwz_extents_lose(struct extent_map *map, uint64_t start, uint64_t end);

/* Leaves the map empty and usable. */
void bwz_extents_clear(struct extent_map *map);

#endif
