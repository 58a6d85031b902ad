/* A line of EDITS: OFFSET LENGTH [HEX]. */
#ifndef BWZ_CLI_EDITS_H
#define BWZ_CLI_EDITS_H

#include "lines.h"

struct edit {
    size_t offset, length;
    struct array bytes;
};

/* Passes over blank lines. Returns false at the end, or having complained. */
bool next_edit(struct lines *lines, struct edit *edit);

/* Decimal digits. A number that is too large for an index stays so. */
bool parse_decimal(struct text word, size_t *number);

#endif
