#include "entropy/list_model.h"

/* The table is an appendix of the specification. */
const int16_t bwz_list_priors[TRAINED_VECTORS * TOKENS] = {
#include "format-list-priors.txt"
};
