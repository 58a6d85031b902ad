#include "block/dictionary.h"

#include <bwz.h>
#include <stdlib.h>

#include "base/check.h"

uint32_t bwz_dictionary_id(struct span bytes)
{
    struct byte_reader reader = {.bytes = bytes};
    const uint32_t magic = read32(&reader), id = read32(&reader);
    return magic == BWZ_MAGIC_DICTIONARY && !reader_failed(&reader) ? id : 0;
}

bwz_status bwz_dictionary_create(struct dictionary **dictionary, struct span bytes,
                                 enum dictionary_use use)
{
    *dictionary = NULL;
    if (!bytes.data || bytes.size == 0)
        return BWZ_OK;
    struct dictionary *made = calloc(1, sizeof *made);
    if (!made || (use == DICTIONARY_COPIED && bwz_buffer_append(&made->copy, bytes, 0) != BWZ_OK)) {
        free(made);
        return BWZ_NO_MEMORY;
    }
    const uint64_t hash = bwz_hash(bytes, 0);
    made->bytes = use == DICTIONARY_COPIED ? buffer_span(&made->copy) : bytes;
    made->hash = MAX(hash, 1);
    made->check = MAX((uint32_t)hash, 1);
    made->is_prefix = use == DICTIONARY_PREFIX;
    made->own_primers.lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    made->primers = &made->own_primers;
    made->id = use == DICTIONARY_PREFIX ? 0 : bwz_dictionary_id(bytes);
    *dictionary = made;
    return BWZ_OK;
}

void bwz_dictionary_free(struct dictionary *dictionary)
{
    if (!dictionary)
        return;
    for (size_t i = 0; i < COUNT_OF(dictionary->primers->models); i++)
        bwz_buffer_free(&dictionary->primers->models[i]);
    pthread_mutex_destroy(&dictionary->primers->lock);
    bwz_buffer_free(&dictionary->copy);
    free(dictionary);
}

size_t bwz_dictionary_memory(const struct dictionary *dictionary)
{
    if (!dictionary)
        return 0;
    size_t memory = sizeof *dictionary + dictionary->copy.capacity;
    pthread_mutex_lock(&dictionary->primers->lock);
    for (size_t i = 0; i < COUNT_OF(dictionary->primers->models); i++)
        memory += dictionary->primers->models[i].capacity;
    pthread_mutex_unlock(&dictionary->primers->lock);
    return memory;
}
