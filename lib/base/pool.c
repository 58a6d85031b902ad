#include "base/pool.h"

#include <stdlib.h>

#include "base/thread.h"

struct loop {
    loop_step *step;
    void *context;
    size_t count;
    size_t started;
    unsigned running;
    bwz_status status;
    struct loop *next;
};

/* `lock` guards everything here, the queued tasks' state, and the loops. It is released while a
 * task or a step runs. */
struct pool {
    pthread_mutex_t lock;
    pthread_cond_t work;     /* idle threads wait here */
    pthread_cond_t progress; /* a task or a step ended */
    struct task *first, *last;
    struct loop *loops;
    unsigned seats, seats_taken;
    unsigned narrowings;
    unsigned claims; /* waiters who want a seat; they go before the pool's threads */
    unsigned thread_limit, thread_count, idle_count;
    bool stopping;
    pthread_t *threads;
    /* A stack, so that a pool that is seldom full touches few workspaces. */
    struct worker *workers;
    unsigned free_workers;
};

static void *thread_main(void *argument);

static void add_thread(struct pool *pool)
{
    if (pool->thread_count < pool->thread_limit &&
        start_thread(&pool->threads[pool->thread_count], thread_main, pool))
        pool->thread_count++;
}

static unsigned open_seats(const struct pool *pool)
{
    return pool->narrowings > 0 && pool->thread_limit > 0 ? pool->thread_limit : pool->seats;
}

static bool has_free_seat(const struct pool *pool)
{
    return pool->seats_taken + pool->claims < open_seats(pool);
}

static struct loop *open_loop(const struct pool *pool)
{
    struct loop *loop = pool->loops;
    while (loop && loop->started == loop->count)
        loop = loop->next;
    return loop;
}

/* Brings in one more thread if there is work and a seat for it. That thread does the same. */
static void recruit(struct pool *pool)
{
    if (!has_free_seat(pool) || (!pool->first && !open_loop(pool)))
        return;
    if (pool->idle_count > 0)
        pthread_cond_signal(&pool->work);
    else
        add_thread(pool);
}

static void unqueue(struct pool *pool, struct task *task)
{
    struct task *before = NULL;
    struct task **link = &pool->first;
    while (*link != task) {
        before = *link;
        link = &before->next;
    }
    *link = task->next;
    if (pool->last == task)
        pool->last = before;
}

static void run_task(struct pool *pool, struct task *task)
{
    unqueue(pool, task);
    task->state = TASK_RUNNING;
    pool->seats_taken++;
    struct worker worker = pool->workers[--pool->free_workers];
    worker.pool = pool;
    worker.task = task;
    recruit(pool);

    pthread_mutex_unlock(&pool->lock);
    task->run(task, &worker);
    pthread_mutex_lock(&pool->lock);

    pool->workers[pool->free_workers++] = worker;
    pool->seats_taken--;
    task->state = TASK_IDLE;
    pthread_cond_broadcast(&pool->progress);
}

static void run_step(struct pool *pool, struct loop *loop, struct buffer *scratch)
{
    const size_t index = loop->started++;
    loop->running++;
    recruit(pool);

    pthread_mutex_unlock(&pool->lock);
    const bwz_status status = loop->step(loop->context, index, scratch);
    pthread_mutex_lock(&pool->lock);

    loop->running--;
    if (status != BWZ_OK) {
        loop->status = status;
        loop->started = loop->count;
    }
}

static void *thread_main(void *argument)
{
    struct pool *pool = argument;
    struct buffer scratch = {0};
    pthread_mutex_lock(&pool->lock);
    while (!pool->stopping) {
        struct loop *loop = open_loop(pool);
        if (has_free_seat(pool) && pool->first) {
            run_task(pool, pool->first);
        } else if (has_free_seat(pool) && loop) {
            pool->seats_taken++;
            run_step(pool, loop, &scratch);
            pool->seats_taken--;
            pthread_cond_broadcast(&pool->progress);
        } else {
            pool->idle_count++;
            pthread_cond_wait(&pool->work, &pool->lock);
            pool->idle_count--;
        }
    }
    pthread_mutex_unlock(&pool->lock);
    bwz_buffer_free(&scratch);
    return NULL;
}

struct pool *bwz_pool_create(unsigned threads, unsigned seats)
{
    struct pool *pool = malloc(sizeof *pool);
    if (!pool)
        return NULL;
    *pool = (struct pool){
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .work = PTHREAD_COND_INITIALIZER,
        .progress = PTHREAD_COND_INITIALIZER,
        .seats = seats,
        .thread_limit = threads,
        .threads = calloc(seats, sizeof *pool->threads),
        .workers = calloc(seats, sizeof *pool->workers),
    };
    if (!pool->threads || !pool->workers) {
        bwz_pool_free(pool);
        return NULL;
    }
    pool->free_workers = seats;
    return pool;
}

