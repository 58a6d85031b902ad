/* Judging a filter by compressing a sample. */
#ifndef BWZ_BLOCK_FILTERS_TRIAL_H
#define BWZ_BLOCK_FILTERS_TRIAL_H

#include "base/pool.h"

/* About the size of `bytes` at the default level. They must not lie in the worker's buffers. */
bwz_status bwz_trial_size(struct span bytes, struct worker *worker, size_t *size);

#endif
