/* The coder for the reads' names and shapes. */
#ifndef BWZ_MODELS_NAMES_H
#define BWZ_MODELS_NAMES_H

#include "models/fastq.h"

/* Appends to `coded`. Gives BWZ_error_dstSize_tooSmall for names that would grow. */
bwz_status bwz_names_encode(const struct reads *reads, struct buffer *coded,
                            struct buffer *scratch);

/* Fills the shapes and the names, whose sizes are set. */
bwz_status bwz_names_decode(struct span coded, const struct reads *reads, struct buffer *scratch);

#endif
