/* Writing SAM. */
#ifndef BWZ_CLI_SAM_H
#define BWZ_CLI_SAM_H

#include "reference.h"

struct read {
    struct text name;
    const char *strands[2]; /* its bases, and their reverse complement */
    const char *qualities;  /* NULL if it has none */
    size_t size;
};

struct placement {
    uint32_t position, mismatches;
    bool is_reversed;
};

void add_sam_header(struct array *out, const struct reference *reference);

/* `placement` is NULL for a read that is not aligned. */
void add_sam_line(struct array *out, const struct reference *reference, const struct read *read,
                  const struct placement *placement, bool is_secondary);

#endif
