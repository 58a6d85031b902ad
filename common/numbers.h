/* Numbers as people type and read them. */
#ifndef BWZ_COMMON_NUMBERS_H
#define BWZ_COMMON_NUMBERS_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/hash.h"

#define MIB ((uint64_t)1 << 20)

/* Digits, then optionally K, M, G or T (powers of 1024), with or without "B" or "iB". Returns the
 * text after the size, or NULL if there is none or it is above 2^63 - 1. */
const char *scan_size(const char *text, uint64_t *size);

/* The whole of `text` as a size, or as a plain number, from `low` to `high`. Anything else is a
 * usage error that names `option`, and gives `low`. */
uint64_t size_argument(const char *option, const char *text, uint64_t low, uint64_t high);
unsigned count_argument(const char *option, const char *text, unsigned low, unsigned high);

struct size_text {
    char text[24];
};

/* Such as "31.5 MiB". */
struct size_text format_size(uint64_t size);

#endif
