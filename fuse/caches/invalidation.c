#include "caches/invalidation.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "caches/watches.h"
#include "common/threads.h"
#include "content/attributes.h"
#include "nodes/kernel.h"
#include "nodes/workqueue.h"
#include "packs/scan.h"
#include "store/expand.h"
#include "store/mount_table.h"

/* An inode's news. The first is told at once, and further news once a second, so that a busy file
 * stays readable. There is always a last telling with nothing new: a reply that was on its way
 * during the one before may have put old attributes back. */
enum { NEWS_PENDING = 1, NEWS_BEING_TOLD = 2 };

/* Events gather for this long, so that a busy writer does not wake us for each. */
enum { PAUSE_MILLISECONDS = 5 };

enum { WAIT_STOP, WAIT_EVENTS, WAIT_MOUNTS, WAIT_COUNT };

static struct {
    bool is_read_only, expands, is_running;
    struct pollfd waits[WAIT_COUNT];
    pthread_t thread;
    const char *store_path;
    atomic_bool awaits_survey, mounts_have_changed, has_mounts_inside;
} changes;

/* ---- Queued work ---- */

static void expire_name(uint64_t parent, const char *name)
{
    entry_name shown;
    kernel_expire_name(parent, name);
    if (changes.expands && is_archive_name(name, shown))
        kernel_expire_name(parent, shown);
}

static void expire_twice(const struct node *parent, const char *name)
{
    queue_work(WORK_NOW, expire_name, id_of(parent), name);
    queue_work(WORK_IN_A_SECOND, expire_name, id_of(parent), name);
}

void report_stale_name(const struct node *parent, const char *name)
{
    if (changes.is_running)
        expire_twice(parent, name);
}

/* Our own renames are in the node's names already, so they cost the kernel nothing here. */
static void check_name(struct node *node, struct node *parent, const char *name)
{
    const int directory = node_open(parent);
    const bool is_unknown = directory < 0 && errno != ESTALE;
    const bool holds = directory >= 0 && node_is_at(node, directory, name);
    if (directory >= 0)
        node_close(parent);
    entry_name shown;
    const bool is_expanded = node->identity.is_expanded && is_archive_name(name, shown);
    /* On a writable mount the name may be in the middle of a change of ours. */
    if (holds || !changes.is_read_only || is_unknown) {
        if (!holds || is_expanded)
            expire_name(id_of(parent), name);
        return;
    }
    /* With no name left it stays open, for as long as someone has it open on the mount. */
    if (node_open(node) >= 0) {
        node_rename(node, parent, name, NULL, NULL);
        node_close(node);
    }
    kernel_drop_name(id_of(parent), is_expanded ? shown : name);
    queue_work(WORK_IN_A_SECOND, expire_name, id_of(parent), name);
}

void check_names(struct node *node)
{
    ASSERT_NO_LOCK();
    node_visit_names(node, check_name);
}

/* A short read tells the kernel that a file has shrunk, unless the attributes were dropped while it
 * was under way: fuse_read_update_size then keeps the old size, and the reader gets zeros up to it.
 * So reads go first, for a while. */
static void await_reads(const struct inode *inode)
{
    enum { PAUSE_MICROSECONDS = 1000, MOST_PAUSES = 100 };
    for (unsigned pauses = 0; pauses < MOST_PAUSES && inode->cache.reads_under_way > 0; pauses++)
        usleep(PAUSE_MICROSECONDS);
}

/* Returns false if the kernel is only about to get the inode. */
static bool tell_kernel(struct inode *inode, bool has_changed)
{
    ASSERT_NO_LOCK();
    const bool is_file = S_ISREG(inode->node.identity.type);
    if (is_file && changes.is_read_only)
        await_reads(inode);
    if (is_file && has_changed && changes.is_read_only)
        assume_change(inode);
    const bool has_heard = kernel_drop_attributes(&inode->node) || !node_is_lent(&inode->node);
    check_names(&inode->node);
    /* Its packed files have no watches of their own. */
    if (S_ISDIR(inode->node.identity.type) && inode->packing.catalog)
        update_catalog(&inode->node);
    /* A writable mount's own writes are news too. There, opening a file tells whose they were. */
    if (!is_file || (has_changed && changes.is_read_only))
        kernel_drop_pages(id_of(&inode->node));
    return has_heard;
}

