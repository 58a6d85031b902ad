#include "deferral/deferral.h"

#include <errno.h>
#include <math.h>
#include <sched.h>
#include <semaphore.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "common/threads.h"
#include "content/content.h"
#include "content/conversion.h"
#include "deferral/queue.h"
#include "deferral/walk.h"
#include "nodes/log.h"
#include "store/marks.h"
#include "store/mount_table.h"

enum {
    WAITING_SHARE = 4,
    /* A file starts plain only while this share of the allowance is left, or it would soon have to
     * be converted for its writer. */
    HEADROOM_SHARE = 8,
    SETTLING_THREADS = 8, /* small files wait for their syncs, which a journal serves together */
    RETRY_SECONDS = 600,
};

static struct {
    struct deferral_settings settings;
    atomic_bool is_on, stops;
    pthread_t thread;
    sem_t news;
    BWZ_Cache *own_cache; /* has no threads, so the idle one compresses */
    _Atomic unsigned settlings_asked, settlings_done;
    _Atomic uint64_t bytes_done;
    _Atomic uint64_t converted_count;
    _Atomic uint64_t allowance;
    _Atomic double allowance_time;
} deferral;

/* ---- Space ---- */

static uint64_t free_bytes(void)
{
    struct statvfs disk;
    return fstatvfs(root_node()->fd, &disk) != 0 ? 0
           : disk.f_blocks == 0                  ? INT64_MAX
                                                 : (uint64_t)disk.f_bavail * disk.f_frsize;
}

/* What may wait. Writing plain files does not change it, so it is not asked for at each write. */
static uint64_t allowance(void)
{
    const double lifetime_seconds = 0.005, now = monotonic_seconds();
    if (now > deferral.allowance_time + lifetime_seconds) {
        deferral.allowance = (free_bytes() + waiting_bytes()) / WAITING_SHARE;
        deferral.allowance_time = now;
    }
    return deferral.allowance;
}

static uint64_t space_of(const struct stat *status)
{
    return (uint64_t)status->st_blocks * S_BLKSIZE;
}

bool starts_plain(const struct inode *inode)
{
    if (!deferral.is_on || inode->node.is_foreign)
        return false;
    const uint64_t most = allowance();
    return waiting_bytes() < most - most / HEADROOM_SHARE;
}

/* ---- Converting ---- */

static bool is_settling(void)
{
    return deferral.settlings_asked != deferral.settlings_done;
}

struct errand {
    void *(*work)(void *argument);
    void *argument;
};

static void *run_when_idle(void *argument)
{
    const struct errand *errand = argument;
    pthread_setschedparam(pthread_self(), SCHED_IDLE, &(struct sched_param){0});
    return errand->work(errand->argument);
}

static void run_at_once(void *(*work)(void *argument), void *argument)
{
    work(argument);
}

/* On a thread of its own, since an ordinary user's cannot get its priority back; and one that the
 * scheduler starves must hold none of our locks. */
static void run_idly(void *(*work)(void *argument), void *argument)
{
    struct errand errand = {work, argument};
    pthread_t thread;
    if (!is_settling() && start_thread(&thread, run_when_idle, &errand))
        pthread_join(thread, NULL);
    else
        work(argument);
}

static bool count_progress(uint64_t bytes)
{
    deferral.bytes_done += bytes;
    return !deferral.stops;
}

static void convert(struct inode *inode, bool hurries)
{
    const struct pace pace = {hurries ? content_settings.file_options.cache : deferral.own_cache,
                              hurries ? run_at_once : run_idly, count_progress};
    int error = content_add_handle(inode, O_RDONLY);
    if (error == 0) {
        error = convert_closed_file(inode, &pace);
        content_remove_handle(inode, O_RDONLY);
        content_close_if_idle(inode);
    }
    deferral.converted_count += error == 0;
    const bool has_failed = error != 0 && error != ECANCELED && error != ESTALE;
    errno = error;
    if (has_failed && error != EAGAIN)
        log_failure(&inode->node, "stays plain for now", BWZ_ERROR_RESULT(BWZ_error_io));
    give_back_file(inode, has_failed           ? OUTCOME_FAILED
                          : error == ECANCELED ? OUTCOME_DISTURBED
                                               : OUTCOME_DONE);
}

