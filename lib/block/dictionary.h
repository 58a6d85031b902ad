/* Bytes that a frame's writer and its reader both have: a dictionary, or the old version that a
 * patch starts from. The format does not tell the two apart. */
#ifndef BWZ_BLOCK_DICTIONARY_H
#define BWZ_BLOCK_DICTIONARY_H

#include <pthread.h>

#include "base/buffer.h"
#include "base/check.h"
#include "entropy/piece_model.h"

/* The models of the piece coders after they have learned a dictionary. Each is made when it is
 * first needed, under the lock, and does not change afterwards. */
struct primers {
    pthread_mutex_t lock;
    struct buffer models[PIECES_FULL];
};

struct dictionary {
    struct span bytes;  /* not empty */
    struct buffer copy; /* holds them, unless they are the caller's */
    uint64_t hash;      /* never 0 */
    uint32_t check;     /* what a frame knows it by; never 0 */
    uint32_t id;        /* of a dictionary that zstd has trained; otherwise 0 */
    bool is_prefix;
    struct primers *primers; /* `own_primers`, for those who share the dictionary as a constant */
    struct primers own_primers;
};

enum dictionary_use {
    DICTIONARY_COPIED,
    DICTIONARY_REFERENCED,
    DICTIONARY_PREFIX, /* referenced, and without an id whatever it starts with */
};

/* No bytes give NULL, which stands for no dictionary everywhere. */
bwz_status bwz_dictionary_create(struct dictionary **dictionary, struct span bytes,
                                 enum dictionary_use use);
void bwz_dictionary_free(struct dictionary *dictionary);
size_t bwz_dictionary_memory(const struct dictionary *dictionary);

uint32_t bwz_dictionary_id(struct span bytes);

/* Whether it is the one with this check. A check of 0 asks for none. */
static inline bwz_status require_dictionary(const struct dictionary *dictionary, uint32_t check)
{
    return check == 0 || (dictionary && check_matches(check, dictionary->check))
               ? BWZ_OK
               : BWZ_error_dictionary_wrong;
}

struct BWZ_DDict_s {
    struct dictionary *dictionary;
};

#endif
