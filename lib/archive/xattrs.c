#include "archive/xattrs.h"

#include <ctype.h>
#include <stdlib.h>

static bool strip_prefix(struct span *text, const char *prefix)
{
    const size_t length = strlen(prefix);
    if (text->size <= length || memcmp(text->data, prefix, length) != 0)
        return false;
    *text = (struct span){text->data + length, text->size - length};
    return true;
}

static void unescape(char *to, struct span text)
{
    for (size_t i = 0; i < text.size; i++) {
        const uint8_t *at = text.data + i;
        if (*at == '%' && text.size - i > 2 && isxdigit(at[1]) && isxdigit(at[2])) {
            *to++ = (char)strtoul((const char[]){(char)at[1], (char)at[2], '\0'}, NULL, 16);
            i += 2;
        } else {
            *to++ = (char)*at;
        }
    }
    *to = '\0';
}

static size_t decode_base64(uint8_t *to, struct span text)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    enum { DIGIT_BITS = 6 };
    size_t size = 0;
    uint32_t bits = 0;
    for (size_t i = 0, held = 0; i < text.size; i++) {
        const char *digit = memchr(digits, text.data[i], sizeof digits - 1);
        if (!digit)
            continue;
        bits = bits << DIGIT_BITS | (uint32_t)(digit - digits);
        held += DIGIT_BITS;
        if (held >= 8)
            to[size++] = (uint8_t)(bits >> (held -= 8));
    }
    return size;
}

/* Returns how many there are. With no `xattrs` it only counts. */
static size_t collect(struct span headers, BWZ_Xattr *xattrs, struct arena *arena)
{
    size_t count = 0;
    struct span records, key, value;
    for (uint8_t type; bwz_next_extension(&headers, &type, &records);) {
        while (is_pax_type(type) && bwz_pax_next(&records, &key, &value)) {
            const bool is_encoded = strip_prefix(&key, "LIBARCHIVE.xattr.");
            if (!is_encoded && !strip_prefix(&key, "SCHILY.xattr."))
                continue;
            char *name = xattrs ? bwz_arena_take(arena, key.size + 1 + value.size) : NULL;
            if (name) {
                uint8_t *bytes = memcpy(name + key.size + 1, value.data, value.size);
                unescape(name, key);
                xattrs[count] =
                    (BWZ_Xattr){name, bytes, is_encoded ? decode_base64(bytes, value) : value.size};
            }
            count++;
        }
    }
    return count;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const BWZ_Xattr *)a)->name, ((const BWZ_Xattr *)b)->name);
}

void bwz_read_xattrs(BWZ_Member *member, struct span headers, struct arena *arena)
{
    const size_t count = collect(headers, NULL, arena);
    BWZ_Xattr *xattrs = count > 0 ? bwz_arena_take(arena, count * sizeof *xattrs) : NULL;
    if (!xattrs || collect(headers, xattrs, arena) == 0 || arena->status != BWZ_OK)
        return;
    qsort(xattrs, count, sizeof *xattrs, compare_names);
    member->xattrs = xattrs;
    for (size_t i = 0; i < count; i++)
        if (i == 0 || compare_names(&xattrs[i], &xattrs[member->xattrCount - 1]) != 0)
            xattrs[member->xattrCount++] = xattrs[i];
}
