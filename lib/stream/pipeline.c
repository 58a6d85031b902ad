#include "stream/pipeline.h"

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
