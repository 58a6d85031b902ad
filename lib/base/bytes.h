/* Little-endian integers and varints, and a reader that cannot leave its bytes. */
#ifndef BWZ_BASE_BYTES_H
#define BWZ_BASE_BYTES_H

#include <endian.h>
#include <string.h>

#include "base/util.h"

struct span {
    const uint8_t *data;
    size_t size;
};

static inline uint32_t load32(const uint8_t *from)
{
    uint32_t value;
    memcpy(&value, from, sizeof value);
    return le32toh(value);
}

static inline uint64_t load64(const uint8_t *from)
{
    uint64_t value;
    memcpy(&value, from, sizeof value);
    return le64toh(value);
}

/* The store functions return the address after what they wrote. */
static inline uint8_t *store32(uint8_t *to, uint32_t value)
{
    value = htole32(value);
    memcpy(to, &value, sizeof value);
    return to + sizeof value;
}

static inline uint8_t *store64(uint8_t *to, uint64_t value)
{
    value = htole64(value);
    memcpy(to, &value, sizeof value);
    return to + sizeof value;
}

/* Varints hold 63 bits, so the sum of two never overflows. */
enum { VARINT_MAX = 9 };

static inline uint8_t *store_varint(uint8_t *to, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *to++ = (uint8_t)(value | 0x80);
    *to++ = (uint8_t)value;
    return to;
}

static inline bool all_zero(struct span bytes)
{
    return bytes.size == 0 ||
           (bytes.data[0] == 0 && memcmp(bytes.data, bytes.data + 1, bytes.size - 1) == 0);
}

/* A failed read gives zero and sets a flag, so a parser tests once, after its last field. */
struct byte_reader {
    struct span bytes;
    size_t position;
    bool exhausted;
    bool malformed;
};

static inline uint8_t read_byte(struct byte_reader *reader)
{
    if (reader->position < reader->bytes.size)
        return reader->bytes.data[reader->position++];
    reader->exhausted = true;
    return 0;
}

static inline uint32_t read32(struct byte_reader *reader)
{
    uint32_t value = 0;
    for (unsigned shift = 0; shift < 32; shift += 8)
        value |= (uint32_t)read_byte(reader) << shift;
    return value;
}

static inline uint64_t read_varint(struct byte_reader *reader)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < VARINT_MAX; i++) {
        const uint8_t byte = read_byte(reader);
        value |= (uint64_t)(byte & 0x7F) << (7 * i);
        if (byte < 0x80) {
            /* Only the shortest form is valid: a value has one encoding. */
            reader->malformed |= byte == 0 && i > 0 && !reader->exhausted;
            return value;
        }
    }
    reader->malformed = true;
    return 0;
}

static inline bool reader_failed(const struct byte_reader *reader)
{
    return reader->exhausted || reader->malformed;
}

static inline struct span reader_rest(const struct byte_reader *reader)
{
    return (struct span){reader->bytes.data + reader->position,
                         reader->bytes.size - reader->position};
}

static inline struct span read_sized(struct byte_reader *reader)
{
    const uint64_t size = read_varint(reader);
    struct span bytes = reader_rest(reader);
    reader->exhausted |= size > bytes.size;
    bytes.size = (size_t)MIN(size, bytes.size);
    reader->position += bytes.size;
    return bytes;
}

/* Where there may be no instruction for it, the compiler's own would be a call. */
static inline unsigned count_ones(uint64_t bits)
{
#if defined(__x86_64__) && !defined(__POPCNT__)
    bits -= bits >> 1 & UINT64_MAX / 3;
    bits = (bits & UINT64_MAX / 5) + (bits >> 2 & UINT64_MAX / 5);
    return (unsigned)(((bits + (bits >> 4)) & UINT64_MAX / 17) * (UINT64_MAX / 255) >> 56);
#else
    return (unsigned)__builtin_popcountll(bits);
#endif
}

#endif
