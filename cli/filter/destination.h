/* Where a file's output goes, if -o does not say. */
#ifndef BWZ_CLI_DESTINATION_H
#define BWZ_CLI_DESTINATION_H

#include "options.h"

/* The caller frees it. When decompressing, `path` must have the suffix. */
char *derived_name(const struct options *options, const char *path);

/* What this run has done in an output directory. All zeros is nothing. */
struct claims {
    void *names;          /* a tsearch tree of those given out */
    char *last_directory; /* of a source, whose output's directories are there */
};

/* With an output directory: makes sure that `output` is not that of another source, and creates its
 * directories. Complains if it fails. */
bool claim_destination(struct claims *claims, const struct options *options, const char *path,
                       const char *output);

void free_claims(struct claims *claims);

#endif
