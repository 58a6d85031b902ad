#include "deferral/queue.h"

/* Each keeps its inode in memory, which is about 700 bytes. */
enum { MOST_QUEUED = 1 << 15 };

static struct {
    pthread_mutex_t lock;
    TAILQ_HEAD(, inode) inodes;
    size_t count;
    _Atomic uint64_t counted_bytes;   /* the sum of the inodes' own */
    _Atomic uint64_t left_over_bytes; /* since the last walk began */
    _Atomic uint64_t earlier_bytes;   /* those left over before, while that walk goes on */
    atomic_bool has_overflowed;
} queue = {.lock = PTHREAD_MUTEX_INITIALIZER, .inodes = TAILQ_HEAD_INITIALIZER(queue.inodes)};

static void lock_queue(void)
{
    lock_mutex(&queue.lock, RANK_LISTS);
}

static void unlock_queue(void)
{
    unlock_mutex(&queue.lock, RANK_LISTS);
}

uint64_t waiting_bytes(void)
{
    return queue.counted_bytes + queue.left_over_bytes + queue.earlier_bytes;
}

static void set_bytes(struct inode *inode, uint64_t bytes)
{
    ASSERT_HELD(RANK_LISTS);
    assert(queue.counted_bytes >= inode->waiting.bytes);
    queue.counted_bytes += bytes - inode->waiting.bytes;
    inode->waiting.bytes = bytes;
}

void count_more(struct inode *inode, uint64_t bytes)
{
    lock_queue();
    set_bytes(inode, inode->waiting.bytes + bytes);
    unlock_queue();
}

void count_anew(struct inode *inode, uint64_t bytes)
{
    lock_queue();
    set_bytes(inode, bytes);
    unlock_queue();
}

bool is_stuck(const struct inode *inode)
{
    lock_queue();
    const bool is = inode->waiting.is_stuck;
    unlock_queue();
    return is;
}

void note_stuck(struct inode *inode)
{
    lock_queue();
    inode->waiting.is_stuck = true;
    unlock_queue();
}

/* Returns whether it was in. The caller then has the queue's reference. */
static bool take_out(struct inode *inode)
{
    ASSERT_HELD(RANK_LISTS);
    if (!inode->waiting.is_queued)
        return false;
    TAILQ_REMOVE(&queue.inodes, inode, waiting.link);
    queue.count--;
    inode->waiting.is_queued = false;
    return true;
}

static void leave_over(struct inode *inode)
{
    queue.left_over_bytes += inode->waiting.bytes;
    set_bytes(inode, 0);
}

static void put_in(struct inode *inode, uint64_t bytes, double due, bool comes_first)
{
    const bool has_reference = take_out(inode);
    set_bytes(inode, bytes);
    inode->waiting.is_stuck = false;
    if (queue.count == MOST_QUEUED) {
        leave_over(inode);
        queue.has_overflowed = true;
        return;
    }
    if (!has_reference)
        node_retain(&inode->node);
    if (comes_first)
        TAILQ_INSERT_HEAD(&queue.inodes, inode, waiting.link);
    else
        TAILQ_INSERT_TAIL(&queue.inodes, inode, waiting.link);
    queue.count++;
    inode->waiting.is_queued = true;
    inode->waiting.due = due;
}

void queue_file(struct inode *inode, uint64_t bytes, double due)
{
    lock_queue();
    put_in(inode, bytes, due, false);
    unlock_queue();
}

void queue_found_file(struct inode *inode, uint64_t bytes, double due)
{
    const bool is_due = due <= monotonic_seconds();
    lock_queue();
    if (!inode->waiting.is_queued && !inode->waiting.is_taken) {
        queue.earlier_bytes -= bytes < queue.earlier_bytes ? bytes : queue.earlier_bytes;
        put_in(inode, bytes, due, is_due);
    }
    unlock_queue();
}

void unqueue_file(struct inode *inode)
{
    lock_queue();
    const bool was_queued = take_out(inode);
    set_bytes(inode, 0);
    inode->waiting.is_stuck = false;
    unlock_queue();
    if (was_queued)
        node_release(&inode->node);
}

static struct inode *first_due(double time)
{
    /* One may have been queued again before its converter has noticed the writer. */
    struct inode *inode = TAILQ_FIRST(&queue.inodes);
    while (inode && inode->waiting.is_taken)
        inode = TAILQ_NEXT(inode, waiting.link);
    return inode && inode->waiting.due <= time ? inode : NULL;
}

bool has_due_file(double time)
{
    lock_queue();
    const bool has = first_due(time) != NULL;
    unlock_queue();
    return has;
}

struct inode *take_due_file(double time)
{
    lock_queue();
    struct inode *inode = first_due(time);
    if (inode) {
        take_out(inode);
        inode->waiting.is_taken = true;
    }
    unlock_queue();
    return inode;
}

void give_back_file(struct inode *inode, enum outcome outcome)
{
    lock_queue();
    assert(inode->waiting.is_taken);
    inode->waiting.is_taken = false;
    if (!inode->waiting.is_queued && outcome == OUTCOME_FAILED)
        leave_over(inode);
    else if (!inode->waiting.is_queued && outcome == OUTCOME_DONE)
        set_bytes(inode, 0);
    unlock_queue();
    node_release(&inode->node);
}

bool is_queue_half_empty(void)
{
    lock_queue();
    const bool is = queue.count < MOST_QUEUED / 2;
    unlock_queue();
    return is;
}

bool has_overflowed(void)
{
    return queue.has_overflowed;
}

bool has_left_overs(void)
{
    return queue.left_over_bytes > 0;
}

void note_walk_start(void)
{
    lock_queue();
    queue.earlier_bytes = atomic_exchange(&queue.left_over_bytes, 0);
    queue.has_overflowed = false;
    unlock_queue();
}

void note_walk_end(void)
{
    lock_queue();
    queue.earlier_bytes = 0;
    unlock_queue();
}
