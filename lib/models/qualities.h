/* The coder for the reads' qualities. */
#ifndef BWZ_MODELS_QUALITIES_H
#define BWZ_MODELS_QUALITIES_H

#include "models/fastq.h"

/* Both know the shapes and the bases. There is at least one base. */
struct quality_coder {
    /* Appends to `coded`. */
    bwz_status (*encode)(const struct reads *reads, struct buffer *coded, struct buffer *scratch);
    /* Fills the qualities, whose size is set. `coded` has a buffer's margin. */
    bwz_status (*decode)(struct span coded, const struct reads *reads, struct buffer *scratch);
};

extern const struct quality_coder bwz_quality_coder_portable, bwz_quality_coder_avx2;

#endif
