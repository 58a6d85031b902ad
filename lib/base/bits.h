/* Bit streams, least significant bit first, and the small integer codes built on them. */
#ifndef BWZ_BASE_BITS_H
#define BWZ_BASE_BITS_H

#include "base/bytes.h"

enum { BITS_AT_ONCE = 56 };

/* The caller sizes the destination for the worst case, plus eight bytes. */
struct bit_writer {
    uint8_t *next;
    uint64_t pending;
    unsigned pending_count;
};

/* `value` must fit in `count` bits, and `count` in BITS_AT_ONCE. */
ALWAYS_INLINE void put_bits(struct bit_writer *writer, uint64_t value, unsigned count)
{
    const uint64_t pending = writer->pending | value << writer->pending_count;
    const unsigned total = writer->pending_count + count;
    store64(writer->next, pending);
    writer->next += total >> 3;
    writer->pending = pending >> (total & ~7U);
    writer->pending_count = total & 7;
}

/* Pads with zeros to a byte, and returns the end. */
static inline uint8_t *finish_bits(const struct bit_writer *writer)
{
    return writer->next + (writer->pending_count != 0);
}

/* Elias gamma code of value + 1. */
static inline void put_gamma(struct bit_writer *writer, uint32_t value)
{
    const uint64_t biased = (uint64_t)value + 1;
    const unsigned extra = bit_length(biased >> 1);
    put_bits(writer, (uint64_t)1 << extra, extra + 1);
    put_bits(writer, biased - ((uint64_t)1 << extra), extra);
}

/* 0, -1, 1, -2, 2... as the gamma codes of 0, 1, 2, 3, 4... */
static inline void put_signed(struct bit_writer *writer, int32_t value)
{
    put_gamma(writer, (uint32_t)(value < 0 ? -2 * value - 1 : 2 * value));
}

/* Truncated binary code of a value below `limit`. */
static inline void put_below(struct bit_writer *writer, uint32_t value, uint32_t limit)
{
    const unsigned width = bit_length(limit >> 1);
    const uint32_t short_codes = (2U << width) - limit;
    if (value < short_codes) {
        put_bits(writer, value, width);
        return;
    }
    put_bits(writer, (value + short_codes) >> 1, width);
    put_bits(writer, (value + short_codes) & 1, 1);
}

/* Eight bytes after `bytes` must be readable. Reads beyond the end give arbitrary bits and stay in
 * that margin; test bits_overrun() after the last one. */
struct bit_reader {
    struct span bytes;
    size_t position; /* in bits */
};

static inline bool bits_overrun(const struct bit_reader *reader)
{
    return reader->position > reader->bytes.size * 8;
}

static inline size_t bytes_consumed(const struct bit_reader *reader)
{
    return (reader->position + 7) >> 3;
}

ALWAYS_INLINE uint64_t low_bits(uint64_t value, unsigned count)
{
    return value & (((uint64_t)1 << count) - 1);
}

/* At least BITS_AT_ONCE bits from bit `position` on. The caller has checked the position. */
ALWAYS_INLINE uint64_t bits_at(const uint8_t *bytes, size_t position)
{
    return load64(bytes + (position >> 3)) >> (position & 7);
}

static inline uint64_t peek_bits(const struct bit_reader *reader)
{
    return bits_overrun(reader) ? 0 : bits_at(reader->bytes.data, reader->position);
}

static inline uint32_t get_bits(struct bit_reader *reader, unsigned count)
{
    const uint64_t bits = peek_bits(reader);
    reader->position += count;
    return (uint32_t)low_bits(bits, count);
}

static inline uint32_t get_gamma(struct bit_reader *reader)
{
    const uint32_t prefix = (uint32_t)peek_bits(reader);
    if (prefix == 0) {
        reader->position = reader->bytes.size * 8 + 1;
        return 0;
    }
    const unsigned extra = (unsigned)__builtin_ctz(prefix);
    reader->position += extra + 1;
    return (1U << extra) + get_bits(reader, extra) - 1;
}

static inline int64_t get_signed(struct bit_reader *reader)
{
    const int64_t code = get_gamma(reader);
    return code & 1 ? -(code + 1) / 2 : code / 2;
}

static inline uint32_t get_below(struct bit_reader *reader, uint32_t limit)
{
    const unsigned width = bit_length(limit >> 1);
    const uint32_t short_codes = (2U << width) - limit;
    const uint32_t value = get_bits(reader, width);
    return value < short_codes ? value : 2 * value + get_bits(reader, 1) - short_codes;
}

#endif
