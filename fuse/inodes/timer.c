#include "inodes/timer.h"

#include <errno.h>
#include <time.h>

#include "common/threads.h"
#include "inodes/content.h"
#include "inodes/open_list.h"

static struct {
    pthread_mutex_t lock;
    pthread_cond_t stop_requested;
    bool stops;
    uint32_t checkpoint_seconds;
    pthread_t thread;
} timer = {.lock = PTHREAD_MUTEX_INITIALIZER, .stop_requested = PTHREAD_COND_INITIALIZER};

/* After a failure the data stays in memory, and the writer hears of it at fsync or close. */
static void take_checkpoint(struct inode *inode)
{
    share_content(inode);
    lock_attributes(inode);
    const bool is_being_written = inode->file && inode->writers > 0;
    unlock_attributes(inode);
    if (is_being_written)
        BWZ_File_checkpoint(inode->file);
    content_unlock(inode);
}

static void close_if_deleted(struct inode *inode)
{
    struct stat status;
    lock_attributes(inode);
    const bool is_deleted =
        inode->fd >= 0 && fstat(inode->fd, &status) == 0 && status.st_nlink == 0;
    unlock_attributes(inode);
    if (is_deleted)
        content_close_if_idle(inode);
}

static void visit_all(enum use use, void (*visit)(struct inode *inode))
{
    struct inode *inode;
    for (size_t left = open_list_length(use); left > 0 && (inode = open_list_next(use)); left--) {
        visit(inode);
        node_release(&inode->node);
    }
}

/* Returns false when it is to stop. */
static bool sleep_until(const struct timespec *due)
{
    pthread_mutex_lock(&timer.lock);
    while (!timer.stops && pthread_cond_clockwait(&timer.stop_requested, &timer.lock,
                                                  CLOCK_MONOTONIC, due) != ETIMEDOUT)
        continue;
    const bool goes_on = !timer.stops;
    pthread_mutex_unlock(&timer.lock);
    return goes_on;
}

/* The ticks keep to their schedule, however long the work of one takes. */
static void *run_timer(void *unused)
{
    struct timespec due;
    clock_gettime(CLOCK_MONOTONIC, &due);
    for (uint64_t tick = 1; due.tv_sec++, sleep_until(&due); tick++) {
        if (tick % timer.checkpoint_seconds == 0)
            visit_all(USE_WRITING, take_checkpoint);
        visit_all(USE_IDLE, close_if_deleted);
    }
    return unused;
}

bool timer_start(uint32_t checkpoint_seconds)
{
    timer.checkpoint_seconds = checkpoint_seconds;
    return start_thread(&timer.thread, run_timer, NULL);
}

void timer_stop(void)
{
    pthread_mutex_lock(&timer.lock);
    timer.stops = true;
    pthread_cond_signal(&timer.stop_requested);
    pthread_mutex_unlock(&timer.lock);
    pthread_join(timer.thread, NULL);
}
