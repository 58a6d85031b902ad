/* --reorder loses the order of lines. These keep that from doing harm unnoticed. */
#ifndef BWZ_CLI_REORDERING_H
#define BWZ_CLI_REORDERING_H

#include "transfer.h"

/* Only bare reads stand each for itself. A name, a field or a sentence on any line shows a format
 * whose lines belong together, so every byte must be one that a read or a single word can have.
 * `*line` counts the lines before these bytes. Complains if it fails. */
bool check_bare_reads(const struct transfer *transfer, const uint8_t *bytes, size_t size,
                      uint64_t *line);

/* Says once that the input was compressed with --reorder. */
void tell_of_reordering(struct transfer *transfer);

/* The same if a seekable input turns out to be so, before any of it is decoded. */
void look_for_reordering(struct transfer *transfer);

#endif
