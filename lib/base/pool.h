/* The worker pool: tasks in first-come order, and loops that idle threads help with.
 *
 * A pool has a fixed number of seats, which bounds both the running tasks and the workspaces that
 * they use. Threads start only when there is work for them, and whoever waits for a task that has
 * not started runs it. So a pool works with no threads at all, and when none can be created. */
#ifndef BWZ_BASE_POOL_H
#define BWZ_BASE_POOL_H

#include "base/buffer.h"

struct pool;
struct task;

/* What a running task may use. The buffers are reused, since fresh memory costs page faults. */
struct worker {
    struct pool *pool;       /* NULL: loops run in the calling thread alone */
    const struct task *task; /* that it runs for the pool */
    struct buffer workspace; /* a few times the block size */
    struct buffer scratch;   /* for one step of a loop */
};

enum task_state { TASK_IDLE, TASK_QUEUED, TASK_RUNNING };

/* The owner sets `run`; the rest belongs to the pool's lock. */
struct task {
    void (*run)(struct task *task, struct worker *worker);
    enum task_state state;
    unsigned promised_threads;
    struct task *next;
};

/* `seats` is at least 1 and at least `threads`. Returns NULL when memory is short. */
struct pool *bwz_pool_create(unsigned threads, unsigned seats);

/* Every task must be idle. Accepts NULL. */
void bwz_pool_free(struct pool *pool);

/* The bytes that the pool holds, with the workspaces that no task is using. */
size_t bwz_pool_memory(struct pool *pool);

/* Between these two, a pool with threads has only as many seats as threads. That is for a caller
 * who keeps them all busy: one more task would only compete with them, and need a workspace. */
void bwz_pool_narrow(struct pool *pool);
void bwz_pool_widen(struct pool *pool);

/* Queues the task. With `wake` false no thread is woken for it: the caller will soon wait. */
void bwz_pool_submit(struct pool *pool, struct task *task, bool wake);

/* Says that so many threads will soon be free for the task's loops, whatever they do now. */
void bwz_pool_promise(struct pool *pool, struct task *task, unsigned threads);

bool bwz_pool_is_done(struct pool *pool, const struct task *task);
void bwz_pool_wait(struct pool *pool, struct task *task);

/* Withdraws a queued task, or waits for a running one. */
void bwz_pool_cancel(struct pool *pool, struct task *task);

typedef bwz_status loop_step(void *context, size_t index, struct buffer *scratch);

/* Calls `step` for each index below `count`, on this thread and on idle ones. Stops early at a
 * failure, and returns it. */
bwz_status bwz_worker_loop(struct worker *worker, size_t count, loop_step *step, void *context);

/* How many threads could share a loop that started now, or are promised; at least 1. */
unsigned bwz_worker_width(const struct worker *worker);

void bwz_worker_free(struct worker *worker);

#endif
