/* Search with mismatches in any index: at each place, try the symbols that the text has there. */
#ifndef BWZ_INDEX_BACKTRACKING_H
#define BWZ_INDEX_BACKTRACKING_H

#include "index/index.h"

void bwz_backtrack(const BWZ_Index *index, BWZ_Symbols pattern, size_t number, unsigned mismatches,
                   struct hit_sink sink);

#endif
