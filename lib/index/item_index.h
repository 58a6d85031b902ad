/* The index over whole numbers. */
#ifndef BWZ_INDEX_ITEM_INDEX_H
#define BWZ_INDEX_ITEM_INDEX_H

#include "index/index.h"

/* Free the index whatever the result. */
typedef bwz_status item_index_builder(BWZ_Index **made, const uint32_t *items, uint32_t size);
item_index_builder bwz_item_index_build_portable, bwz_item_index_build_avx2;

#endif
