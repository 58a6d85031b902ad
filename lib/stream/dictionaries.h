/* The dictionary that a context has been given. */
#ifndef BWZ_STREAM_DICTIONARIES_H
#define BWZ_STREAM_DICTIONARIES_H

#include "block/dictionary.h"

struct BWZ_CDict_s {
    struct dictionary *dictionary;
    int level;
};

/* All zeros is none. */
struct dictionary_slot {
    const struct dictionary *next; /* for the next frame */
    struct dictionary *own;        /* if the context has made it; it outlives a prefix's frame */
    bool is_for_one_frame;
    int level; /* that a BWZ_CDict brings with it; otherwise 0 */
};

/* Both replace what was there. NULL, or no bytes, leave none. */
void bwz_slot_refer(struct dictionary_slot *slot, const struct dictionary *dictionary);
bwz_status bwz_slot_load(struct dictionary_slot *slot, struct span bytes, enum dictionary_use use);

/* For a frame that starts. */
const struct dictionary *bwz_slot_take(struct dictionary_slot *slot);

#endif
