/* Blocks on their way through the pool, in order. Streams and files share this pipeline. */
#ifndef BWZ_BLOCK_JOB_H
#define BWZ_BLOCK_JOB_H

#include "block/copies/segment.h"

/* From submission until the task is done, the job belongs to the pool. Encoding turns `content`
 * into the payload; with `keeps_content` it works on a copy, and the content may be read meanwhile.
 */
struct job {
    struct task task;
    struct block_method method;
    struct block_info info;
    struct buffer content;
    struct buffer payload;
    bool keeps_content;
    bwz_status status;
    uint64_t offset; /* of the content; for the job's owner */
    bool flush;      /* whether a flush point follows; for the job's owner */
    bool is_outline; /* likewise: it is part of a tar's outline, and no content */
    /* If `copies_info` is of their kind, the block is a segment's text. Encoding then also turns
     * the list in `copies` into its payload, and decoding turns that into a struct segment. */
    struct block_info copies_info;
    struct buffer copies;
    struct segment_head segment;         /* for encoding */
    const struct dictionary *dictionary; /* for decoding */
    struct job *next;
};

static inline bool is_segment_job(const struct job *job)
{
    return job->copies_info.kind == BLOCK_COPIES;
}

/* All zeros but `pool` is an empty queue. */
struct job_queue {
    struct pool *pool;
    struct job *first, *last;
    size_t count;
    struct job *spares; /* finished jobs, kept for their buffers */
};

/* An empty job that is in no queue, or NULL when memory is short. */
struct job *bwz_job_take(struct job_queue *queue);

/* Returns such a job unused. Accepts NULL. */
void bwz_job_give_back(struct job_queue *queue, struct job *job);

/* These append the job and start it. `wake` is as for bwz_pool_submit. */
void bwz_job_encode(struct job_queue *queue, struct job *job, bool wake);
void bwz_job_decode(struct job_queue *queue, struct job *job, bool wake);

/* Appends a job that needs no work. */
void bwz_job_append(struct job_queue *queue, struct job *job);

/* The oldest job, if it is done or `wait` is set; otherwise, or if there is none, NULL. */
struct job *bwz_job_oldest(struct job_queue *queue, bool wait);

/* Drops the oldest job, which is done. */
void bwz_job_retire(struct job_queue *queue);

/* Drops all jobs, done or not. */
void bwz_jobs_cancel(struct job_queue *queue);

void bwz_jobs_free_spares(struct job_queue *queue);

/* The payload of a job that has been encoded. */
struct span bwz_job_payload(const struct job *job);

#endif