static void tell_news(uint64_t watch, const char *unused)
{
    struct inode *inode = watched_inode((int)watch);
    if (!inode)
        return;
    const bool has_changed = atomic_exchange(&inode->cache.news, NEWS_BEING_TOLD) & NEWS_PENDING;
    const bool has_heard = tell_kernel(inode, has_changed);
    unsigned nothing_new = NEWS_BEING_TOLD;
    const bool is_done = !has_changed && has_heard &&
                         atomic_compare_exchange_strong(&inode->cache.news, &nothing_new, 0);
    if (!is_done && !queue_work(WORK_IN_A_SECOND, tell_news, watch, unused))
        inode->cache.news = 0;
    node_release(&inode->node);
}

static void add_news(struct inode *inode, int watch)
{
    watch_note_event(inode);
    if (atomic_fetch_or(&inode->cache.news, NEWS_PENDING) == 0 &&
        !queue_work(WORK_NOW, tell_news, (uint64_t)watch, ""))
        inode->cache.news = 0;
}

static bool may_have_been_removed(const struct inode *directory, uint64_t since)
{
    struct node *parent = node_parent(&directory->node);
    const bool may = parent && inode_of(parent)->cache.lost_child > since;
    if (parent)
        node_release(parent);
    return may;
}

/* An inode hears nothing when it is mounted over, nor does an open directory when it is removed. */
static void survey_names(uint64_t since, const char *unused)
{
    (void)unused;
    changes.awaits_survey = false;
    bool checks_all = atomic_exchange(&changes.mounts_have_changed, false);
    if (checks_all) {
        const bool has_mounts = has_mount_inside(changes.store_path);
        checks_all = atomic_exchange(&changes.has_mounts_inside, has_mounts) || has_mounts;
    }
    size_t count;
    int *watches = watches_list(!checks_all, &count);
    for (size_t i = 0; i < count; i++) {
        struct inode *inode = watched_inode(watches[i]);
        if (inode && (checks_all || may_have_been_removed(inode, since)))
            check_names(&inode->node);
        if (inode)
            node_release(&inode->node);
    }
    free(watches);
}

/* For what has happened after that moment. */
static void ask_for_survey(uint64_t since)
{
    if (!atomic_exchange(&changes.awaits_survey, true))
        changes.awaits_survey = queue_work(WORK_IN_A_SECOND, survey_names, since, "");
}

static void drop_listing(uint64_t id, const char *unused)
{
    (void)unused;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): expire_listing_soon has retained it. */
    struct inode *directory = (struct inode *)(uintptr_t)id;
    directory->cache.has_expiring_listing = false;
    kernel_drop_pages(id_of(&directory->node));
    node_release(&directory->node);
}

void expire_listing_soon(struct inode *directory)
{
    if (atomic_exchange(&directory->cache.has_expiring_listing, true))
        return;
    node_retain(&directory->node);
    if (!queue_work(WORK_IN_A_SECOND, drop_listing, (uintptr_t)directory, "")) {
        directory->cache.has_expiring_listing = false;
        node_release(&directory->node);
    }
}

/* ---- Events ---- */

static void take_all_for_changed(void)
{
    size_t count;
    int *watches = watches_list(false, &count);
    for (size_t i = 0; i < count; i++) {
        struct inode *inode = watched_inode(watches[i]);
        if (inode) {
            add_news(inode, watches[i]);
            node_release(&inode->node);
        }
    }
    free(watches);
}

