#include "inodes/prefetch.h"

#include <dirent.h>
#include <sys/param.h>
#include <time.h>

#include "common/threads.h"
#include "inodes/content.h"

enum {
    /* Files that are started this close together make a streak. The longer it is, the further we
     * look ahead, so that a program which reads a few files pays for few others. */
    STREAK_GAP_MILLISECONDS = 200,
    SHORTEST_STREAK = 4,
    /* A larger file is read ahead within itself, and may be wanted only for its start. */
    LARGEST_FILE = 1 << 20,
    /* Finding a file's place in a longer listing would cost more than it saves. */
    LONGEST_SEARCH = 1 << 16,
};

static struct {
    pthread_mutex_t lock;
    pthread_cond_t has_news;
    pthread_t thread;
    size_t most_files, most_bytes;
    bool is_running;
    atomic_bool stops;
    struct node *_Atomic wanted; /* the file to go on from, with a reference */
    uint64_t last_start;
    size_t streak;
} ahead = {.lock = PTHREAD_MUTEX_INITIALIZER, .has_news = PTHREAD_COND_INITIALIZER};

/* Returns how many bytes it has decoded. */
static size_t decode(struct inode *inode)
{
    lock_attributes(inode);
    const uint64_t size = inode->size;
    const bool is_worth_it = inode->knows_size && !inode->is_plain && size <= LARGEST_FILE;
    unlock_attributes(inode);
    if (!is_worth_it || atomic_exchange(&inode->was_read, true) || content_lock(inode) != 0)
        return 0;
    char byte;
    if (inode->file)
        BWZ_File_pread(inode->file, &byte, 1, 0);
    else if (inode->reader)
        BWZ_Reader_pread(inode->reader, &byte, 1, 0);
    content_unlock(inode);
    return (size_t)size;
}

static void decode_neighbours(DIR *stream, const struct node *parent, ino_t first, size_t files)
{
    const struct dirent *found;
    for (size_t left = LONGEST_SEARCH; (found = readdir(stream)) && found->d_ino != first;)
        if (--left == 0)
            return;
    /* If the reader has gone elsewhere, so do we. */
    for (size_t bytes = 0; files > 0 && bytes < ahead.most_bytes && !ahead.wanted && !ahead.stops &&
                           (found = readdir(stream));) {
        struct node *node = found->d_type == DT_REG ? node_beside(parent, found->d_ino) : NULL;
        if (node) {
            bytes += decode(inode_of(node));
            files--;
            node_release(node);
        }
    }
}

static void go_on_from(struct node *file, size_t files)
{
    struct node *parent = node_parent(file);
    const int fd = parent ? node_open(parent) : -1;
    DIR *stream = fd < 0 ? NULL : opendir(proc_path(fd).text);
    if (fd >= 0)
        node_close(parent);
    if (stream) {
        decode_neighbours(stream, parent, node_number(file), files);
        closedir(stream);
    }
    if (parent)
        node_release(parent);
}

static void *run_ahead(void *unused)
{
    lock_mutex(&ahead.lock, RANK_LISTS);
    while (!ahead.stops) {
        struct node *file = atomic_exchange(&ahead.wanted, NULL);
        if (!file) {
            pthread_cond_wait(&ahead.has_news, &ahead.lock);
            continue;
        }
        const size_t files = MIN(ahead.streak, ahead.most_files);
        unlock_mutex(&ahead.lock, RANK_LISTS);
        go_on_from(file, files);
        node_release(file);
        lock_mutex(&ahead.lock, RANK_LISTS);
    }
    unlock_mutex(&ahead.lock, RANK_LISTS);
    return unused;
}

void prefetch_after(struct inode *inode)
{
    if (!ahead.is_running)
        return;
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
    const uint64_t now = (uint64_t)time.tv_sec * 1000 + (uint64_t)time.tv_nsec / 1000000;
    const bool was_foreseen = atomic_exchange(&inode->was_read, true);
    struct node *outdated = NULL;
    lock_mutex(&ahead.lock, RANK_LISTS);
    ahead.streak = now - ahead.last_start < STREAK_GAP_MILLISECONDS ? ahead.streak + 1 : 1;
    ahead.last_start = now;
    if (!was_foreseen && ahead.streak >= SHORTEST_STREAK) {
        node_retain(&inode->node);
        outdated = atomic_exchange(&ahead.wanted, &inode->node);
        pthread_cond_signal(&ahead.has_news);
    }
    unlock_mutex(&ahead.lock, RANK_LISTS);
    if (outdated)
        node_release(outdated);
}

void prefetch_start(size_t most_files, size_t most_bytes)
{
    ahead.most_files = most_files;
    ahead.most_bytes = most_bytes;
    ahead.is_running = start_thread(&ahead.thread, run_ahead, NULL);
}

void prefetch_stop(void)
{
    lock_mutex(&ahead.lock, RANK_LISTS);
    ahead.stops = true;
    pthread_cond_signal(&ahead.has_news);
    unlock_mutex(&ahead.lock, RANK_LISTS);
    if (ahead.is_running)
        pthread_join(ahead.thread, NULL);
}
