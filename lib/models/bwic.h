/* BWIC (Collin, Arnavut and Koc): a vertical snake scan, the transform on whole samples, the
 * inversion coder, run lengths, and arithmetic coding. */
#ifndef BWZ_MODELS_BWIC_H
#define BWZ_MODELS_BWIC_H

#include "models/pixels.h"

/* It needs about this many bytes of memory for each sample. */
enum { BWIC_BYTES_PER_SAMPLE = 12 };

/* Its encoder gives BWZ_error_dstSize_tooSmall for samples that would grow. */
extern const struct pixel_coder bwz_bwic_coder;

#endif
