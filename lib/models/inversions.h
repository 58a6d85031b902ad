/* The inversion coder (Arnavut). It takes the symbols in ascending order, and gives for each
 * occurrence how many greater symbols lie between it and the one before, or the start. The greatest
 * symbol needs none.
 *
 *     CBACAB    A: 2, 1    B: 1, 1
 *
 * Both directions keep the places that are still open in a Fenwick tree of `size` + 1 words. */
#ifndef BWZ_MODELS_INVERSIONS_H
#define BWZ_MODELS_INVERSIONS_H

#include "base/bytes.h"

struct symbol_counts {
    const uint32_t *counts;
    uint32_t alphabet, size; /* the counts add up to the size */
};

/* `numbers` gets `size` of them; those of the greatest symbol are 0. `spare` has a word for each
 * symbol. */
void bwz_to_inversions(const uint16_t *symbols, struct symbol_counts counts, uint32_t *numbers,
                       uint32_t *tree, uint32_t *spare);

/* Returns false if no symbols give these numbers. */
bool bwz_from_inversions(const uint32_t *numbers, struct symbol_counts counts, uint16_t *symbols,
                         uint32_t *tree);

#endif
