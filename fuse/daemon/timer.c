#include "daemon/timer.h"

#include <errno.h>
#include <sys/param.h>
#include <time.h>

#include "caches/invalidation.h"
#include "common/threads.h"
#include "content/attributes.h"
#include "content/content.h"
#include "content/open_list.h"
#include "nodes/kernel.h"
#include "nodes/workqueue.h"
#include "packs/open_packs.h"

static struct {
    pthread_mutex_t lock;
    pthread_cond_t stop_requested;
    bool stops, is_read_only;
    uint32_t checkpoint_seconds;
    pthread_t thread;
} timer = {.lock = PTHREAD_MUTEX_INITIALIZER, .stop_requested = PTHREAD_COND_INITIALIZER};

/* After a failure the data stays in memory, and the writer hears of it at fsync or close. */
static void take_checkpoint(uint64_t address, const char *unused)
{
    (void)unused;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): ask_for_checkpoint has retained it. */
    struct inode *inode = (struct inode *)(uintptr_t)address;
    lock_content_shared(inode);
    lock_attributes(inode);
    const bool is_being_written = inode->content.file && inode->attributes.writers > 0;
    unlock_attributes(inode);
    if (is_being_written)
        BWZ_File_checkpoint(inode->content.file);
    unlock_content(inode);
    inode->content.awaits_checkpoint = false;
    node_release(&inode->node);
}

/* A file can be locked for as long as its compaction takes. The others must not wait for that. */
static void ask_for_checkpoint(struct inode *inode)
{
    if (atomic_exchange(&inode->content.awaits_checkpoint, true))
        return;
    node_retain(&inode->node);
    if (!queue_work(WORK_NOW, take_checkpoint, (uintptr_t)inode, ""))
        take_checkpoint((uintptr_t)inode, "");
}

static void close_if_unwanted(struct inode *inode)
{
    struct stat status;
    lock_attributes(inode);
    const bool is_gone =
        inode->content.fd >= 0 && fstat(inode->content.fd, &status) == 0 && status.st_nlink == 0;
    unlock_attributes(inode);
    if (is_gone || inode->node.is_foreign)
        content_close_if_idle(inode);
}

static void drop_pages(uint64_t id, const char *unused)
{
    (void)unused;
    kernel_drop_pages(id);
}

/* One who reads through a mapping never asks whether the file has changed, and one who writes
 * through a mapping, or asynchronously, causes no event before closing. */
static void look_for_change(struct inode *inode)
{
    struct stat status;
    lock_attributes(inode);
    const bool has_changed = inode->content.fd >= 0 && fstat(inode->content.fd, &status) == 0 &&
                             notice_change(inode, &status);
    unlock_attributes(inode);
    if (has_changed)
        queue_work(WORK_NOW, drop_pages, id_of(&inode->node), "");
}

static void drop_dead_names(uint64_t address, const char *unused)
{
    (void)unused;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): check_spare_file has retained it. */
    struct node *node = (struct node *)(uintptr_t)address;
    check_names(node);
    node_release(node);
}

static bool is_deleted(struct node *node)
{
    struct stat status;
    const int fd = node_open(node);
    const bool is = fd >= 0 && fstat(fd, &status) == 0 && status.st_nlink == 0;
    if (fd >= 0)
        node_close(node);
    return is;
}

/* Without a watch nothing says that a file which we hold open has been deleted. */
static void check_spare_file(struct node *node)
{
    if (inode_of(node)->cache.quiet_since != 0 || !is_deleted(node))
        return;
    node_retain(node);
    if (!queue_work(WORK_NOW, drop_dead_names, (uintptr_t)node, ""))
        node_release(node);
}

static void check_spare_directory(struct node *node)
{
    if (is_deleted(node))
        node_shut(node);
}

static void visit_spares(enum spare_kind kind, void (*visit)(struct node *node))
{
    enum { MOST_IN_A_TICK = 256 };
    const size_t count = node_spare_count(kind);
    struct node *node;
    for (size_t left = MIN(count, MOST_IN_A_TICK); left > 0 && (node = node_next_spare(kind));
         left--) {
        visit(node);
        node_release(node);
    }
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
            visit_all(USE_WRITING, ask_for_checkpoint);
        if (timer.is_read_only) {
            visit_all(USE_READING, look_for_change);
            visit_all(USE_IDLE, look_for_change);
            visit_spares(SPARE_FILES, check_spare_file);
        }
        visit_spares(SPARE_DIRECTORIES, check_spare_directory);
        visit_all(USE_IDLE, close_if_unwanted);
        close_foreign_packs();
    }
    return unused;
}

bool timer_start(uint32_t checkpoint_seconds, bool is_read_only)
{
    timer.is_read_only = is_read_only;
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