/* ---- Writers ---- */

static bool is_plain(const struct inode *inode)
{
    return inode->content.state == CONTENT_PLAIN;
}

bool lacks_room_for(struct inode *inode, uint64_t size)
{
    if (!deferral.is_on || inode->node.is_foreign)
        return false;
    const uint64_t more = is_plain(inode) ? size : 0;
    if (waiting_bytes() + more > allowance())
        return true;
    if (more > 0)
        count_more(inode, more);
    return false;
}

/* Returns whether it is plain, and then gives its status. */
static bool measure(struct inode *inode, struct stat *status)
{
    lock_content_shared(inode);
    const bool is = is_plain(inode) && fstat(inode->content.fd, status) == 0;
    unlock_content(inode);
    return is;
}

static bool convert_now(struct inode *inode)
{
    lock_content(inode);
    const bool is_done = !is_plain(inode) || convert_for_writer(inode) == 0;
    unlock_content(inode);
    if (is_done)
        unqueue_file(inode);
    return is_done;
}

/* A write does its share, and no more. Far beyond the allowance, the files were there before, or
 * someone else has filled the disk, and that is left to the background. */
static void convert_others(uint64_t size, uint64_t more)
{
    enum { BYTES_PER_BYTE = 8 };
    const uint64_t before = waiting_bytes();
    for (struct inode *other; before / 2 <= allowance() && waiting_bytes() + more > allowance() &&
                              waiting_bytes() + BYTES_PER_BYTE * size > before &&
                              (other = take_due_file(INFINITY));)
        convert(other, true);
}

void make_room_for(struct inode *inode, uint64_t size)
{
    /* Its count may include bytes that were written over. */
    struct stat status = {0};
    const bool was_plain = measure(inode, &status);
    count_anew(inode, was_plain ? space_of(&status) : 0);
    const uint64_t more = was_plain ? size : 0;
    /* With one large file it would soon be too much again, so that is converted, and not the
     * others. */
    if (space_of(&status) + more <= allowance() / 2)
        convert_others(size, more);
    if (!was_plain)
        return;
    if (waiting_bytes() + more > allowance() && !is_stuck(inode)) {
        if (free_bytes() >= space_of(&status) && convert_now(inode))
            return;
        note_stuck(inode);
    }
    count_more(inode, more);
}

void stop_deferring_if_empty(struct inode *inode)
{
    struct stat status;
    if (deferral.is_on && measure(inode, &status) && status.st_size == 0)
        convert_now(inode);
}

static bool may_convert(const struct inode *inode, const struct stat *status)
{
    /* Only the owner can keep the time. */
    return !inode->node.is_foreign && status->st_size > 0 && status->st_nlink > 0 &&
           (geteuid() == 0 || geteuid() == status->st_uid);
}

bool is_left_plain(struct inode *inode, struct stat *status)
{
    return deferral.is_on && measure(inode, status) && may_convert(inode, status);
}

void note_written(struct inode *inode, const struct stat *status)
{
    if (!deferral.is_on)
        return;
    if (status)
        queue_file(inode, space_of(status), monotonic_seconds() + deferral.settings.delay_seconds);
    /* It may have been deleted since that status, and the queue would keep its space. */
    struct node *parent = status ? node_parent(&inode->node) : NULL;
    if (parent)
        node_release(parent);
    else
        unqueue_file(inode);
}

void note_unlinked(struct inode *inode)
{
    if (deferral.is_on)
        unqueue_file(inode);
}

/* ---- The background ---- */