/* The inode is gone, or its filesystem is. */
static void close_watch(uint64_t watch, const char *unused)
{
    (void)unused;
    struct inode *inode = watched_inode((int)watch);
    if (inode) {
        watch_end(&inode->node);
        inode->cache.news = 0;
        tell_kernel(inode, true);
        node_release(&inode->node);
    }
}

static void take_entry_event(struct inode *directory, const struct inotify_event *event)
{
    entry_name shown;
    const uint64_t before = watches_moment();
    const bool is_naming = event->mask & (IN_CREATE | IN_DELETE | IN_MOVE);
    const bool is_on_pack =
        changes.is_read_only && parse_pack_name(event->name, &(struct pack_label){0});
    if (is_on_pack)
        doubt_catalog(directory);
    /* Whether an archive is expanded depends on its first bytes, and on the names beside it. */
    if (is_naming || is_on_pack ||
        (changes.expands && (event->mask & (IN_MODIFY | IN_CLOSE_WRITE)) &&
         is_archive_name(event->name, shown)))
        add_news(directory, event->wd);
    if (changes.expands && (event->mask & (IN_CREATE | IN_MOVED_TO)))
        expire_twice(&directory->node, event->name);
    if ((event->mask & IN_DELETE) && (event->mask & IN_ISDIR)) {
        directory->cache.lost_child = watches_moment();
        ask_for_survey(before);
    }
}

static void take_event(const struct inotify_event *event)
{
    if (event->mask & IN_Q_OVERFLOW)
        take_all_for_changed();
    const bool is_access = event->mask & IN_ACCESS;
    struct inode *inode = is_access && event->len > 0 ? NULL : watched_inode(event->wd);
    if (!inode)
        return;
    if (event->len > 0)
        take_entry_event(inode, event);
    else if (!is_access || watch_finds_change(inode))
        add_news(inode, event->wd);
    if (event->mask & IN_IGNORED)
        queue_work(WORK_IN_A_SECOND, close_watch, (uint64_t)event->wd, "");
    node_release(&inode->node);
}

static void read_events(int fd)
{
    _Alignas(struct inotify_event) char events[32 << 10];
    for (ssize_t size; (size = read(fd, events, sizeof events)) > 0;) {
        for (const char *at = events; at < events + size;) {
            const struct inotify_event *event = (const void *)at;
            take_event(event);
            at += sizeof *event + event->len;
        }
    }
}

static void *await_events(void *unused)
{
    struct pollfd *waits = changes.waits;
    while (poll(waits, WAIT_COUNT, -1) < 0 || !waits[WAIT_STOP].revents) {
        if (waits[WAIT_MOUNTS].revents) {
            changes.mounts_have_changed = true;
            ask_for_survey(watches_moment());
        }
        read_events(waits[WAIT_EVENTS].fd);
        poll(&waits[WAIT_STOP], 1, PAUSE_MILLISECONDS);
    }
    return unused;
}

void invalidation_start(const char *store_path, bool is_read_only, bool expands)
{
    changes.store_path = store_path;
    changes.has_mounts_inside = has_mount_inside(store_path);
    changes.is_read_only = is_read_only;
    changes.expands = expands;
    struct pollfd *waits = changes.waits;
    waits[WAIT_STOP] = (struct pollfd){eventfd(0, EFD_CLOEXEC), POLLIN, 0};
    waits[WAIT_MOUNTS] = (struct pollfd){open(MOUNT_TABLE, O_RDONLY | O_CLOEXEC), POLLPRI, 0};
    waits[WAIT_EVENTS] =
        (struct pollfd){watches_init(&(struct watch_settings){is_read_only}), POLLIN, 0};
    changes.is_running = waits[WAIT_STOP].fd >= 0 && waits[WAIT_EVENTS].fd >= 0 &&
                         start_thread(&changes.thread, await_events, NULL);
    if (!changes.is_running)
        watches_close();
}

void invalidation_stop(void)
{
    if (changes.is_running) {
        eventfd_write(changes.waits[WAIT_STOP].fd, 1);
        pthread_join(changes.thread, NULL);
    }
}
