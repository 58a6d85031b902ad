/* A pattern, and finding it in plain bytes. */
#ifndef BWZ_SEARCH_NEEDLE_H
#define BWZ_SEARCH_NEEDLE_H

#include "base/bytes.h"

struct needle {
    struct span bytes;
    bool ignores_case;
};

/* The same ASCII letter in the other case, if case is ignored; otherwise the byte itself. */
static inline uint8_t twin_of(const struct needle *needle, uint8_t byte)
{
    const unsigned lower = byte | 0x20U;
    return needle->ignores_case && lower >= 'a' && lower <= 'z' ? byte ^ 0x20 : byte;
}

/* Whether `text` equals the needle's bytes from `offset` on, for the text's length. */
static inline bool needle_matches(const struct needle *needle, size_t offset, struct span text)
{
    const uint8_t *bytes = needle->bytes.data + offset;
    if (!needle->ignores_case)
        return memcmp(bytes, text.data, text.size) == 0;
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] != bytes[i] && text.data[i] != twin_of(needle, bytes[i]))
            return false;
    return true;
}

/* The first occurrence at or after `from`, or NULL. */
static inline const uint8_t *needle_find(const struct needle *needle, struct span text, size_t from)
{
    const size_t size = needle->bytes.size;
    if (!text.data)
        return NULL;
    if (!needle->ignores_case)
        return memmem(text.data + from, text.size - from, needle->bytes.data, size);
    for (; from + size <= text.size; from++)
        if (needle_matches(needle, 0, (struct span){text.data + from, size}))
            return text.data + from;
    return NULL;
}

#endif
