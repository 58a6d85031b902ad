/* What the finder asks of a stretch of bytes, read in some way. All of it works on a bounded
 * sample.
 */
#ifndef BWZ_MODELS_IMAGE_MEASURES_H
#define BWZ_MODELS_IMAGE_MEASURES_H

#include "models/image.h"

/* Bytes read as samples, from their start. */
struct reading {
    const uint8_t *bytes;
    size_t count;
    unsigned type;
};

static inline struct reading read_as(struct span bytes, unsigned type)
{
    return (struct reading){bytes.data, type & BWZ_image_16bit ? bytes.size / 2 : bytes.size, type};
}

/* Where to look: `windows` of WINDOW samples, spread evenly from `first` to the end. */
enum { WINDOW = 64 };
struct survey {
    size_t first, windows;
};

/* The sum of the differences between samples that lie `distance` apart, which is at most `first`.
 */
uint64_t bwz_differences(struct reading reading, struct survey survey, size_t distance);

struct sample_layout {
    size_t skip; /* bytes before the first whole sample */
    unsigned type, channels;
};

/* The reading under which neighbours in a row predict each other best. `type` is a BWZ_ImageType
 * that it must have, or 0. There are at least 4 * WINDOW bytes. */
struct sample_layout bwz_guess_samples(struct span bytes, size_t windows, unsigned type);

/* The distance between slices, or 0. */
size_t bwz_guess_slice(struct reading reading, size_t row);

#endif
