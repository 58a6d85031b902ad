/* One block: from content to payload and back, with the checks on both. */
#ifndef BWZ_BLOCK_BLOCK_H
#define BWZ_BLOCK_BLOCK_H

#include <bwz.h>
#include <bwz/transform.h>

#include "base/pool.h"
#include "entropy/page.h"
#include "models/image_finder.h"

/* The values are the format's. Only the first three decode by themselves. */
enum block_kind {
    BLOCK_CODED = 1,
    BLOCK_STORED = 2,
    BLOCK_ZEROS = 3,
    BLOCK_COPIES = 7, /* see copies/segment.h */
    BLOCK_PIECES = 8, /* see pieces.h */
};

/* What a container keeps beside the payload. */
struct block_info {
    enum block_kind kind;
    uint64_t content_size;
    uint64_t payload_size;
    uint32_t payload_check;
    uint32_t content_check; /* 0 for a stored block, and for zeros */
};

/* How to compress. */
struct block_method {
    enum coder_id coder;
    unsigned filters;  /* that may be tried */
    size_t words_from; /* the size from which words are replaced too; 0: never */
    BWZ_Transform transform;
    BWZ_Sorter sorter;
    BWZ_Model model;
    struct image_hint image;
    bool reorders;   /* the content itself may be changed so */
    bool is_for_1_0; /* only what that release reads may be written */
};

enum { MIN_LEVEL = 1, MAX_LEVEL = 9 };

/* Level 0 is the default, and levels out of range are clamped. */
struct block_method bwz_level_method(int level);

/* Replaces the content in `block`, 1 byte to 1 GiB, with its payload: a worker then needs only one
 * buffer for each block in flight. After a failure the buffer holds nothing of use. */
bwz_status bwz_block_encode(struct buffer *block, const struct block_method *method,
                            struct block_info *info, struct worker *worker);

/* Describes `content` as a stored block or one of zeros, with no attempt to compress it. */
void bwz_block_store(struct span content, struct block_info *info);

/* Whether the sizes suit the kind. The functions below take only blocks for which this holds. */
bool bwz_block_is_plausible(const struct block_info *info);

/* The largest window that goes with a limit on blocks, or with 0 for none: all the memory that the
 * limit stands for. */
uint64_t bwz_window_limit(size_t block_size_max);

/* Whether bwz 1.0 reads a coded block with this payload. */
bool bwz_payload_is_of_1_0(struct span payload);

bwz_status bwz_block_check_payload(const struct block_info *info, struct span payload);

/* Decodes a block of one of the first three kinds. It may exchange the two buffers' memory. */
bwz_status bwz_block_decode(const struct block_info *info, struct buffer *payload,
                            struct buffer *content, struct worker *worker);

#endif
