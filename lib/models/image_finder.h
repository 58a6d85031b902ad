/* Finding images in a block, from their samples alone. */
#ifndef BWZ_MODELS_IMAGE_FINDER_H
#define BWZ_MODELS_IMAGE_FINDER_H

#include "base/buffer.h"
#include "models/image.h"

struct found_image {
    size_t start, end; /* equal if there is none */
    struct image image;
};

/* What a user has stated. Each may be 0. */
struct image_hint {
    uint32_t width, height; /* in pixels */
    unsigned type;          /* a BWZ_ImageType */
};

/* Start from zeros and the content. */
struct image_search {
    struct span content;
    size_t next;     /* where to probe */
    size_t taken;    /* the end of the last image */
    size_t failures; /* of the costly step */
    bool is_eager;   /* there is no limit on those */
};

/* The next image, which is valid for its size. */
bwz_status bwz_find_image(struct image_search *search, struct found_image *found,
                          struct buffer *scratch);

/* All of the content, with the hint's width. What else it leaves open is found from the samples. */
struct found_image bwz_fit_image(struct span content, const struct image_hint *hint);

#endif
