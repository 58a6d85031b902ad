/* Many small files. They are worked on side by side and synced together, and only then are their
 * sources removed: one by one, nearly all the time would go into waiting for the disk.
 *
 * The results are those of one by one. A file that fails in a batch, perhaps only because the
 * others had the disk's space or the descriptors, is tried again alone. A signal waits until the
 * sources of the finished outputs are gone. */
#ifndef BWZ_CLI_BATCH_H
#define BWZ_CLI_BATCH_H

#include "list.h"
#include "options.h"

struct batch;

/* Exits if memory is short. */
struct batch *batch_start(const struct options *options, struct listing *listing);

/* Any operand. Those that cannot wait are processed at once, after all before them. */
void batch_add(struct batch *batch, const char *path);

/* Processes the rest, and frees the batch. Returns whether all succeeded; it has complained of the
 * others. */
bool batch_finish(struct batch *batch);

#endif
