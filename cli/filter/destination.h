/* Where a file's output goes, if -o does not say. */
#ifndef BWZ_CLI_DESTINATION_H
#define BWZ_CLI_DESTINATION_H

#include "options.h"

/* The caller frees it. When decompressing, `path` must have the suffix. */
char *derived_name(const struct options *options, const char *path);

/* The names that this run has given out in an output directory. All zeros is none. */
struct claims {
    void *tree;
    struct identity *operands;
};

/* Makes sure that the output is no source, nor that of another, and creates its directories.
 * Complains if it fails. */
bool claim_destination(struct claims *claims, const struct options *options, const char *path);

void free_claims(struct claims *claims);

#endif
