#include "checkpoints.h"

#include <errno.h>
#include <signal.h>
#include <time.h>

#include "nodes.h"

/* `lock` guards all that changes, and the contents' links. */
static struct {
    pthread_mutex_t lock;
    pthread_cond_t stop_requested;
    TAILQ_HEAD(, node) nodes;
    size_t count;
    bool stops;
    uint32_t seconds;
    pthread_t thread;
} timer = {.lock = PTHREAD_MUTEX_INITIALIZER,
           .stop_requested = PTHREAD_COND_INITIALIZER,
           .nodes = TAILQ_HEAD_INITIALIZER(timer.nodes)};

void checkpoints_include(struct node *node, bool is_included)
{
    pthread_mutex_lock(&timer.lock);
    if (is_included && !node->content.has_checkpoints) {
        TAILQ_INSERT_TAIL(&timer.nodes, node, content.checkpoint_link);
        timer.count++;
    } else if (!is_included && node->content.has_checkpoints) {
        TAILQ_REMOVE(&timer.nodes, node, content.checkpoint_link);
        timer.count--;
    }
    node->content.has_checkpoints = is_included;
    pthread_mutex_unlock(&timer.lock);
}

/* After a failure the data stays in memory, and the writer hears of it at fsync or close. */
static void take_checkpoint(struct content *content)
{
    pthread_rwlock_rdlock(&content->lock);
    if (content->file && content->handles > 0)
        BWZ_File_checkpoint(content->file);
    pthread_rwlock_unlock(&content->lock);
}

static void visit_all(void)
{
    for (size_t left = timer.count; left > 0 && timer.count > 0; left--) {
        struct node *node = TAILQ_FIRST(&timer.nodes);
        TAILQ_REMOVE(&timer.nodes, node, content.checkpoint_link);
        TAILQ_INSERT_TAIL(&timer.nodes, node, content.checkpoint_link);
        node_retain(node);
        pthread_mutex_unlock(&timer.lock);
        take_checkpoint(&node->content);
        node_release(node, 1);
        pthread_mutex_lock(&timer.lock);
    }
}

static void *run_timer(void *unused)
{
    pthread_mutex_lock(&timer.lock);
    while (!timer.stops) {
        struct timespec due;
        clock_gettime(CLOCK_REALTIME, &due);
        due.tv_sec += timer.seconds;
        if (pthread_cond_timedwait(&timer.stop_requested, &timer.lock, &due) == ETIMEDOUT)
            visit_all();
    }
    pthread_mutex_unlock(&timer.lock);
    return unused;
}

bool checkpoints_start(uint32_t seconds)
{
    timer.seconds = seconds;
    /* A signal must reach libfuse's loop to end it. */
    sigset_t all, saved;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    const int error = pthread_create(&timer.thread, NULL, run_timer, NULL);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    errno = error;
    return error == 0;
}

void checkpoints_stop(void)
{
    pthread_mutex_lock(&timer.lock);
    timer.stops = true;
    pthread_cond_signal(&timer.stop_requested);
    pthread_mutex_unlock(&timer.lock);
    pthread_join(timer.thread, NULL);
}
