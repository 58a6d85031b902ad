#include "entropy/adaptive_model.h"

/* The table is an appendix of the specification; scripts/train-priors made it. */
const uint16_t bwz_priors[DISTRIBUTIONS * TOKENS] = {
#include "format-priors.txt"
};
