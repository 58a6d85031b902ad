#include "caches/watches.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <time.h>
#include <unistd.h>

enum {
    QUIET_SECONDS = 2,
    /* The user's other programs need watches too. Of our half, files leave a part to directories.
     */
    BUDGET_DIVISOR = 2,
    DIRECTORIES_DIVISOR = 4,
    LEAST_LIMIT = 8192,
    OWN_EVENTS = IN_ATTRIB | IN_MODIFY | IN_CLOSE_WRITE | IN_MOVE_SELF | IN_DELETE_SELF,
    ENTRY_EVENTS = IN_CREATE | IN_DELETE | IN_MOVE,
};

static struct {
    pthread_mutex_t lock;
    struct watch_settings settings;
    int fd;
    void *by_number; /* a tsearch tree of pointers to inodes' `cache.watch` */
    _Atomic size_t count, budget;
    _Atomic uint64_t moment;
} watches = {.lock = PTHREAD_MUTEX_INITIALIZER, .fd = -1, .moment = 1};

static size_t users_limit(void)
{
    char text[32] = "";
    FILE *file = fopen("/proc/sys/fs/inotify/max_user_watches", "re");
    const bool has_read = file && fgets(text, sizeof text, file);
    if (file)
        fclose(file);
    return has_read ? strtoul(text, NULL, 10) : LEAST_LIMIT;
}

int watches_init(const struct watch_settings *settings)
{
    watches.settings = *settings;
    watches.fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    watches.budget = watches.fd < 0 ? 0 : users_limit() / BUDGET_DIVISOR;
    return watches.fd;
}

void watches_close(void)
{
    if (watches.fd >= 0)
        close(watches.fd);
    watches.fd = -1;
    watches.budget = 0;
}

static int compare_numbers(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b;
}

static struct inode *inode_at(int *number)
{
    return (void *)((char *)number - offsetof(struct inode, cache.watch));
}

uint64_t watches_moment(void)
{
    return watches.moment;
}

bool watch_covers(const struct inode *inode, uint64_t moment)
{
    const uint64_t since = inode->cache.quiet_since;
    return since != 0 && since <= moment;
}

void watch_note_event(struct inode *inode)
{
    lock_mutex(&watches.lock, RANK_LISTS);
    if (inode->cache.watch != 0)
        inode->cache.quiet_since = ++watches.moment;
    unlock_mutex(&watches.lock, RANK_LISTS);
}

static bool is_possible(const struct inode *inode)
{
    const size_t budget = watches.budget;
    const size_t kept = S_ISDIR(inode->node.identity.type) ? 0 : budget / DIRECTORIES_DIVISOR;
    return inode->cache.quiet_since == 0 && !is_packed(inode) &&
           inode->node.filesystem.reports_changes && watches.count < budget - kept;
}

static uint64_t change_time_of(int fd)
{
    enum { NANOSECONDS = 1000000000 };
    struct stat status;
    return fstat(fd, &status) == 0
               ? (uint64_t)status.st_ctim.tv_sec * NANOSECONDS + (uint64_t)status.st_ctim.tv_nsec
               : 0;
}

bool watch_finds_change(struct inode *inode)
{
    const int fd = node_open(&inode->node);
    if (fd < 0)
        return true;
    const uint64_t now = change_time_of(fd);
    node_close(&inode->node);
    return atomic_exchange(&inode->cache.change_time, now) != now;
}

bool watch_insist(struct inode *inode)
{
    const int fd = is_possible(inode) ? node_open(&inode->node) : -1;
    if (fd < 0)
        return false;
    const bool is_directory = S_ISDIR(inode->node.identity.type);
    /* Two nodes of one inode, expanded and not, cannot share a watch. */
    const uint32_t events = IN_MASK_CREATE | OWN_EVENTS | (is_directory ? ENTRY_EVENTS : 0) |
                            (watches.settings.is_read_only ? IN_ACCESS : 0);
    if (watches.settings.is_read_only)
        inode->cache.change_time = change_time_of(fd);
    /* Under the lock, so that no event is looked up before its watch is listed. */
    lock_mutex(&watches.lock, RANK_LISTS);
    const int number =
        inode->cache.watch == 0 ? inotify_add_watch(watches.fd, proc_path(fd).text, events) : -1;
    bool has_begun = number > 0;
    if (has_begun) {
        inode->cache.watch = number;
        has_begun = tsearch(&inode->cache.watch, &watches.by_number, compare_numbers) != NULL;
    }
    if (has_begun) {
        inode->cache.quiet_since = ++watches.moment;
        watches.count++;
    } else if (number > 0) {
        inotify_rm_watch(watches.fd, number);
        inode->cache.watch = 0;
    }
    unlock_mutex(&watches.lock, RANK_LISTS);
    node_close(&inode->node);
    return has_begun;
}

bool watch_begin(struct inode *inode, const struct stat *status)
{
    return is_possible(inode) && status->st_nlink > 0 &&
           (watches.settings.is_read_only ||
            labs(time(NULL) - status->st_ctim.tv_sec) > QUIET_SECONDS) &&
           watch_insist(inode);
}

void watch_end(struct node *node)
{
    struct inode *inode = inode_of(node);
    if (inode->cache.quiet_since == 0)
        return;
    lock_mutex(&watches.lock, RANK_LISTS);
    if (inode->cache.watch != 0) {
        tdelete(&inode->cache.watch, &watches.by_number, compare_numbers);
        if (watches.fd >= 0)
            inotify_rm_watch(watches.fd, inode->cache.watch);
        watches.count--;
    }
    inode->cache.watch = 0;
    inode->cache.quiet_since = 0;
    unlock_mutex(&watches.lock, RANK_LISTS);
}

struct inode *watched_inode(int watch)
{
    lock_mutex(&watches.lock, RANK_LISTS);
    int *const *found = tfind(&watch, &watches.by_number, compare_numbers);
    struct inode *inode = found ? inode_at(*found) : NULL;
    if (inode && !node_try_retain(&inode->node))
        inode = NULL;
    unlock_mutex(&watches.lock, RANK_LISTS);
    return inode;
}

struct census {
    bool only_directories;
    int *numbers;
    size_t count;
};

static void count_watch(const void *tree_node, VISIT visit, void *context)
{
    struct census *census = context;
    int *number = *(int *const *)tree_node;
    if ((visit == postorder || visit == leaf) &&
        (!census->only_directories || S_ISDIR(inode_at(number)->node.identity.type)))
        census->numbers[census->count++] = *number;
}

int *watches_list(bool only_directories, size_t *count)
{
    lock_mutex(&watches.lock, RANK_LISTS);
    struct census census = {only_directories, calloc(watches.count + 1, sizeof(int)), 0};
    if (census.numbers)
        twalk_r(watches.by_number, count_watch, &census);
    unlock_mutex(&watches.lock, RANK_LISTS);
    *count = census.count;
    return census.numbers;
}