static void take_found_file(struct inode *inode, const struct stat *status)
{
    /* On an overlay, a write parts the hard links of a lower layer. */
    if (!may_convert(inode, status) || (inode->node.filesystem.copies_up && status->st_nlink > 1))
        return;
    const double delay = deferral.settings.delay_seconds;
    const bool is_old = difftime(time(NULL), status->st_ctim.tv_sec) > delay;
    queue_found_file(inode, space_of(status), is_old ? 0 : monotonic_seconds() + delay);
}

static void walk(void)
{
    note_walk_start();
    walk_plain_files(take_found_file, &deferral.stops);
    note_walk_end();
}

/* The kernel does not tell us of a remount. */
static bool is_read_only(void)
{
    struct mount_options options;
    return find_bwzfs_mount(deferral.settings.mountpoint, &options) &&
           strncmp(options.text, "ro,", 3) == 0;
}

static void *convert_all(void *latest_due)
{
    for (struct inode *inode; !deferral.stops && (inode = take_due_file(*(double *)latest_due));)
        convert(inode, true);
    return NULL;
}

/* What is closed meanwhile has to wait, so that it ends however busy the mount is. */
static void settle(void)
{
    const unsigned asked = deferral.settlings_asked;
    for (bool goes_on = true; goes_on && !deferral.stops;) {
        const uint64_t before = deferral.converted_count;
        walk();
        const bool has_more = has_overflowed();
        double latest_due = monotonic_seconds() + deferral.settings.delay_seconds;
        run_on_threads(SETTLING_THREADS, convert_all, &latest_due);
        goes_on = has_more && deferral.converted_count > before;
    }
    deferral.settlings_done = asked;
}

/* Otherwise it looks a few times in a second. */
static void wake(void)
{
    if (deferral.is_on)
        sem_post(&deferral.news);
}

static void await_news(void)
{
    enum { NANOSECONDS = 1000000000, PAUSE = NANOSECONDS / 4 };
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_sec += (until.tv_nsec + PAUSE) / NANOSECONDS;
    until.tv_nsec = (until.tv_nsec + PAUSE) % NANOSECONDS;
    sem_clockwait(&deferral.news, CLOCK_MONOTONIC, &until);
}

static void *run_in_background(void *unused)
{
    double walked_at = -INFINITY;
    for (uint64_t count_at_walk = 0; !deferral.stops;) {
        const double now = monotonic_seconds();
        /* A walk that has led to nothing is not tried again at once. */
        const bool wants_walk =
            has_overflowed() && deferral.converted_count > count_at_walk
                ? is_queue_half_empty()
                : now > walked_at + RETRY_SECONDS && (has_left_overs() || walked_at < 0);
        struct inode *inode = NULL;
        if (is_settling()) {
            settle();
        } else if (wants_walk) {
            walk();
            walked_at = monotonic_seconds();
            count_at_walk = deferral.converted_count;
        } else if (has_due_file(now) && !is_read_only() && (inode = take_due_file(now))) {
            convert(inode, false);
        } else {
            await_news();
        }
    }
    return unused;
}

bool ask_to_settle(void)
{
    deferral.settlings_asked += deferral.is_on;
    wake();
    return deferral.is_on;
}

struct settling look_at_settling(void)
{
    return (struct settling){is_settling(), deferral.bytes_done};
}

bool deferral_start(const struct deferral_settings *settings)
{
    if (!can_be_marked(root_node()->fd)) {
        log_warning(root_node(), "defer needs extended attributes, so files are written directly");
        return true;
    }
    deferral.settings = *settings;
    deferral.own_cache = BWZ_createCache(settings->cache_size, 0);
    deferral.is_on = deferral.own_cache && sem_init(&deferral.news, 0, 0) == 0 &&
                     start_thread(&deferral.thread, run_in_background, NULL);
    return deferral.is_on;
}

void deferral_stop(void)
{
    if (!deferral.is_on)
        return;
    deferral.stops = true;
    wake();
    pthread_join(deferral.thread, NULL);
    BWZ_freeCache(deferral.own_cache);
}
