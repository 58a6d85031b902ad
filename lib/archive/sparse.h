/* Where a sparse member's data belongs. GNU tar has four ways to say so: in the header and sectors
 * after it; in a pair of pax records for each segment; in one pax record; and, which bsdtar does
 * too, in lines at the start of the data. */
#ifndef BWZ_ARCHIVE_SPARSE_H
#define BWZ_ARCHIVE_SPARSE_H

#include <bwz/archive.h>

#include "file/view.h"

struct sparse_segment {
    uint64_t start, end; /* in the member's content */
    uint64_t source;     /* in the tar */
};

/* The segments ascend, and none is empty. */
struct sparse_map {
    size_t count;
    struct sparse_segment segments[];
};

/* The caller frees the map. */
bwz_status bwz_sparse_read(struct sparse_map **map, const BWZ_Member *member, struct span headers,
                           struct view *view);

/* The first segment that ends after `offset`, or NULL. */
const struct sparse_segment *bwz_sparse_find(const struct sparse_map *map, uint64_t offset);

#endif
