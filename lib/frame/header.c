#include "frame/header.h"

#include <bwz.h>
#include <bwz/reader.h>

#include "base/check.h"

enum {
    MAGIC_SIZE = 4,
    ID_OFFSET = 5,
    CHECK_OFFSET = 9,
    VERSION = 1,
    VERSION_MASK = 0x0F,
    HAS_CONTENT_SIZE = 0x10,
    IS_STORE = 0x20,
    IS_EXTENDED = 0x40,
    IS_REORDERED = 0x80,
    /* The flags of an extension: */
    HAS_WINDOW = 0x10,
    HAS_DICTIONARY = 0x20,
    HAS_DICTIONARY_ID = 0x40,
};

static uint8_t *store_extension(uint8_t *next, const struct frame_header *header)
{
    *next++ = (header->window ? HAS_WINDOW : 0) | (header->dictionary_check ? HAS_DICTIONARY : 0) |
              (header->dictionary_id ? HAS_DICTIONARY_ID : 0);
    if (header->window) {
        *next++ = (uint8_t)(bit_length(header->window) - 1);
        next = store_varint(next, header->block_size);
    }
    if (header->dictionary_check)
        next = store32(next, header->dictionary_check);
    return header->dictionary_id ? store32(next, header->dictionary_id) : next;
}

static bwz_status read_extension(struct frame_header *header, struct byte_reader *reader)
{
    const unsigned flags = read_byte(reader);
    TRY(parse_status(reader));
    if (flags & ~(unsigned)(HAS_WINDOW | HAS_DICTIONARY | HAS_DICTIONARY_ID))
        return BWZ_NEEDS_NEWER;
    const unsigned log = flags & HAS_WINDOW ? read_byte(reader) : 0;
    header->block_size = flags & HAS_WINDOW ? read_varint(reader) : 0;
    header->dictionary_check = flags & HAS_DICTIONARY ? read32(reader) : 0;
    header->dictionary_id = flags & HAS_DICTIONARY_ID ? read32(reader) : 0;
    TRY(parse_status(reader));
    if (log > WINDOW_LOG_MAX || header->block_size > BWZ_BLOCKSIZE_MAX ||
        ((flags & HAS_DICTIONARY) && header->dictionary_check == 0))
        return BWZ_CORRUPT;
    header->window = flags & HAS_WINDOW ? (uint64_t)1 << log : 0;
    return BWZ_OK;
}

uint64_t bwz_header_memory(const struct frame_header *header)
{
    return header->window ? header->window + BWZ_estimateThreadMemory((size_t)header->block_size)
                          : 0;
}

void bwz_header_encode(struct frame_header *header)
{
    uint8_t *start = header->encoded.bytes, *next = store32(start, BWZ_MAGICNUMBER);
    *next++ = VERSION | (header->has_content_size ? HAS_CONTENT_SIZE : 0) |
              (header->is_store ? IS_STORE : 0) | (header->is_reordered ? IS_REORDERED : 0) |
              (is_extended(header) ? IS_EXTENDED : 0);
    if (header->has_content_size)
        next = store_varint(next, header->content_size);
    if (is_extended(header))
        next = store_extension(next, header);
    if (header->is_store) {
        next = store32(next, header->id);
        next = store32(next, check_of((struct span){start, (size_t)(next - start)}, 0));
    }
    header->encoded.size = (size_t)(next - start);
}

