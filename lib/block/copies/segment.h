/* Content with its distant repeats taken out.
 *
 * What is left of a frame's content is its *text*, which is cut into ordinary blocks. A *segment*
 * is one of those blocks, and a list of the copies that go between its bytes:
 *
 * clang-format off
 *     text       aaaaBBBBBBBBcccc | ddddeeee
 *     content    aaaaBBBBBBBBcccc | ddddBBBBBBBBeeee
 *                                       ^ a copy, from address 4
 * clang-format on
 *
 * A copy's source is in the text, and never in another copy. So any byte of the content is one
 * lookup away from a block, and a decoder's window holds each repeated thing only once.
 *
 * An *address* counts bytes of the frame's text. The dictionary lies just below address 0. */
#ifndef BWZ_BLOCK_COPIES_SEGMENT_H
#define BWZ_BLOCK_COPIES_SEGMENT_H

#include "block/block.h"
#include "block/dictionary.h"

enum {
    /* Without a dictionary, this many bytes on both sides of a copy are in the text too, and equal
     * those around its source. Any string of one byte more that is in the content is then in the
     * text, which search can ask without decoding. */
    COPY_MARGIN = 15,
    MOST_COPIES = 1 << 18, /* in a segment */
    COPIES_LIST_MAX = MOST_COPIES * 3 * VARINT_MAX,
    COPIES_PAYLOAD_MAX = COPIES_LIST_MAX + 128,
};

struct segment_head {
    uint64_t text_offset, text_size; /* of its own block */
    uint64_t reach;                  /* how much of the text before that it uses, with margins */
    uint64_t newlines;               /* in its content */
    bool has_nul;
    uint32_t dictionary_check; /* 0 if the frame has none */
};

struct copy {
    uint64_t literals; /* bytes of the segment's own text since the copy before */
    uint64_t size;
    int64_t address;
};

/* Appends to a list. `*after_last` starts as the segment's text offset. */
bwz_status bwz_copies_add(struct buffer *list, const struct copy *copy, int64_t *after_last);

/* Replaces the list by the payload, and completes `info`, whose content size and check are set. */
bwz_status bwz_copies_encode(struct buffer *list, const struct segment_head *head,
                             struct block_info *info, struct worker *worker);

/* A stretch of the content that is contiguous in the text. It starts where the one before ends. */
struct part {
    uint64_t end; /* in the segment's content */
    int64_t address;
};

/* Decoded. Its parts lie within the dictionary, the reach and its own block. */
struct segment {
    struct segment_head head;
    uint32_t content_check;
    size_t part_count;
    struct part parts[];
};

/* Both verify the payload. The second leaves a struct segment in `decoded`. */
bwz_status bwz_segment_read_head(struct segment_head *head, const struct block_info *info,
                                 struct span payload);
bwz_status bwz_segment_decode(struct buffer *decoded, const struct block_info *info,
                              const struct buffer *payload, const struct dictionary *dictionary,
                              struct worker *worker);

/* The rest of the part that holds this offset of the content: gives its size, and its address. */
uint64_t bwz_segment_find(const struct segment *segment, uint64_t offset, int64_t *address);

#endif
