/* One file of the command line, or of a directory. */
#ifndef BWZ_CLI_OPERAND_H
#define BWZ_CLI_OPERAND_H

#include <sys/stat.h>

#include "list.h"
#include "options.h"
#include "transfer.h"

/* Complains if it fails. With `pending`, it replaces no file, and may leave syncing and removing to
 * the caller. */
bool process_operand(const struct options *options, const char *path, struct listing *listing,
                     struct pending *pending);

/* Only if the name still means that file, unchanged. Complains if it fails. */
bool remove_source(const char *name, const struct stat *before);

bool writes_file(const struct options *options);

#endif
