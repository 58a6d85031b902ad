/* Seeded test data. */
#ifndef BWZ_TESTS_CONTENT_H
#define BWZ_TESTS_CONTENT_H

#include "base/buffer.h"

struct rng {
    uint64_t state;
};

uint64_t next_random(struct rng *rng);

/* From 0 to limit - 1. */
size_t below(struct rng *rng, size_t limit);

/* From 0 to `limit`, with each order of magnitude equally likely. */
size_t skewed(struct rng *rng, size_t limit);

enum content_kind {
    CONTENT_TEXT,
    CONTENT_NOISE,
    CONTENT_ZEROS,
    CONTENT_ONE_BYTE,
    CONTENT_PERIODIC,
    CONTENT_FIBONACCI,
    CONTENT_FEW_SYMBOLS,
    CONTENT_RUNS,
    CONTENT_X86,
    CONTENT_ARM64,
    CONTENT_RECORDS,
    CONTENT_SAMPLES,
    CONTENT_WRAPPED,
    CONTENT_REPEATS,
    CONTENT_MIXED,
    CONTENT_KINDS,
};

void fill_content(struct rng *rng, enum content_kind kind, uint8_t *to, size_t size);

/* Never has a NULL `data`. */
struct buffer make_content(struct rng *rng, enum content_kind kind, size_t size);

/* Text with capitals, words that are too long, UTF-8, and so many rare bytes that some become
 * codes. */
struct buffer make_prose(struct rng *rng, size_t size);

static inline enum content_kind any_kind(struct rng *rng)
{
    return (enum content_kind)below(rng, CONTENT_KINDS);
}

#endif