bwz_status bwz_header_parse(struct frame_header *header, struct span bytes)
{
    struct byte_reader reader = {.bytes = bytes};
    for (unsigned i = 0; i < MAGIC_SIZE; i++)
        if (read_byte(&reader) != (uint8_t)(BWZ_MAGICNUMBER >> 8 * i) && !reader.exhausted)
            return BWZ_error_prefix_unknown;
    const unsigned descriptor = read_byte(&reader), flags = descriptor & ~(unsigned)VERSION_MASK;
    TRY(parse_status(&reader));
    if ((descriptor & VERSION_MASK) != VERSION)
        return BWZ_error_version_unsupported;
    if (flags != IS_STORE &&
        (flags & ~(unsigned)(HAS_CONTENT_SIZE | IS_EXTENDED | IS_REORDERED)) != 0)
        return BWZ_NEEDS_NEWER;

    *header = (struct frame_header){.has_content_size = flags & HAS_CONTENT_SIZE,
                                    .is_reordered = flags & IS_REORDERED,
                                    .is_store = flags == IS_STORE};
    if (header->has_content_size)
        header->content_size = read_varint(&reader);
    if (flags & IS_EXTENDED)
        TRY(read_extension(header, &reader));
    uint32_t stored = 0, computed = 0;
    if (header->is_store) {
        header->id = read32(&reader);
        computed = check_of((struct span){bytes.data, reader.position}, 0);
        stored = read32(&reader);
    }
    TRY(parse_status(&reader));
    encoded_set(&header->encoded, bytes.data, reader.position);
    return check_matches(stored, computed) ? BWZ_OK : BWZ_error_checksum_wrong;
}

struct frame_header bwz_store_header(uint32_t id)
{
    struct frame_header header = {.is_store = true, .id = id};
    bwz_header_encode(&header);
    return header;
}

static bool id_fits(struct frame_header *header, uint32_t id, const uint8_t *found)
{
    *header = bwz_store_header(id);
    return load32(header->encoded.bytes + CHECK_OFFSET) == load32(found + CHECK_OFFSET);
}

bool bwz_header_mend(struct frame_header *header, struct span bytes)
{
    if (bytes.size < ID_OFFSET)
        return false;
    uint8_t found[BWZ_STORE_HEADER_SIZE] = {0};
    memcpy(found, bytes.data, MIN(bytes.size, sizeof found));
    const uint32_t id = load32(found + ID_OFFSET);
    const bool fits = id_fits(header, id, found);
    unsigned wrong_bytes = 0;
    for (size_t i = 0; i < ID_OFFSET; i++)
        wrong_bytes += found[i] != header->encoded.bytes[i];
    if (fits || wrong_bytes > 0)
        return fits && wrong_bytes <= 1;
    for (unsigned shift = 0; shift < 32; shift += 8)
        for (uint32_t change = 1; change < SYMBOLS; change++)
            if (id_fits(header, id ^ change << shift, found))
                return true;
    *header = bwz_store_header(id);
    return true;
}

bwz_status bwz_skippable_parse(struct span bytes, uint64_t *size)
{
    struct byte_reader reader = {.bytes = bytes};
    const uint32_t known = bytes.size < sizeof known ? (1U << 8 * bytes.size) - 1 : UINT32_MAX;
    if (bytes.size == 0 ||
        ((read32(&reader) ^ BWZ_MAGIC_SKIPPABLE_START) & BWZ_MAGIC_SKIPPABLE_MASK & known) != 0)
        return BWZ_error_prefix_unknown;
    *size = SKIPPABLE_HEADER_SIZE + (uint64_t)read32(&reader);
    return parse_status(&reader);
}

unsigned BWZ_isStoreFile(const void *start, size_t size)
{
    struct frame_header header;
    return bwz_header_mend(&header, (struct span){start, size});
}

unsigned long long BWZ_getFrameContentSize(const void *src, size_t srcSize)
{
    struct frame_header header;
    if (src && bwz_skippable_parse((struct span){src, srcSize}, &(uint64_t){0}) == BWZ_OK)
        return 0;
    if (!src || bwz_header_parse(&header, (struct span){src, srcSize}) != BWZ_OK)
        return BWZ_CONTENTSIZE_ERROR;
    return header.has_content_size ? header.content_size : BWZ_CONTENTSIZE_UNKNOWN;
}

unsigned BWZ_getDictID_fromFrame(const void *src, size_t srcSize)
{
    struct frame_header header;
    return src && bwz_header_parse(&header, (struct span){src, srcSize}) == BWZ_OK
               ? header.dictionary_id
               : 0;
}
