/* A modelled block is some stretches that a model codes, and the rest, which is sorted as one:
 *
 *     content   | header | image ...... | header | FASTQ ... | header | FASTQ .... | cut |
 *     payload   the list | the image's part | one part for all FASTQ | the rest
 */
#ifndef BWZ_BLOCK_MODELS_STRETCHES_H
#define BWZ_BLOCK_MODELS_STRETCHES_H

#include "base/buffer.h"
#include "models/image.h"

/* The values are the format's. */
enum stretch_kind { STRETCH_READS, STRETCH_PIXELS, STRETCH_BWIC, STRETCH_LINES, STRETCH_KINDS };

/* A list of smaller ones would outgrow the content in memory. */
enum { SMALLEST_STRETCH = 128 };

struct stretch {
    enum stretch_kind kind;
    size_t start, size;
    struct image image;  /* for pixels and BWIC */
    struct span part;    /* none for reads */
    struct buffer coded; /* the encoder's, for the part */
};

/* They ascend, and do not overlap. All zeros is none. */
struct stretches {
    struct buffer memory;
    struct stretch *items;
    size_t count;
};

static inline bool is_image(const struct stretch *stretch)
{
    return stretch->kind == STRETCH_PIXELS || stretch->kind == STRETCH_BWIC;
}

static inline struct span bytes_of(const struct stretch *stretch, const uint8_t *content)
{
    return (struct span){content + stretch->start, stretch->size};
}

bwz_status bwz_add_stretch(struct stretches *stretches, struct stretch stretch);
void bwz_stretches_free(struct stretches *stretches);

/* The bytes that they cover; with STRETCH_KINDS, of all kinds. */
size_t bwz_stretches_size(const struct stretches *stretches, enum stretch_kind kind);

/* The list, with the parts that belong to single stretches. The reader checks all that it gives. */
bwz_status bwz_stretches_write(const struct stretches *stretches, struct buffer *out);
bwz_status bwz_stretches_read(struct stretches *stretches, struct byte_reader *reader,
                              size_t content_size);

/* A varint; and bytes after a varint of their size. A reader that has too few is exhausted. */

#endif
