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
    const uint32_t check = check_of(bytes, 0);
    made->bytes = use == DICTIONARY_COPIED ? buffer_span(&made->copy) : bytes;
    made->check = MAX(check, 1);
    made->id = use == DICTIONARY_PREFIX ? 0 : bwz_dictionary_id(bytes);
    *dictionary = made;
    return BWZ_OK;
}

void bwz_dictionary_free(struct dictionary *dictionary)
{
    if (dictionary)
        bwz_buffer_free(&dictionary->copy);
    free(dictionary);
}

size_t bwz_dictionary_memory(const struct dictionary *dictionary)
{
    return dictionary ? sizeof *dictionary + dictionary->copy.capacity : 0;
}