void bwz_pool_free(struct pool *pool)
{
    if (!pool)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_cond_broadcast(&pool->work);
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 0; i < pool->thread_count; i++)
        pthread_join(pool->threads[i], NULL);
    for (unsigned i = 0; i < pool->free_workers; i++)
        bwz_worker_free(&pool->workers[i]);
    pthread_cond_destroy(&pool->work);
    pthread_cond_destroy(&pool->progress);
    pthread_mutex_destroy(&pool->lock);
    free(pool->threads);
    free(pool->workers);
    free(pool);
}

size_t bwz_pool_memory(struct pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    size_t total = sizeof *pool + pool->seats * (sizeof *pool->threads + sizeof *pool->workers);
    for (unsigned i = 0; i < pool->free_workers; i++)
        total += pool->workers[i].workspace.capacity + pool->workers[i].scratch.capacity;
    pthread_mutex_unlock(&pool->lock);
    return total;
}

void bwz_pool_narrow(struct pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    pool->narrowings++;
    pthread_mutex_unlock(&pool->lock);
}

void bwz_pool_widen(struct pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    pool->narrowings--;
    pthread_cond_broadcast(&pool->progress);
    recruit(pool);
    pthread_mutex_unlock(&pool->lock);
}

void bwz_pool_submit(struct pool *pool, struct task *task, bool wake)
{
    pthread_mutex_lock(&pool->lock);
    task->state = TASK_QUEUED;
    task->promised_threads = 0;
    task->next = NULL;
    *(pool->last ? &pool->last->next : &pool->first) = task;
    pool->last = task;
    if (wake)
        recruit(pool);
    pthread_mutex_unlock(&pool->lock);
}

void bwz_pool_promise(struct pool *pool, struct task *task, unsigned threads)
{
    pthread_mutex_lock(&pool->lock);
    task->promised_threads = threads;
    pthread_mutex_unlock(&pool->lock);
}

bool bwz_pool_is_done(struct pool *pool, const struct task *task)
{
    pthread_mutex_lock(&pool->lock);
    const bool done = task->state == TASK_IDLE;
    pthread_mutex_unlock(&pool->lock);
    return done;
}

void bwz_pool_wait(struct pool *pool, struct task *task)
{
    pthread_mutex_lock(&pool->lock);
    pool->claims++;
    while (task->state == TASK_QUEUED && pool->seats_taken >= open_seats(pool))
        pthread_cond_wait(&pool->progress, &pool->lock);
    pool->claims--;
    if (task->state == TASK_QUEUED)
        run_task(pool, task);
    recruit(pool);
    while (task->state != TASK_IDLE)
        pthread_cond_wait(&pool->progress, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
}

void bwz_pool_cancel(struct pool *pool, struct task *task)
{
    pthread_mutex_lock(&pool->lock);
    if (task->state == TASK_QUEUED) {
        unqueue(pool, task);
        task->state = TASK_IDLE;
    }
    while (task->state != TASK_IDLE)
        pthread_cond_wait(&pool->progress, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
}

bwz_status bwz_worker_loop(struct worker *worker, size_t count, loop_step *step, void *context)
{
    struct pool *pool = worker->pool;
    if (!pool || pool->thread_limit == 0 || count < 2) {
        for (size_t i = 0; i < count; i++)
            TRY(step(context, i, &worker->scratch));
        return BWZ_OK;
    }

    struct loop loop = {.step = step, .context = context, .count = count};
    pthread_mutex_lock(&pool->lock);
    /* At the tail: helpers serve the oldest block first, since output waits for it. */
    struct loop **link = &pool->loops;
    while (*link)
        link = &(*link)->next;
    *link = &loop;

    while (loop.started < loop.count)
        run_step(pool, &loop, &worker->scratch);
    while (loop.running > 0)
        pthread_cond_wait(&pool->progress, &pool->lock);

    for (link = &pool->loops; *link != &loop;)
        link = &(*link)->next;
    *link = loop.next;
    pthread_mutex_unlock(&pool->lock);
    return loop.status;
}

unsigned bwz_worker_width(const struct worker *worker)
{
    struct pool *pool = worker->pool;
    if (!pool)
        return 1;
    pthread_mutex_lock(&pool->lock);
    /* Queued tasks go before loops. */
    unsigned others = pool->seats_taken - 1;
    for (const struct task *task = pool->first; task && others < pool->thread_limit;
         task = task->next)
        others++;
    const unsigned promised = worker->task->promised_threads;
    pthread_mutex_unlock(&pool->lock);
    return MAX(others < pool->thread_limit ? pool->thread_limit - others : 1, promised);
}

void bwz_worker_free(struct worker *worker)
{
    bwz_buffer_free(&worker->workspace);
    bwz_buffer_free(&worker->scratch);
}
