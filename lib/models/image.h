/* How bytes are read as an image.
 *
 * An image is one series of samples, in which a sample's neighbours lie at fixed distances before
 * it. Where a row or a pixel starts is not needed: at an edge one neighbour is a poor one, and that
 * is all. So no header has to be understood, and a block may begin anywhere in an image. */
#ifndef BWZ_MODELS_IMAGE_H
#define BWZ_MODELS_IMAGE_H

#include <bwz.h>

#include "base/bytes.h"

enum {
    MAX_CHANNELS = 4,
    NARROWEST = 4,
    FEWEST_ROWS = 8,
    FEWEST_SLICES = 4,
    IMAGE_TYPE_FLAGS = BWZ_image_16bit | BWZ_image_bigEndian | BWZ_image_signed
};

/* Distances are in samples. */
struct image {
    unsigned type;     /* flags of BWZ_ImageType */
    unsigned channels; /* to the same channel of the pixel on the left */
    size_t row;        /* to the sample above */
    size_t slice;      /* to that of the slice before, or 0 */
};

static inline size_t sample_bytes(const struct image *image)
{
    return image->type & BWZ_image_16bit ? 2 : 1;
}

/* With its channels. */
static inline bool is_image_type(unsigned type)
{
    const unsigned channels = type & ~(unsigned)IMAGE_TYPE_FLAGS;
    return channels >= 1 && channels <= MAX_CHANNELS &&
           (type & (BWZ_image_16bit | BWZ_image_bigEndian)) != BWZ_image_bigEndian;
}

/* For `size` bytes. The lower limits keep every neighbour before its sample, and the upper ones
 * bound the memory for them. */
static inline bool is_valid_image(const struct image *image, size_t size)
{
    const size_t count = size / sample_bytes(image);
    const bool has_valid_slice =
        image->slice == 0 || (image->channels == 1 && image->slice / 2 >= image->row &&
                              image->slice <= count / FEWEST_SLICES);
    return is_image_type(image->type | image->channels) && size % sample_bytes(image) == 0 &&
           image->row >= NARROWEST * image->channels && image->row <= count / FEWEST_ROWS &&
           has_valid_slice;
}

/* Signed samples are shifted by half their range, so that all are unsigned and keep their order. */
ALWAYS_INLINE uint32_t load_sample(const uint8_t *bytes, unsigned type, size_t index)
{
    if (!(type & BWZ_image_16bit))
        return bytes[index] ^ (type & BWZ_image_signed ? 0x80U : 0);
    const size_t high = !(type & BWZ_image_bigEndian);
    return ((uint32_t)bytes[2 * index + high] << 8 | bytes[2 * index + 1 - high]) ^
           (type & BWZ_image_signed ? 0x8000U : 0);
}

ALWAYS_INLINE void store_sample(uint8_t *bytes, unsigned type, size_t index, uint32_t sample)
{
    if (!(type & BWZ_image_16bit)) {
        bytes[index] = (uint8_t)(sample ^ (type & BWZ_image_signed ? 0x80U : 0));
        return;
    }
    const size_t high = !(type & BWZ_image_bigEndian);
    bytes[2 * index + high] = (uint8_t)(sample >> 8 ^ (type & BWZ_image_signed ? 0x80U : 0));
    bytes[2 * index + 1 - high] = (uint8_t)sample;
}

#endif
