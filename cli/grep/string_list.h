/* A growing list of byte strings. These exit if memory is short. */
#ifndef BWZ_CLI_STRINGS_H
#define BWZ_CLI_STRINGS_H

#include <stddef.h>

/* Bytes of their own, with a NUL after them. */
struct string {
    char *bytes;
    size_t size;
};

struct strings {
    struct string *items;
    size_t count;
};

void add_string(struct strings *strings, const char *bytes, size_t size);
void add_prefixed(struct strings *strings, const char *prefix, const char *text);
void free_strings(struct strings *strings);

#endif
