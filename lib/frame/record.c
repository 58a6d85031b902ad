#include "frame/record.h"

#include "base/check.h"
#include "block/pieces.h"
#include "frame/trailer.h"

enum {
    TYPE_INDEX = 4,
    TYPE_MASK = 0x1F,
    IS_UPDATE = 0x20,
    FLUSH = 0x40,
    IS_PLACED = 0x80,
};

bool bwz_split_type(unsigned type, enum block_kind *kind, enum purpose *purpose)
{
    *purpose = type > FOR_TEXT                             ? FOR_TEXT
               : type > FOR_OUTLINE && type < BLOCK_COPIES ? FOR_OUTLINE
                                                           : FOR_CONTENT;
    *kind = (enum block_kind)(type - *purpose);
    return (*kind >= BLOCK_CODED && *kind <= BLOCK_ZEROS) || type == BLOCK_COPIES ||
           type == BLOCK_PIECES;
}

void bwz_record_encode(struct record *record, uint32_t id)
{
    uint8_t *start = record->encoded.bytes, *next = start;
    *next++ = (uint8_t)((record->is_index ? TYPE_INDEX : block_type(record)) |
                        (record->is_update ? IS_UPDATE : 0) | (record->flush ? FLUSH : 0) |
                        (record->position != 0 ? IS_PLACED : 0));
    if (record->position != 0) {
        next = store_varint(next, record->position);
        next = store_varint(next, record->content_offset);
    }
    next = store_varint(next, record->block.content_size);
    next = store_varint(next, record->block.payload_size);
    next = store32(next, record->block.payload_check);
    next = store32(next, record->block.content_check);
    record->check = check_of((struct span){start, (size_t)(next - start)}, 0) ^ id;
    record->encoded.size = (size_t)(store32(next, record->check) - start);
}

static bool is_plausible(const struct record *record, bool is_placed)
{
    if (is_placed != (record->position != 0) || (record->is_update && !is_placed))
        return false;
    if (record->is_index)
        return !record->is_update && record->block.payload_size <= INDEX_PAYLOAD_MAX;
    if (is_foreign_to_store(record->block.kind, record->purpose) && record->is_update)
        return false;
    if (record->block.kind == BLOCK_PIECES)
        return record->block.content_size == 0 && record->block.payload_size == 0 &&
               !record->flush && record->content_offset <= INT64_MAX - RUN_MAX;
    if (record->purpose != FOR_CONTENT &&
        (!is_placed || record->block.content_size > BWZ_BLOCKSIZE_MAX))
        return false;
    if (record->purpose == FOR_OUTLINE &&
        (record->flush || record->block.content_size > OUTLINE_PART_MAX))
        return false;
    return bwz_block_is_plausible(&record->block) &&
           record->content_offset + record->block.content_size <= INT64_MAX;
}

/* With `accepts_any`, `*id` becomes the one that the check implies. */
static bwz_status parse(struct record *record, struct span bytes, uint32_t *id, bool accepts_any)
{
    struct byte_reader reader = {.bytes = bytes};
    const unsigned first = read_byte(&reader), type = first & TYPE_MASK;
    if (type == 0 && !reader.exhausted)
        return BWZ_CORRUPT;
    *record = (struct record){
        .is_index = type == TYPE_INDEX, .is_update = first & IS_UPDATE, .flush = first & FLUSH};
    if (first & IS_PLACED) {
        record->position = read_varint(&reader);
        record->content_offset = read_varint(&reader);
    }
    record->block.content_size = read_varint(&reader);
    record->block.payload_size = read_varint(&reader);
    record->block.payload_check = read32(&reader);
    record->block.content_check = read32(&reader);
    const struct span checked = {bytes.data, reader.position};
    record->check = read32(&reader);
    TRY(parse_status(&reader));
    if (accepts_any)
        *id = record->check ^ check_of(checked, 0);
    if (!check_matches(record->check, check_of(checked, 0) ^ *id))
        return BWZ_error_checksum_wrong;
    if (record->is_index)
        record->block.kind = BLOCK_STORED;
    else if (!bwz_split_type(type, &record->block.kind, &record->purpose))
        return BWZ_NEEDS_NEWER;
    const uint32_t coder = record->block.payload_check;
    if (record->block.kind == BLOCK_PIECES && coder != PIECES_QUICK && coder != PIECES_FULL)
        return BWZ_NEEDS_NEWER;

    encoded_set(&record->encoded, bytes.data, reader.position);
    return is_plausible(record, first & IS_PLACED) ? BWZ_OK : BWZ_CORRUPT;
}

bwz_status bwz_record_parse(struct record *record, struct span bytes, uint32_t id)
{
    return parse(record, bytes, &id, false);
}

bwz_status bwz_record_parse_unverified(struct record *record, struct span bytes, uint32_t *id)
{
    return parse(record, bytes, id, true);
}

bool bwz_may_start_record(uint8_t first_byte)
{
    const unsigned type = first_byte & TYPE_MASK;
    return type == TYPE_INDEX || bwz_split_type(type, &(enum block_kind){0}, &(enum purpose){0});
}

uint64_t bwz_record_position(struct span bytes)
{
    struct byte_reader reader = {.bytes = bytes};
    const uint8_t first = read_byte(&reader);
    return (first & IS_PLACED) && bwz_may_start_record(first) ? read_varint(&reader) : 0;
}

bool bwz_starts_update(uint8_t first_byte)
{
    const unsigned type = first_byte & TYPE_MASK;
    return first_byte == TRAILER_COMMIT || first_byte == TRAILER_MOVE ||
           ((first_byte & IS_UPDATE) && (first_byte & IS_PLACED) && type > 0 && type < TYPE_INDEX);
}
