#include "nodes/workqueue.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/queue.h>
#include <time.h>

#include "common/threads.h"
#include "nodes/lock_order.h"

enum { MOST_WORKERS = 64, SECOND = 1000000000, PATIENCE = SECOND / 20 };

struct entry {
    STAILQ_ENTRY(entry) link;
    uint64_t due;
    work_function *work;
    uint64_t subject;
    char name[];
};

STAILQ_HEAD(queue, entry);

static struct {
    pthread_mutex_t lock;
    pthread_cond_t has_news;
    struct queue queues[WORK_DELAYS]; /* each has one delay, and so is in order */
    pthread_t workers[MOST_WORKERS];
    size_t worker_count, busy_count;
    uint64_t last_start;
    bool stops;
} workqueue = {.lock = PTHREAD_MUTEX_INITIALIZER,
               .has_news = PTHREAD_COND_INITIALIZER,
               .queues = {STAILQ_HEAD_INITIALIZER(workqueue.queues[WORK_NOW]),
                          STAILQ_HEAD_INITIALIZER(workqueue.queues[WORK_IN_A_SECOND])}};

static uint64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

static uint64_t first_due(const struct queue *queue)
{
    return STAILQ_EMPTY(queue) ? UINT64_MAX : STAILQ_FIRST(queue)->due;
}

/* Gives NULL when it is time to stop. */
static struct entry *await_entry(bool is_in_stride)
{
    for (; !workqueue.stops; is_in_stride = false) {
        struct queue *queue = &workqueue.queues[WORK_NOW];
        if (first_due(&workqueue.queues[WORK_IN_A_SECOND]) < first_due(queue))
            queue = &workqueue.queues[WORK_IN_A_SECOND];
        const bool holds_back = !is_in_stride && workqueue.busy_count > 0;
        const uint64_t due =
            MAX(first_due(queue), holds_back ? workqueue.last_start + PATIENCE : 0);
        struct entry *entry = STAILQ_FIRST(queue);
        if (entry && due <= now()) {
            STAILQ_REMOVE_HEAD(queue, link);
            return entry;
        }
        const struct timespec until = {(time_t)(due / SECOND), (long)(due % SECOND)};
        if (entry)
            pthread_cond_clockwait(&workqueue.has_news, &workqueue.lock, CLOCK_MONOTONIC, &until);
        else
            pthread_cond_wait(&workqueue.has_news, &workqueue.lock);
    }
    return NULL;
}

static void *run_worker(void *unused);

static bool add_worker(void)
{
    const bool has_started =
        workqueue.worker_count < MOST_WORKERS &&
        start_thread(&workqueue.workers[workqueue.worker_count], run_worker, NULL);
    workqueue.worker_count += has_started;
    return has_started;
}

static void *run_worker(void *unused)
{
    lock_mutex(&workqueue.lock, RANK_LISTS);
    for (struct entry *entry = await_entry(false); entry; entry = await_entry(true)) {
        workqueue.last_start = now();
        if (++workqueue.busy_count == workqueue.worker_count)
            add_worker();
        unlock_mutex(&workqueue.lock, RANK_LISTS);
        entry->work(entry->subject, entry->name);
        free(entry);
        lock_mutex(&workqueue.lock, RANK_LISTS);
        workqueue.busy_count--;
    }
    unlock_mutex(&workqueue.lock, RANK_LISTS);
    return unused;
}

bool queue_work(enum work_delay time, work_function *work, uint64_t subject, const char *name)
{
    const size_t size = strlen(name) + 1;
    struct entry *entry = malloc(sizeof *entry + size);
    if (!entry)
        return false;
    *entry = (struct entry){.work = work, .subject = subject};
    memcpy(entry->name, name, size);
    lock_mutex(&workqueue.lock, RANK_LISTS);
    entry->due = now() + (time == WORK_NOW ? 0 : SECOND);
    if (STAILQ_EMPTY(&workqueue.queues[time]))
        pthread_cond_broadcast(&workqueue.has_news);
    if (workqueue.stops)
        free(entry);
    else
        STAILQ_INSERT_TAIL(&workqueue.queues[time], entry, link);
    unlock_mutex(&workqueue.lock, RANK_LISTS);
    return true;
}

bool workqueue_start(void)
{
    lock_mutex(&workqueue.lock, RANK_LISTS);
    const bool has_started = add_worker();
    unlock_mutex(&workqueue.lock, RANK_LISTS);
    return has_started;
}

void workqueue_stop(void)
{
    lock_mutex(&workqueue.lock, RANK_LISTS);
    const size_t workers = workqueue.stops ? 0 : workqueue.worker_count;
    workqueue.stops = true;
    pthread_cond_broadcast(&workqueue.has_news);
    for (struct queue *queue = workqueue.queues; queue < workqueue.queues + WORK_DELAYS; queue++) {
        for (struct entry *entry; (entry = STAILQ_FIRST(queue)); free(entry))
            STAILQ_REMOVE_HEAD(queue, link);
    }
    unlock_mutex(&workqueue.lock, RANK_LISTS);
    for (size_t i = 0; i < workers; i++)
        pthread_join(workqueue.workers[i], NULL);
}
