/* The payload of an index record: an entry for each block since the index before. */
#ifndef BWZ_FRAME_INDEX_H
#define BWZ_FRAME_INDEX_H

#include "block/copies/segment.h"
#include "block/pieces.h"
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
    *place = (struct block_place){0};
    const bool is_block = bwz_split_type(read_byte(reader), &place->kind, &place->purpose);
    place->record_size = read_varint(reader);
    place->content_size = read_varint(reader);
    place->check = read32(reader);
    const uint64_t payload_max = place->kind == BLOCK_COPIES   ? COPIES_PAYLOAD_MAX
                                 : place->kind == BLOCK_PIECES ? RUN_PAYLOAD_MAX
                                                               : place->content_size;
    return !reader_failed(reader) && is_block && place->content_size > 0 &&
           (place->purpose != FOR_OUTLINE || place->content_size <= OUTLINE_PART_MAX) &&
           (place->kind != BLOCK_PIECES || place->content_size <= RUN_MAX) &&
           place->record_size >= RECORD_HEADER_MIN &&
           place->record_size <= payload_max + RECORD_HEADER_MAX;
}

#endif
