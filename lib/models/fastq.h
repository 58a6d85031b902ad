/* FASTQ records, and the streams that they are split into. A record is four lines that all end in
 * LF, or all in CR LF:
 *
 *     @name
 *     bases
 *     +             or: +name
 *     qualities     as many as there are bases
 *
 * Anything else is no record, and is left to sorting. */
#ifndef BWZ_MODELS_FASTQ_H
#define BWZ_MODELS_FASTQ_H

#include "base/buffer.h"

/* A record's shape is its number of bases, shifted left, and these flags. */
enum { SHAPE_REPEATS_NAME = 1, SHAPE_HAS_RETURNS = 2, SHAPE_FLAG_BITS = 2, SHORTEST_RECORD = 6 };

/* All zeros is empty. */
struct reads {
    struct buffer shapes; /* a uint32_t for each record */
    struct buffer names;  /* a newline after each */
    struct buffer bases, qualities;
};

static inline size_t read_count(const struct reads *reads)
{
    return reads->shapes.size / sizeof(uint32_t);
}

void bwz_reads_free(struct reads *reads);

/* The first series of records from `from` on. It is empty if there is none. */
struct span bwz_find_records(struct span content, size_t from);

/* Appends such a series. */
bwz_status bwz_split_records(struct span records, struct reads *reads);

/* How much of each stream has been used. */
struct read_cursor {
    size_t record, name, base;
};

/* Writes the next records, which must fill `size` bytes exactly. There is a name for each shape,
 * and as many bases and qualities as the shapes say. */
bool bwz_join_records(const struct reads *reads, struct read_cursor *cursor, uint8_t *to,
                      size_t size);

#endif
