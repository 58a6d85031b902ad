/* The model for small pieces of a stream, which are too short to sort. It predicts each byte from
 * all the pieces before it.
 *
 * A *match* is an earlier place whose last bytes were the same as here, and it guesses that the
 * next one will be too. A long match is nearly always right, and one flag says so. Any other byte
 * is two choices among 16, for its two halves. Each sums the scores of a few contexts, as in
 * choice.h: the last one, two and four bytes, and the match's guess. */
#ifndef BWZ_ENTROPY_PIECE_MODEL_H
#define BWZ_ENTROPY_PIECE_MODEL_H

#include "base/bytes.h"
#include "entropy/lanes.h"

/* The values are the format's. The quick one has only the last three bytes, and trusts shorter
 * matches. */
enum piece_coder { PIECES_QUICK = 1, PIECES_FULL = 2 };

enum {
    /* A context has a vector for the high half, and one for the low half after each high one. */
    HALVES = 1 + 16,
    HASHED_VECTORS = 1 << 15,
    PLACE_BITS = 16,
    MATCH_STATES = 4 * 16,
    /* The history starts with zeros, so that every byte has a context. */
    HISTORY_START = 16,
};

/* What most bytes change. It is small enough to be copied whole. */
struct piece_state {
    signed_lanes by_guess[MATCH_STATES][2][HALVES];
    uint16_t doubts[MATCH_STATES][SYMBOLS / 4];
    uint32_t match, length; /* where in the history the guess is, or 0; and how long it has held */
    uint32_t candidate;     /* from `places`: a match, if one more byte agrees */
    uint8_t misses;         /* a bit for each of its last guesses */
};

/* All zeros knows nothing. */
struct piece_model {
    signed_lanes hashed[HASHED_VECTORS + HALVES]; /* contexts overlap, and are not told apart */
    signed_lanes by_last[SYMBOLS][HALVES];
    uint32_t places[1 << PLACE_BITS]; /* in the history, less HISTORY_START, by a hash of the bytes
                                         before */
    struct piece_state state;
};

/* The bytes from `start` to `end` of the history. */
struct piece_text {
    enum piece_coder coder;
    uint8_t *history;
    size_t start, end;
};

/* All but the last teach the model the piece. */
struct piece_kernel {
    /* Returns the payload's size. If that is not below the piece's, the payload is of no use. It
     * needs room for the piece's size, and a buffer's margin. */
    size_t (*encode)(struct piece_model *model, const struct piece_text *text, uint8_t *payload);
    /* Any payload gives some bytes. It has a buffer's margin, which this overwrites. */
    void (*decode)(struct piece_model *model, const struct piece_text *text, uint8_t *payload,
                   size_t size);
    void (*learn)(struct piece_model *model, const struct piece_text *text);
    /* For a model that has learned only these bytes since it was equal to `before`. */
    void (*forget)(struct piece_model *model, const struct piece_text *text,
                   const struct piece_model *before);
};

extern const struct piece_kernel bwz_piece_kernel_portable, bwz_piece_kernel_avx2;

#endif
