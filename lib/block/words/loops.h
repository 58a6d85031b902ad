/* The passes over a whole text. They find the bytes of one role 64 at a time, and then go from word
 * to word with copies of fixed size, so that no branch depends on a word's length or on whether it
 * has a code. Texts have a buffer's margin, on both sides of each call. */
#ifndef BWZ_BLOCK_WORDS_LOOPS_H
#define BWZ_BLOCK_WORDS_LOOPS_H

#include "block/words/lexicon.h"

enum { WORD_SLOT_BITS = 15, WORD_SLOTS = 1 << WORD_SLOT_BITS };

ALWAYS_INLINE uint64_t hash_word(const struct word *word)
{
    const uint8_t *bytes = (const uint8_t *)word;
    return (load64(bytes) ^ load64(bytes + 8) * 0xC2B2AE3D27D4EB4FU) * GOLDEN_64;
}

/* A slot has at most one word: the one that saves most has kept it. */
struct word_table {
    uint16_t entries[WORD_SLOTS]; /* 0, which is no word's, if there is none */
    uint8_t codes[CODE_BYTES_MAX * CODE_BYTES_MAX / 4][2];
};

static inline size_t slot_of(const struct word *word)
{
    return (size_t)(hash_word(word) >> (64 - WORD_SLOT_BITS));
}

/* An open hash table. When it is crowded, new words go uncounted. */
struct word_counts {
    struct counted_word {
        struct word word;
        uint32_t count;
    } * slots;
    unsigned slot_bits;
};

/* Two offsets that mean the same place. */
struct landmark {
    uint32_t plain, coded;
};

enum { LANDMARK_SPACING = 2048 };

struct shortening {
    const struct lexicon *lexicon;
    const struct word_table *table;
    struct span text;
    uint8_t *coded; /* has room for twice the text: a code byte in it becomes two */
    /* Entry i, if it is not left as it was, gets a place in the text's stretch i. */
    struct landmark *landmarks;
};

struct word_loops {
    void (*count)(const struct lexicon *lexicon, struct span text,
                  const struct word_counts *counts);
    /* Returns the coded size. */
    size_t (*shorten)(const struct shortening *job);
    /* Returns false unless it gives exactly `size` bytes. */
    bool (*expand)(const struct lexicon *lexicon, struct span coded, uint8_t *to, size_t size);
};

extern const struct word_loops bwz_word_loops_portable, bwz_word_loops_avx2;

#endif
