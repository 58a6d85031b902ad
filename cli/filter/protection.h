/* What -f must not overwrite: a file that the run has still to read, and the output of an earlier
 * source, which may be the only copy by now. Files are known by their inodes, since one file can be
 * spelled in many ways. Without -f nothing is ever replaced, and all this does nothing. */
#ifndef BWZ_CLI_PROTECTION_H
#define BWZ_CLI_PROTECTION_H

#include <sys/stat.h>

#include "options.h"

struct protection {
    bool is_needed;
    void *files; /* a tsearch tree */
};

/* Looks at all sources, before the first output is written. */
struct protection protect_sources(const struct options *options);

/* A source's turn has come. */
void release_source(struct protection *protection, const struct stat *source);

/* After the output of that source has been written. */
void protect_output(struct protection *protection, const char *output, const struct stat *source);

/* Whether the source at `path` may have that output. Complains if not. */
bool may_replace(const struct protection *protection, const char *output, const char *path,
                 const struct stat *source);

void free_protection(struct protection *protection);

#endif
