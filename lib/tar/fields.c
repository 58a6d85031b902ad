#include "tar/fields.h"

enum { BASE_256 = 0x80, NEGATIVE = 0x40 };

static bool read_base_256(struct span bytes, int64_t *value)
{
    *value = (bytes.data[0] & (NEGATIVE - 1)) - (bytes.data[0] & NEGATIVE);
    for (size_t i = 1; i < bytes.size; i++) {
        if (*value > INT64_MAX / SYMBOLS || *value < INT64_MIN / SYMBOLS)
            return false;
        *value = *value * SYMBOLS + bytes.data[i];
    }
    return true;
}

bool bwz_tar_number(const uint8_t *sector, struct field field, int64_t *value)
{
    const uint8_t *next = sector + field.offset, *end = next + field.size;
    if (*next & BASE_256)
        return read_base_256((struct span){next, field.size}, value);
    while (next < end && *next == ' ')
        next++;
    for (*value = 0; next < end && *next >= '0' && *next <= '7'; next++)
        *value = *value * 8 + (*next - '0');
    return next == end || *next == ' ' || *next == '\0';
}

int32_t bwz_tar_checksum(const uint8_t *sector)
{
    const struct field field = FIELD_CHECKSUM;
    int32_t sum = ' ' * field.size;
    for (size_t i = 0; i < SECTOR; i++)
        sum += sector[i];
    for (size_t i = 0; i < field.size; i++)
        sum -= sector[field.offset + i];
    return sum;
}

bool bwz_tar_is_header(const uint8_t *sector)
{
    const struct field field = FIELD_CHECKSUM;
    int64_t stated;
    if (!bwz_tar_number(sector, field, &stated) || (sector[field.offset] & BASE_256))
        return false;
    const int32_t sum = bwz_tar_checksum(sector);
    if (stated == sum)
        return true;
    /* Some old programs added signed bytes. */
    int32_t high_bytes = 0;
    for (size_t i = 0; i < SECTOR; i++)
        high_bytes += i - field.offset < field.size ? 0 : sector[i] >> 7;
    return stated == sum - SYMBOLS * high_bytes;
}

bool bwz_tar_decimal(struct span *text, uint64_t *value)
{
    size_t length = 0;
    for (*value = 0; length < text->size; length++) {
        const unsigned digit = text->data[length] - (unsigned)'0';
        if (digit > 9)
            break;
        if (*value > ((uint64_t)INT64_MAX - digit) / 10)
            return false;
        *value = *value * 10 + digit;
    }
    if (length > 0)
        *text = (struct span){text->data + length, text->size - length};
    return length > 0;
}

bool bwz_pax_next(struct span *records, struct span *key, struct span *value)
{
    struct span rest = *records;
    uint64_t length;
    if (!bwz_tar_decimal(&rest, &length) || length > records->size ||
        length < records->size - rest.size + strlen(" =\n"))
        return false;
    const uint8_t *start = rest.data + 1, *last = records->data + length - 1;
    const uint8_t *equals = memchr(start, '=', (size_t)(last - start));
    if (rest.data[0] != ' ' || *last != '\n' || !equals)
        return false;
    *key = (struct span){start, (size_t)(equals - start)};
    *value = (struct span){equals + 1, (size_t)(last - equals - 1)};
    *records = (struct span){last + 1, records->size - (size_t)length};
    return true;
}
