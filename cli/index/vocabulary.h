/* Numbers for words, from 0 in the order of their first use. */
#ifndef BWZ_CLI_VOCABULARY_H
#define BWZ_CLI_VOCABULARY_H

#include "lines.h"

#define UNKNOWN_WORD UINT32_MAX

/* All zeros is empty. */
struct vocabulary {
    void *tree;
    struct array entries; /* pointers, by number */
};

static inline size_t word_count(const struct vocabulary *vocabulary)
{
    return vocabulary->entries.size / sizeof(void *);
}

uint32_t learn_word(struct vocabulary *vocabulary, struct text word);
uint32_t find_word(const struct vocabulary *vocabulary, struct text word);
struct text spell_word(const struct vocabulary *vocabulary, uint32_t number);
void free_vocabulary(struct vocabulary *vocabulary);

#endif
