/* Hashing by multiplication, for the library and the tools. The format fixes both numbers. */
#ifndef BWZ_BASE_HASH_H
#define BWZ_BASE_HASH_H

#include <stdint.h>

/* 2^64 divided by the golden ratio, and a prime near to 2^32 divided by it. The top bits of a
 * product with one depend on all bits of the other factor. */
#define GOLDEN_64 ((uint64_t)0x9E3779B97F4A7C15)
#define GOLDEN_32 0x9E3779B1U

#endif
