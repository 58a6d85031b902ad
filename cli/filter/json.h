/* Printing JSON on stdout. */
#ifndef BWZ_CLI_JSON_H
#define BWZ_CLI_JSON_H

#include <stddef.h>

/* "KEY": "TEXT". JSON cannot hold bytes that are not UTF-8, so they are replaced, and the exact
 * bytes follow as "KEY_hex". */
void print_json_text(const char *key, const char *text);

/* A string of two hexadecimal digits for each byte. */
void print_json_hex(const void *bytes, size_t size);

#endif
