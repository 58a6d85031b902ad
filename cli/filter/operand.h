/* One file of the command line, or of a directory. */
#ifndef BWZ_CLI_OPERAND_H
#define BWZ_CLI_OPERAND_H

#include <sys/stat.h>

#include "list.h"
#include "options.h"

/* One file of a batch. Its source may be removed once its output is on disk. */
struct pending {
    /* To use instead of new ones, whose memory would cost more than a small file's coding. */
    BWZ_CCtx *cctx;
    BWZ_DCtx *dctx;
    int output_fd; /* the caller sets it to -1, and closes it if it has changed */
    struct stat source;
};

/* Complains if it fails. With `pending`, it replaces no file, and may leave syncing and removing to
 * the caller. */
bool process_operand(const struct options *options, const char *path, struct listing *listing,
                     struct pending *pending);

/* Only if the name still means that file, unchanged. Complains if it fails. */
bool remove_source(const char *name, const struct stat *before);

bool writes_file(const struct options *options);

#endif
