#include "stream/pipeline.h"

#include <assert.h>

bwz_status bwz_pipeline_start(struct pipeline *pipeline, unsigned workers)
{
    if (pipeline->jobs.pool && pipeline->workers == workers)
        return BWZ_OK;
    bwz_pipeline_free(pipeline);
    pipeline->workers = workers;
    pipeline->jobs.pool = bwz_pool_create(workers, MAX(workers, 1));
    return pipeline->jobs.pool ? BWZ_OK : BWZ_NO_MEMORY;
}

void bwz_pipeline_cancel(struct pipeline *pipeline)
{
    bwz_job_give_back(&pipeline->jobs, pipeline->filling);
    pipeline->filling = NULL;
    bwz_jobs_cancel(&pipeline->jobs);
}

void bwz_pipeline_free(struct pipeline *pipeline)
{
    bwz_pipeline_cancel(pipeline);
    bwz_jobs_free_spares(&pipeline->jobs);
    bwz_pool_free(pipeline->jobs.pool);
    *pipeline = (struct pipeline){0};
}

void bwz_pipeline_share_last_round(struct pipeline *pipeline, uint64_t total, size_t block_size)
{
    assert(block_size > 0);
    if (pipeline->workers < 2)
        return;
    const uint64_t round = (total - 1) % ((uint64_t)pipeline->workers * block_size) + 1;
    size_t later = pipeline->jobs.count;
    for (struct job *job = pipeline->jobs.first; job; job = job->next) {
        const uint64_t size = --later == 0 ? (round - 1) % block_size + 1 : block_size;
        if (later * (uint64_t)block_size < round)
            bwz_pool_promise(pipeline->jobs.pool, &job->task,
                             (unsigned)((pipeline->workers * size + round / 2) / round));
    }
}

static size_t job_memory(const struct job *job)
{
    return sizeof *job + job->content.capacity + job->payload.capacity + job->copies.capacity;
}

size_t bwz_pipeline_memory(const struct pipeline *pipeline)
{
    struct pool *pool = pipeline->jobs.pool;
    if (!pool)
        return 0;
    size_t total = pipeline->filling ? job_memory(pipeline->filling) : 0;
    for (struct job *job = pipeline->jobs.first; job; job = job->next) {
        /* Until then, its buffers are the worker's to change. */
        bwz_pool_wait(pool, &job->task);
        total += job_memory(job);
    }
    for (const struct job *job = pipeline->jobs.spares; job; job = job->next)
        total += job_memory(job);
    return total + bwz_pool_memory(pool);
}
