/* The content of a regular file. It belongs to the inode, not to a handle, and stays open for a
 * while after the last handle, so that opening the file again is cheap. */
#ifndef BWZFS_CONTENT_H
#define BWZFS_CONTENT_H

#include <bwz/file.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/queue.h>
#include <sys/stat.h>

struct fuse_session;
struct node;

/* Tells whether a backing file is still the one that was seen. */
struct fingerprint {
    off_t size;
    struct timespec modified;
};

#define NO_FINGERPRINT ((struct fingerprint){.size = -1})

static inline struct fingerprint fingerprint_of(const struct stat *status)
{
    return (struct fingerprint){status->st_size, status->st_mtim};
}

static inline bool matches(struct fingerprint seen, const struct stat *status)
{
    return seen.size == status->st_size && seen.modified.tv_sec == status->st_mtim.tv_sec &&
           seen.modified.tv_nsec == status->st_mtim.tv_nsec;
}

/* Locks are taken in this order: `lock`, the library's, `attribute_lock`, the idle list's or the
 * checkpoints', the node table's. */
struct content {
    /* Shared to use what follows; exclusive to change it. */
    pthread_rwlock_t lock;
    BWZ_File *file;     /* a store file */
    BWZ_Reader *reader; /* an expanded one; with neither, the file is plain */
    _Atomic int fd;     /* -1 while closed */
    unsigned handles;
    bool is_writable;
    bool is_broken;     /* it has become a store file that could not be opened */
    bool has_lost_data; /* so the kernel may take it for longer than it is */
    bool is_disowned;   /* it is being closed, and the backing file is to be left alone */

    /* Held across every change to the backing file's attributes, and for reading them. */
    pthread_mutex_t attribute_lock;
    bool owns_times;               /* while a store file is open for writing */
    bool is_time_pending;          /* the backing file does not have `modified` yet */
    bool has_privileges;           /* may have set-id bits or capabilities, which writing strips */
    struct timespec modified;      /* with owns_times: what the backing file's time is kept at */
    struct timespec written;       /* the user's last write, which the change time must reflect */
    struct timespec hidden_change; /* a change time that is our doing */
    struct timespec shown_change;  /* the one before that */
    struct fingerprint sized;      /* while this matches, `size` is the content's */
    uint64_t size;
    struct fingerprint cached; /* what the open content and the kernel's pages were read from */

    _Atomic uint64_t last_logged;
    atomic_bool was_flushed; /* so further writes come from a mapping, and no flush will follow */

    /* Each under its list's lock. */
    bool is_idle, has_checkpoints;
    TAILQ_ENTRY(node) idle_link, checkpoint_link;
};

void contents_init(struct fuse_session *session, const BWZ_FileOptions *options, size_t idle_limit);

void content_init(struct content *content);

static inline bool content_is_open(const struct content *content)
{
    return content->fd >= 0;
}

/* The functions that return int give 0 or an errno. */

/* Adds a handle. `flags` are open's. `*is_unchanged` tells whether cached pages are still good. */
int content_open(struct node *node, int flags, bool *is_unchanged);
void content_release(struct node *node);

void content_close_if_idle(struct node *node);

/* When no request can come any more: writes out what open handles have left. */
void content_close_finally(struct node *node);

/* Makes a plain file a store file. The lock is held exclusively. */
int content_convert(struct node *node);

/* Sets the times as utimensat does, with attribute_lock held. */
int content_set_times(struct content *content, int path_fd, const struct timespec times[2]);

/* The node's attributes as the mount shows them. `fd` is its O_PATH descriptor. */
int content_stat(struct node *node, int fd, struct stat *status);

#endif
