/* A stream's job queue, with the pool that serves it. */
#ifndef BWZ_STREAM_PIPELINE_H
#define BWZ_STREAM_PIPELINE_H

#include "block/job.h"

/* All zeros is a pipeline that has not started. */
struct pipeline {
    struct job_queue jobs;
    unsigned workers;
    struct job *filling; /* takes input, and is not yet in the queue */
};

/* Between frames: makes sure that the pool has this many threads. */
bwz_status bwz_pipeline_start(struct pipeline *pipeline, unsigned workers);

/* Drops the jobs, and keeps their memory and the threads. */
void bwz_pipeline_cancel(struct pipeline *pipeline);
void bwz_pipeline_free(struct pipeline *pipeline);

/* When the last block has been queued. Threads take blocks in rounds, and the last round may have
 * too few for them. Those blocks are told to count on threads that are still busy. */
void bwz_pipeline_share_last_round(struct pipeline *pipeline, uint64_t total, size_t block_size);

/* The bytes that the jobs and the pool hold, once the jobs are done. */
size_t bwz_pipeline_memory(const struct pipeline *pipeline);

/* The most jobs at a time: one for each worker, and one for the caller to fill or to empty. */
static inline size_t pipeline_depth(const struct pipeline *pipeline)
{
    return (size_t)pipeline->workers + 1;
}

#endif
