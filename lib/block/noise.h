/* Recognising incompressible data without sorting it. */
#ifndef BWZ_BLOCK_NOISE_H
#define BWZ_BLOCK_NOISE_H

#include "base/buffer.h"

enum noise {
    NOISE_NONE,     /* or in doubt: the sort then decides */
    NOISE_REPEATED, /* only its repeats can be saved */
    NOISE_PURE,     /* coding would gain nothing */
};

bwz_status bwz_detect_noise(struct span content, struct buffer *scratch, enum noise *noise);

#endif
