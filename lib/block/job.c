#include "block/job.h"

#include <stdlib.h>

struct job *bwz_job_take(struct job_queue *queue)
{
    struct job *job = queue->spares;
    if (!job)
        return calloc(1, sizeof *job);
    queue->spares = job->next;
    *job = (struct job){.content = job->content, .payload = job->payload, .copies = job->copies};
    job->content.size = job->payload.size = job->copies.size = 0;
    return job;
}

void bwz_job_give_back(struct job_queue *queue, struct job *job)
{
    if (!job)
        return;
    job->next = queue->spares;
    queue->spares = job;
}

void bwz_job_append(struct job_queue *queue, struct job *job)
{
    job->next = NULL;
    *(queue->last ? &queue->last->next : &queue->first) = job;
    queue->last = job;
    queue->count++;
}

static void run_encoding(struct task *task, struct worker *worker)
{
    struct job *job = (struct job *)task;
    if (job->keeps_content)
        job->status = bwz_buffer_append(&job->payload, buffer_span(&job->content), 0);
    if (job->status == BWZ_OK)
        job->status = bwz_block_encode(job->keeps_content ? &job->payload : &job->content,
                                       &job->method, &job->info, worker);
    if (job->status == BWZ_OK && is_segment_job(job))
        job->status = bwz_copies_encode(&job->copies, &job->segment, &job->copies_info, worker);
}

static bwz_status decode_segment(struct job *job, struct worker *worker)
{
    struct buffer decoded = {0};
    const bwz_status status =
        bwz_segment_decode(&decoded, &job->copies_info, &job->copies, job->dictionary, worker);
    swap_buffers(&job->copies, &decoded);
    bwz_buffer_free(&decoded);
    TRY(status);
    return bwz_block_decode(&job->info, &job->payload, &job->content, worker);
}

static void run_decoding(struct task *task, struct worker *worker)
{
    struct job *job = (struct job *)task;
    job->status = is_segment_job(job)
                      ? decode_segment(job, worker)
                      : bwz_block_decode(&job->info, &job->payload, &job->content, worker);
}

void bwz_job_encode(struct job_queue *queue, struct job *job, bool wake)
{
    job->task.run = run_encoding;
    bwz_job_append(queue, job);
    bwz_pool_submit(queue->pool, &job->task, wake);
}

void bwz_job_decode(struct job_queue *queue, struct job *job, bool wake)
{
    job->task.run = run_decoding;
    bwz_job_append(queue, job);
    bwz_pool_submit(queue->pool, &job->task, wake);
}

struct job *bwz_job_oldest(struct job_queue *queue, bool wait)
{
    struct job *job = queue->first;
    if (!job)
        return NULL;
    if (wait)
        bwz_pool_wait(queue->pool, &job->task);
    return wait || bwz_pool_is_done(queue->pool, &job->task) ? job : NULL;
}

void bwz_job_retire(struct job_queue *queue)
{
    struct job *job = queue->first;
    queue->first = job->next;
    if (!queue->first)
        queue->last = NULL;
    queue->count--;
    bwz_job_give_back(queue, job);
}

void bwz_jobs_cancel(struct job_queue *queue)
{
    /* The newest first, so that none starts while an older one is awaited. */
    for (size_t left = queue->count; left > 0; left--) {
        struct job *job = queue->first;
        for (size_t i = 1; i < left; i++)
            job = job->next;
        bwz_pool_cancel(queue->pool, &job->task);
    }
    while (queue->first)
        bwz_job_retire(queue);
}

void bwz_jobs_free_spares(struct job_queue *queue)
{
    while (queue->spares) {
        struct job *job = queue->spares;
        queue->spares = job->next;
        bwz_buffer_free(&job->content);
        bwz_buffer_free(&job->payload);
        bwz_buffer_free(&job->copies);
        free(job);
    }
}

struct span bwz_job_payload(const struct job *job)
{
    const struct buffer *holder =
        job->keeps_content && job->info.kind == BLOCK_CODED ? &job->payload : &job->content;
    return (struct span){holder->data, (size_t)job->info.payload_size};
}
