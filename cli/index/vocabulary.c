#include "vocabulary.h"

#include <search.h>

/* Its word's bytes follow it. */
struct listed_word {
    struct text word;
    uint32_t number;
};

static int compare_entries(const void *a, const void *b)
{
    const struct text left = ((const struct listed_word *)a)->word,
                      right = ((const struct listed_word *)b)->word;
    return left.size != right.size ? (left.size > right.size) - (left.size < right.size)
                                   : memcmp(left.bytes, right.bytes, left.size);
}

uint32_t find_word(const struct vocabulary *vocabulary, struct text word)
{
    const struct listed_word *const *found =
        tfind(&(struct listed_word){word, 0}, &vocabulary->tree, compare_entries);
    return found ? (*found)->number : UNKNOWN_WORD;
}

uint32_t learn_word(struct vocabulary *vocabulary, struct text word)
{
    const uint32_t known = find_word(vocabulary, word), number = (uint32_t)word_count(vocabulary);
    if (known != UNKNOWN_WORD)
        return known;
    struct listed_word *entry = or_exit(malloc(sizeof *entry + word.size));
    *entry = (struct listed_word){{memcpy(entry + 1, word.bytes, word.size), word.size}, number};
    or_exit(tsearch(entry, &vocabulary->tree, compare_entries));
    array_add(&vocabulary->entries, &entry, sizeof(void *));
    return number;
}

struct text spell_word(const struct vocabulary *vocabulary, uint32_t number)
{
    return ((const struct listed_word *const *)(const void *)vocabulary->entries.bytes)[number]
        ->word;
}

void free_vocabulary(struct vocabulary *vocabulary)
{
    tdestroy(vocabulary->tree, free);
    array_free(&vocabulary->entries);
}
