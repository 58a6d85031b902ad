#include "content/prefetch.h"

#include <dirent.h>
#include <sys/param.h>
#include <time.h>

#include "common/threads.h"
#include "content/content.h"

enum {
    /* Files that are started this close together make a streak. The longer it is, the further we
     * look ahead, so that a program which reads a few files pays for few others. */
    STREAK_GAP_MILLISECONDS = 200,
    SHORTEST_STREAK = 4,
    /* A larger file is read ahead within itself, and may be wanted only for its start. */
    LARGEST_FILE = 1 << 20,
    /* Finding a file's place in a longer listing would cost more than it saves. */
    LONGEST_SEARCH = 1 << 12,
    DIRECTORIES_AHEAD = 3,
    LEVELS_UP = 2,
    MOST_THREADS = 4,
};

static struct {
    pthread_mutex_t lock;
    pthread_cond_t has_news;
    pthread_t threads[MOST_THREADS];
    size_t thread_count, most_files, most_bytes;
    atomic_bool stops;
    /* The file to go on from, with a reference. All threads do, and pass over what another has. */
    struct node *wanted;
    size_t takers_left;
    _Atomic uint64_t round; /* counts the changes of `wanted` */
    uint64_t last_start;
    size_t streak;
} ahead = {.lock = PTHREAD_MUTEX_INITIALIZER, .has_news = PTHREAD_COND_INITIALIZER};

/* Returns how many bytes it has decoded. */
static size_t decode(struct inode *inode)
{
    lock_attributes(inode);
    const uint64_t size = inode->attributes.size;
    const bool is_worth_it =
        inode->attributes.size_source == SIZE_OF_COMPRESSED && size <= LARGEST_FILE;
    unlock_attributes(inode);
    if (!is_worth_it || atomic_exchange(&inode->content.was_read, true) || use_content(inode) != 0)
        return 0;
    char byte;
    if (inode->content.file)
        BWZ_File_pread(inode->content.file, &byte, 1, 0);
    else if (inode->content.reader)
        BWZ_Reader_pread(inode->content.reader, &byte, 1, 0);
    unlock_content(inode);
    return (size_t)size;
}

/* Listing it will need its files' sizes from the disk. */
static void request_directory(struct inode *directory)
{
    DIR *stream =
        atomic_exchange(&directory->content.was_read, true) ? NULL : node_list(&directory->node);
    if (!stream)
        return;
    const struct dirent *found;
    for (size_t left = ahead.most_files; left > 0 && (found = readdir(stream)); left--)
        if (found->d_type == DT_REG)
            request_ends(dirfd(stream), found->d_name);
    closedir(stream);
}

/* What may still be done for one read. */
struct allowance {
    size_t files, bytes, directories;
    uint64_t round; /* if the reader has gone elsewhere, so do we */
};

/* Returns whether it has got to the end. */
static bool prepare_neighbours(DIR *stream, const struct node *parent, const struct inode *first,
                               struct allowance *left)
{
    const struct dirent *found;
    const ino_t number = node_number(&first->node);
    const off_t place = first->content.place_after;
    if (place != 0)
        seekdir(stream, place);
    for (size_t tries = LONGEST_SEARCH;
         place == 0 && (found = readdir(stream)) && found->d_ino != number;)
        if (--tries == 0)
            return false;
    while (left->files > 0 && left->bytes > 0 && left->directories > 0 &&
           left->round == ahead.round) {
        if (!(found = readdir(stream)))
            return true;
        const bool is_directory = found->d_type == DT_DIR && found->d_name[0] != '.';
        struct node *node = found->d_type == DT_REG || is_directory
                                ? node_beside(parent, found->d_ino, DTTOIF((mode_t)found->d_type))
                                : NULL;
        if (!node)
            continue;
        if (is_directory) {
            request_directory(inode_of(node));
            left->directories--;
        } else {
            const size_t bytes = decode(inode_of(node));
            left->bytes -= MIN(left->bytes, bytes);
            left->files--;
        }
        node_release(node);
    }
    return false;
}

/* After a directory's last entry comes the entry that follows the directory. */
static void go_on_from(struct node *node, struct allowance *left, unsigned levels)
{
    struct node *parent = node_parent(node);
    DIR *stream = parent ? node_list(parent) : NULL;
    const bool has_ended = stream && prepare_neighbours(stream, parent, inode_of(node), left);
    if (stream)
        closedir(stream);
    if (has_ended && levels > 0)
        go_on_from(parent, left, levels - 1);
    if (parent)
        node_release(parent);
}

static void *run_ahead(void *unused)
{
    lock_mutex(&ahead.lock, RANK_LISTS);
    for (uint64_t done = 0; !ahead.stops;) {
        struct node *file = done == ahead.round ? NULL : ahead.wanted;
        if (!file) {
            pthread_cond_wait(&ahead.has_news, &ahead.lock);
            continue;
        }
        if (--ahead.takers_left == 0)
            ahead.wanted = NULL;
        else
            node_retain(file);
        done = ahead.round;
        struct allowance left = {MIN(ahead.streak, ahead.most_files),
                                 ahead.most_bytes / ahead.thread_count, DIRECTORIES_AHEAD, done};
        unlock_mutex(&ahead.lock, RANK_LISTS);
        go_on_from(file, &left, LEVELS_UP);
        node_release(file);
        lock_mutex(&ahead.lock, RANK_LISTS);
    }
    unlock_mutex(&ahead.lock, RANK_LISTS);
    return unused;
}

void prefetch_after(struct inode *inode)
{
    if (ahead.thread_count == 0)
        return;
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
    const uint64_t now = (uint64_t)time.tv_sec * 1000 + (uint64_t)time.tv_nsec / 1000000;
    const bool was_foreseen = atomic_exchange(&inode->content.was_read, true);
    struct node *outdated = NULL;
    lock_mutex(&ahead.lock, RANK_LISTS);
    ahead.streak = now - ahead.last_start < STREAK_GAP_MILLISECONDS ? ahead.streak + 1 : 1;
    ahead.last_start = now;
    if (!was_foreseen && ahead.streak >= SHORTEST_STREAK) {
        node_retain(&inode->node);
        outdated = ahead.wanted;
        ahead.wanted = &inode->node;
        ahead.takers_left = ahead.thread_count;
        ahead.round++;
        pthread_cond_broadcast(&ahead.has_news);
    }
    unlock_mutex(&ahead.lock, RANK_LISTS);
    if (outdated)
        node_release(outdated);
}

void prefetch_start(unsigned threads, size_t most_files, size_t most_bytes)
{
    ahead.most_files = most_files;
    ahead.most_bytes = most_bytes;
    while (ahead.thread_count < MIN(threads, MOST_THREADS) &&
           start_thread(&ahead.threads[ahead.thread_count], run_ahead, NULL))
        ahead.thread_count++;
}

void prefetch_stop(void)
{
    lock_mutex(&ahead.lock, RANK_LISTS);
    ahead.stops = true;
    ahead.round++;
    pthread_cond_broadcast(&ahead.has_news);
    unlock_mutex(&ahead.lock, RANK_LISTS);
    for (size_t i = 0; i < ahead.thread_count; i++)
        pthread_join(ahead.threads[i], NULL);
}
