/* The payload of an index record: an entry for each block since the index before. */
#ifndef BWZ_FRAME_INDEX_H
#define BWZ_FRAME_INDEX_H

#include "frame/record.h"

static inline uint8_t *store_index_entry(uint8_t *to, const struct record *record)
{
    *to++ = block_type(record);
    to = store_varint(to, record_size(record));
    to = store_varint(to, record->block.content_size);
    return store32(to, record->check);
}

/* Leaves the position and the id to the caller. */
static inline bool read_index_entry(struct byte_reader *reader, struct block_place *place)
{
    const uint8_t type = read_byte(reader);
    const int kind = is_outline_type(type) ? type - OUTLINE_TYPES : type;
    *place = (struct block_place){.kind = (enum block_kind)kind, .is_outline = kind != type};
    place->record_size = read_varint(reader);
    place->content_size = read_varint(reader);
    place->check = read32(reader);
    return !reader_failed(reader) && kind >= BLOCK_CODED && kind <= BLOCK_ZEROS &&
           place->content_size > 0 &&
           (!place->is_outline || place->content_size <= OUTLINE_PART_MAX) &&
           place->record_size >= RECORD_HEADER_MIN &&
           place->record_size <= place->content_size + RECORD_HEADER_MAX;
}

#endif
