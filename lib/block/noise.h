/* Recognising incompressible data without sorting it. */
#ifndef BWZ_BLOCK_NOISE_H
#define BWZ_BLOCK_NOISE_H

#include "base/buffer.h"

/* Sets `*is_noise` if coding would gain nothing. When in doubt it says no: the sort then decides.
 */
bwz_status bwz_detect_noise(struct span content, struct buffer *scratch, bool *is_noise);

#endif
