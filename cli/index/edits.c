#include "edits.h"

#include <ctype.h>

bool parse_decimal(struct text word, size_t *number)
{
    uint64_t value = 0;
    for (size_t i = 0; i < word.size; i++) {
        if (!isdigit((unsigned char)word.bytes[i]))
            return false;
        value = MIN(10 * value + (uint64_t)(word.bytes[i] - '0'), UINT32_MAX);
    }
    *number = (size_t)value;
    return word.size > 0;
}

static bool parse_hex(struct text word, struct array *bytes)
{
    bytes->size = 0;
    char *to = array_room(bytes, word.size / 2 + 1);
    for (size_t i = 0; i < word.size; i++) {
        const int digit = tolower((unsigned char)word.bytes[i]);
        if (!isxdigit(digit))
            return false;
        const int value = isdigit(digit) ? digit - '0' : digit - 'a' + 10;
        to[i / 2] = (char)(i % 2 ? to[i / 2] | value : value << 4);
    }
    bytes->size = word.size / 2;
    return word.size % 2 == 0;
}

bool next_edit(struct lines *lines, struct edit *edit)
{
    struct text line, first = {0};
    while (first.size == 0) {
        if (!lines_next(lines, &line))
            return false;
        first = take_word(&line);
    }
    if (!parse_decimal(first, &edit->offset) || !parse_decimal(take_word(&line), &edit->length))
        return lines_reject(lines, "expected OFFSET LENGTH [HEX], with two decimal numbers");
    if (!parse_hex(take_word(&line), &edit->bytes) || take_word(&line).size > 0)
        return lines_reject(lines,
                            "the new bytes must be one word, with two hexadecimal digits for each");
    return true;
}
