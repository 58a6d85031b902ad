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
static size_t collect(struct span records, BWZ_Xattr *xattrs, struct arena *arena)
{
    size_t count = 0;
    for (struct span key, value; bwz_pax_next(&records, &key, &value);) {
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
    return count;
}

/* For pointers into one array: by name, and then in the array's order. */
static int compare_xattrs(const void *a, const void *b)
{
    const BWZ_Xattr *first = *(BWZ_Xattr *const *)a, *second = *(BWZ_Xattr *const *)b;
    const int order = strcmp(first->name, second->name);
    return order != 0 ? order : (first > second) - (first < second);
}

void bwz_read_xattrs(BWZ_Member *member, struct span records, struct arena *arena)
{
    const size_t count = collect(records, NULL, arena);
    if (count == 0)
        return;
    BWZ_Xattr *found = calloc(count, sizeof *found), **sorted = calloc(count, sizeof(BWZ_Xattr *));
    BWZ_Xattr *kept = bwz_arena_take(arena, count * sizeof *kept);
    if (found && sorted)
        collect(records, found, arena);
    else
        arena->status = BWZ_NO_MEMORY;
    if (found && sorted && arena->status == BWZ_OK) {
        for (size_t i = 0; i < count; i++)
            sorted[i] = &found[i];
        qsort(sorted, count, sizeof(BWZ_Xattr *), compare_xattrs);
        /* Of several by one name, the last counts. */
        for (size_t i = 0; i < count; i++)
            if (i + 1 == count || strcmp(sorted[i]->name, sorted[i + 1]->name) != 0)
                kept[member->xattrCount++] = *sorted[i];
        member->xattrs = kept;
    }
    free(found);
    free(sorted);
}
