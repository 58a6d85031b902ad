/* Many small files at once. Starting grep, and compiling many patterns, costs far more than such a
 * file. So threads decode a batch of them into memory, and one grep searches them all while the
 * next batch is decoded. A file that is large, or in any trouble, is searched on its own, in its
 * turn. */
#ifndef BWZ_CLI_GREP_BATCH_H
#define BWZ_CLI_GREP_BATCH_H

#include "run.h"

struct batch;

/* NULL if the options rule batches out. */
struct batch *batch_create(struct run *run);

/* Adds a regular file. All files of a run show their names, or none does. */
void batch_add(struct batch *batch, const char *path, bool shows_name);

/* The same for a copy of a member, of `size` bytes. It takes over the descriptor. */
void batch_add_copy(struct batch *batch, const char *name, int fd, size_t size, bool shows_name);

/* Returns when all that was added has been searched, or the run is over. These two accept NULL. */
void batch_finish(struct batch *batch);
void batch_free(struct batch *batch);

#endif
