/* Search with mismatches in DNA, for many patterns at once. */
#ifndef BWZ_INDEX_DNA_SEARCH_H
#define BWZ_INDEX_DNA_SEARCH_H

#include "index/dna_index.h"

typedef void dna_searcher(const BWZ_Index *head, const BWZ_Symbols *patterns, size_t count,
                          unsigned mismatches, struct hit_sink sink);
dna_searcher bwz_dna_search_portable, bwz_dna_search_avx2;

#endif
