/* A *run* of pieces: small stretches of content, each of which is coded with what came before it in
 * the run, checked, and complete by itself. A run's payload is written as its pieces come, so it
 * has no stated size:
 *
 * clang-format off
 *     sizes, check, bytes | sizes, check, bytes | ... | 0
 * clang-format on
 *
 * A piece's one check covers its coded bytes, its content, and the check before it. */
#ifndef BWZ_BLOCK_PIECES_H
#define BWZ_BLOCK_PIECES_H

#include "block/block.h"
#include "block/dictionary.h"

enum {
    /* From this size on, sorting a piece alone is about as good. */
    PIECE_LIMIT = 1 << 17,
    /* What a seek has to decode, and damage costs, at most. */
    RUN_MAX = 1 << 20,
    PIECE_HEAD_MIN = 5,
    PIECE_HEAD_MAX = 10,
    RUN_PAYLOAD_MAX = RUN_MAX * (PIECE_HEAD_MIN + 2) + 1,
    /* A run starts by learning this much of the dictionary's end. */
    PRIMER_MAX = 1 << 19,
};

struct piece_head {
    size_t size;         /* of these fields */
    size_t content_size; /* 0: the run ends here */
    size_t payload_size; /* the content's, if that stands as it is */
    uint32_t check;
};

/* Gives BWZ_error_truncated if more bytes could still make one. */
bwz_status bwz_piece_parse(struct piece_head *head, struct span bytes);

/* The header of a run's record has no sizes, and uses its two checks for these. */
static inline struct block_info run_info(enum piece_coder coder, uint32_t dictionary_check)
{
    return (struct block_info){BLOCK_PIECES, .payload_check = coder,
                               .content_check = dictionary_check};
}

/* All zeros is one that has not started. It keeps its memory for the next. */
struct piece_run {
    enum piece_coder coder;
    struct buffer model, history;
    size_t primer_size; /* where its own content starts in the history */
    uint64_t primed_by; /* the hash of that dictionary, or 0 */
    uint32_t check;     /* the last */
};

/* `info` and `header_check` are its record's. */
bwz_status bwz_run_start(struct piece_run *run, const struct block_info *info,
                         uint32_t header_check, const struct dictionary *dictionary);
void bwz_run_free(struct piece_run *run);

static inline size_t run_memory(const struct piece_run *run)
{
    return run->model.capacity + run->history.capacity;
}

/* Its content so far; valid until the next piece. */
static inline struct span run_content(const struct piece_run *run)
{
    return (struct span){run->history.data + run->primer_size,
                         run->history.size - run->primer_size};
}

/* Gives the whole piece in `*coded`, which points into `room`. The run has room for the content. */
bwz_status bwz_run_encode(struct piece_run *run, struct span content, struct buffer *room,
                          struct span *coded);

/* Adds a piece to the content. It changes the payload's margin. After a failure the run is over. */
bwz_status bwz_run_decode(struct piece_run *run, const struct piece_head *head,
                          struct buffer *payload);

/* Decodes pieces up to the run's end, the end of `payload`, or a failure. `*used` is the size of
 * those that were whole. */
bwz_status bwz_run_decode_all(struct piece_run *run, struct span payload, size_t *used);

#endif
