/* A bit for each position of a text of bytes, set for the LMS ones. */
#ifndef BWZ_TRANSFORM_SAIS_LMS_MAP_H
#define BWZ_TRANSFORM_SAIS_LMS_MAP_H

#include "base/bytes.h"

static inline size_t lms_map_words(size_t text_size)
{
    return text_size / 64 + 1;
}

/* Returns the number of LMS positions. */
uint32_t bwz_sais_map_lms(struct span text, uint64_t *map);

/* Writes the positions in `count` words of the map from `first` on, ascending, and up to seven
 * words of junk after them. Returns their end. */
uint32_t *bwz_sais_unpack_lms(const uint64_t *map, size_t first, size_t count, uint32_t *positions);

#endif
