/* Dictionaries: as objects, and in a context's slot. */
#include "stream/dictionaries.h"

#include <bwz.h>
#include <stdlib.h>

void bwz_slot_refer(struct dictionary_slot *slot, const struct dictionary *dictionary)
{
    bwz_dictionary_free(slot->own);
    *slot = (struct dictionary_slot){.next = dictionary};
}

bwz_status bwz_slot_load(struct dictionary_slot *slot, struct span bytes, enum dictionary_use use)
{
    struct dictionary *made;
    const bwz_status status = bwz_dictionary_create(&made, bytes, use);
    bwz_slot_refer(slot, made);
    slot->own = made;
    slot->is_for_one_frame = use == DICTIONARY_PREFIX;
    return status;
}

const struct dictionary *bwz_slot_take(struct dictionary_slot *slot)
{
    const struct dictionary *taken = slot->next;
    if (slot->is_for_one_frame)
        slot->next = NULL;
    return taken;
}

BWZ_CDict *BWZ_createCDict(const void *dict, size_t dictSize, int level)
{
    BWZ_CDict *cdict = malloc(sizeof *cdict);
    if (cdict && bwz_dictionary_create(&cdict->dictionary, (struct span){dict, dictSize},
                                       DICTIONARY_COPIED) == BWZ_OK) {
        cdict->level = level ? level : BWZ_CLEVEL_DEFAULT;
        return cdict;
    }
    free(cdict);
    return NULL;
}

static BWZ_DDict *create_ddict(struct span bytes, enum dictionary_use use)
{
    BWZ_DDict *ddict = malloc(sizeof *ddict);
    if (ddict && bwz_dictionary_create(&ddict->dictionary, bytes, use) == BWZ_OK)
        return ddict;
    free(ddict);
    return NULL;
}

BWZ_DDict *BWZ_createDDict(const void *dict, size_t dictSize)
{
    return create_ddict((struct span){dict, dictSize}, DICTIONARY_COPIED);
}

BWZ_DDict *BWZ_createDDict_byReference(const void *dict, size_t dictSize)
{
    return create_ddict((struct span){dict, dictSize}, DICTIONARY_REFERENCED);
}

size_t BWZ_freeCDict(BWZ_CDict *cdict)
{
    if (cdict)
        bwz_dictionary_free(cdict->dictionary);
    free(cdict);
    return 0;
}

size_t BWZ_freeDDict(BWZ_DDict *ddict)
{
    if (ddict)
        bwz_dictionary_free(ddict->dictionary);
    free(ddict);
    return 0;
}

size_t BWZ_sizeof_CDict(const BWZ_CDict *cdict)
{
    return cdict ? sizeof *cdict + bwz_dictionary_memory(cdict->dictionary) : 0;
}

size_t BWZ_sizeof_DDict(const BWZ_DDict *ddict)
{
    return ddict ? sizeof *ddict + bwz_dictionary_memory(ddict->dictionary) : 0;
}

unsigned BWZ_getDictID_fromDict(const void *dict, size_t dictSize)
{
    return dict ? bwz_dictionary_id((struct span){dict, dictSize}) : 0;
}

unsigned BWZ_getDictID_fromCDict(const BWZ_CDict *cdict)
{
    return cdict && cdict->dictionary ? cdict->dictionary->id : 0;
}

unsigned BWZ_getDictID_fromDDict(const BWZ_DDict *ddict)
{
    return ddict && ddict->dictionary ? ddict->dictionary->id : 0;
}
