#include "string_list.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/array.h"
#include "common/tree.h"

void add_string(struct strings *strings, const char *bytes, size_t size)
{
    strings->items = or_exit(room_for_item(strings->items, strings->count, sizeof *strings->items));
    char *copy = memcpy(or_exit(malloc(size + 1)), bytes, size);
    copy[size] = '\0';
    strings->items[strings->count++] = (struct string){copy, size};
}

void free_strings(struct strings *strings)
{
    for (size_t i = 0; i < strings->count; i++)
        free(strings->items[i].bytes);
    free(strings->items);
    *strings = (struct strings){0};
}

void add_prefixed(struct strings *strings, const char *prefix, const char *text)
{
    char *joined;
    const int size = asprintf(&joined, "%s%s", prefix, text);
    add_string(strings, or_exit(size < 0 ? NULL : joined), (size_t)size);
    free(joined);
}
