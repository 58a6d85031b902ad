#include "frame/trailer.h"

#include "base/check.h"

enum { CHECK_AND_LENGTH = 5 };

static size_t field_count(enum trailer_type type)
{
    static const uint8_t counts[] = {1, 4, 8, 2};
    return counts[type - TRAILER_END];
}

void bwz_trailer_encode(struct trailer *trailer, uint64_t seed)
{
    uint8_t *start = trailer->encoded.bytes, *next = start;
    *next++ = (uint8_t)trailer->type;
    for (size_t i = 0; i < field_count(trailer->type); i++)
        next = store_varint(next, trailer->fields[i]);
    const size_t checked = (size_t)(next - start);
    trailer->check = check_of((struct span){start, checked}, seed);
    trailer->encoded.size = checked + CHECK_AND_LENGTH;
    *store32(next, trailer->check) = (uint8_t)trailer->encoded.size;
}

bwz_status bwz_trailer_parse(struct trailer *trailer, struct span bytes)
{
    struct byte_reader reader = {.bytes = bytes};
    const uint8_t type = read_byte(&reader);
    TRY(parse_status(&reader));
    if (!starts_trailer(type))
        return BWZ_CORRUPT;
    *trailer = (struct trailer){.type = (enum trailer_type)type};
    for (size_t i = 0; i < field_count(trailer->type); i++)
        trailer->fields[i] = read_varint(&reader);
    trailer->check = read32(&reader);
    const size_t length = read_byte(&reader);
    TRY(parse_status(&reader));
    encoded_set(&trailer->encoded, bytes.data, reader.position);
    return length == reader.position ? BWZ_OK : BWZ_CORRUPT;
}

bwz_status bwz_trailer_parse_last(struct trailer *trailer, struct span bytes)
{
    const size_t length = bytes.size > 0 ? bytes.data[bytes.size - 1] : 0;
    if (length == 0 || length > bytes.size)
        return BWZ_CORRUPT;
    const struct span last = {bytes.data + bytes.size - length, length};
    const bool valid = bwz_trailer_parse(trailer, last) == BWZ_OK;
    return valid && trailer->encoded.size == length ? BWZ_OK : BWZ_CORRUPT;
}

bool bwz_trailer_verify(const struct trailer *trailer, uint64_t seed)
{
    const struct span checked = {trailer->encoded.bytes, trailer->encoded.size - CHECK_AND_LENGTH};
    return check_matches(trailer->check, check_of(checked, seed));
}

uint64_t bwz_end_seed(const struct frame_header *header, enum trailer_type type,
                      uint32_t block_check)
{
    return bwz_hash(encoded_span(&header->encoded), type == TRAILER_END ? block_check : 0);
}
