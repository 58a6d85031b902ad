/* The image model's coder. */
#ifndef BWZ_MODELS_PIXELS_H
#define BWZ_MODELS_PIXELS_H

#include "base/buffer.h"
#include "models/image.h"

/* The image must be valid for the samples' size. */
struct pixel_coder {
    /* Appends to `coded`. */
    bwz_status (*encode)(const struct image *image, struct span samples, struct buffer *coded,
                         struct buffer *scratch);
    /* `coded` has a buffer's margin. */
    bwz_status (*decode)(const struct image *image, struct span coded, uint8_t *samples,
                         size_t size, struct buffer *scratch);
};

extern const struct pixel_coder bwz_pixel_coder_portable, bwz_pixel_coder_avx2;

#endif
