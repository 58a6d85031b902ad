#include "content.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "backing.h"
#include "checkpoints.h"
#include "disguise.h"
#include "log.h"
#include "requests.h"

static struct fuse_session *kernel;
static BWZ_FileOptions file_options;

static struct {
    pthread_mutex_t lock;
    TAILQ_HEAD(, node) nodes; /* the oldest first */
    size_t count, limit;
} idle = {.lock = PTHREAD_MUTEX_INITIALIZER};

void contents_init(struct fuse_session *session, const BWZ_FileOptions *options, size_t idle_limit)
{
    kernel = session;
    file_options = *options;
    TAILQ_INIT(&idle.nodes);
    idle.limit = idle_limit;
}

void content_init(struct content *content)
{
    *content = (struct content){.lock = PTHREAD_RWLOCK_INITIALIZER,
                                .fd = -1,
                                .attribute_lock = PTHREAD_MUTEX_INITIALIZER,
                                .sized.size = -1,
                                .cached.size = -1};
}

/* ---- Opening and closing; all with the lock held exclusively ---- */

static void set_idle(struct node *node, bool is_idle)
{
    pthread_mutex_lock(&idle.lock);
    if (node->content.is_idle) {
        TAILQ_REMOVE(&idle.nodes, node, content.idle_link);
        idle.count--;
    }
    node->content.is_idle = is_idle;
    if (is_idle) {
        TAILQ_INSERT_TAIL(&idle.nodes, node, content.idle_link);
        idle.count++;
    }
    pthread_mutex_unlock(&idle.lock);
}

/* Remembers the backing file as it is now, to notice if someone else changes it. */
static void take_fingerprint(struct content *content, bool knows_size, uint64_t size)
{
    struct stat status;
    pthread_mutex_lock(&content->attribute_lock);
    content->cached = fstat(content->fd, &status) == 0 ? fingerprint_of(&status) : NO_FINGERPRINT;
    content->sized = knows_size ? content->cached : NO_FINGERPRINT;
    content->size = size;
    pthread_mutex_unlock(&content->attribute_lock);
}

/* With `is_outdated`, the backing file has changed behind us, and must not be written. */
static void close_content(struct node *node, bool is_outdated)
{
    struct content *content = &node->content;
    struct stat status = {0};
    const bool is_deleted = fstat(content->fd, &status) == 0 && status.st_nlink == 0;
    content->is_disowned = is_outdated || (is_deleted && content->handles == 0);
    const uint64_t size = content->file ? BWZ_File_size(content->file) : 0;
    const size_t result = BWZ_File_close(content->file);
    if (BWZ_isError(result) && !content->is_disowned) {
        log_failure(node, "unwritten data is lost", result);
        content->has_lost_data = true;
        /* The attributes only: dropping pages could wait for a request that waits for our lock. */
        fuse_lowlevel_notify_inval_inode(kernel, (uintptr_t)node, -1, 0);
    } else if (content->file && content->is_writable) {
        disguise_late_change(content, status.st_ctim);
    }
    if (BWZ_isError(result) || is_outdated) {
        pthread_mutex_lock(&content->attribute_lock);
        content->cached = content->sized = NO_FINGERPRINT;
        pthread_mutex_unlock(&content->attribute_lock);
    } else if (content->is_writable) {
        take_fingerprint(content, content->file != NULL, size);
    }
    BWZ_Reader_close(content->reader);
    content->file = NULL;
    content->reader = NULL;
    content->is_writable = content->is_disowned = false;
    disguise_stop(content);
    set_idle(node, false);
    if (close(atomic_exchange(&content->fd, -1)) != 0)
        log_failure(node, "closing", BWZ_ERROR_RESULT(BWZ_error_io));
}

static int open_descriptor(struct node *node, bool writable)
{
    struct content *content = &node->content;
    const int path_fd = node_open(node);
    if (path_fd < 0)
        return errno;
    pthread_mutex_lock(&content->attribute_lock);
    const int fd = open_backing(path_fd, writable ? O_RDWR : O_RDONLY);
    int error = fd < 0 ? errno : 0;
    pthread_mutex_unlock(&content->attribute_lock);
    node_close(node);
    if (fd >= 0 && content_is_open(content)) {
        /* The same number, since blocks may be being read ahead through it. */
        error = dup3(fd, content->fd, O_CLOEXEC) < 0 ? errno : 0;
        close(fd);
    } else if (fd >= 0) {
        content->fd = fd;
    }
    content->is_writable = writable && error == 0;
    return error;
}

static int open_as_store_file(struct node *node)
{
    const BWZ_IO io = disguised_io(&node->content);
    const size_t result = BWZ_File_open(&node->content.file, &io, &file_options);
    return BWZ_isError(result) ? log_failure(node, "cannot open", result) : 0;
}

static int open_format(struct node *node)
{
    struct content *content = &node->content;
    if (node->is_expanded) {
        const BWZ_IO io = BWZ_fdIO(content->fd);
        const size_t result = BWZ_Reader_open(&content->reader, &io,
                                              &(BWZ_ReaderOptions){.cache = file_options.cache});
        return BWZ_isError(result) ? log_failure(node, "cannot open", result) : 0;
    }
    enum backing_kind kind;
    if (!classify_backing(content->fd, &kind))
        return errno;
    return kind == BACKING_STORE ? open_as_store_file(node) : 0;
}

static int content_empty(struct node *node)
{
    struct content *content = &node->content;
    int error;
    if (content->file)
        error = errno_of(BWZ_File_truncate(content->file, 0));
    else
        error = ftruncate(content->fd, 0) == 0 ? open_as_store_file(node) : errno;
    if (error == 0) {
        disguise_start(content);
        content_touch(content);
        disguise_apply(content);
    }
    return error;
}

int content_convert(struct node *node)
{
    struct content *content = &node->content;
    const BWZ_IO io = disguised_io(content);
    disguise_start(content);
    const int error = errno_of(BWZ_File_convert(&io, &file_options));
    /* Even a failure may have got as far as the header. */
    const int reopened = open_format(node);
    if (reopened != 0)
        content->is_broken = true;
    if (!content->file)
        disguise_stop(content);
    return error ? error : reopened;
}

static bool is_as_last_seen(struct node *node)
{
    struct content *content = &node->content;
    const int fd = content_is_open(content) ? content->fd : node_open(node);
    struct stat status;
    pthread_mutex_lock(&content->attribute_lock);
    const bool is_same = fd >= 0 && fstat(fd, &status) == 0 && matches(content->cached, &status);
    pthread_mutex_unlock(&content->attribute_lock);
    if (fd >= 0 && !content_is_open(content))
        node_close(node);
    return is_same;
}

static int open_locked(struct node *node, int flags, bool *is_unchanged)
{
    struct content *content = &node->content;
    *is_unchanged = (content->handles > 0 && content->is_writable) || is_as_last_seen(node);
    if (!*is_unchanged && content->handles == 0 && content_is_open(content))
        close_content(node, true);

    const bool was_open = content_is_open(content), empties = flags & O_TRUNC;
    const bool writes = (flags & O_ACCMODE) != O_RDONLY || empties;
    int error = !was_open || (writes && !content->is_writable) ? open_descriptor(node, writes) : 0;
    if (error == 0 && !was_open) {
        content->is_broken = false;
        take_fingerprint(content, false, 0);
    }
    /* Emptying needs no look at the old content, so it works on a file that is beyond repair. */
    if (error == 0 && (empties || !was_open))
        error = empties ? content_empty(node) : open_format(node);
    if (error != 0) {
        if (!was_open && content_is_open(content))
            close_content(node, true);
        return error;
    }
    if (writes && content->file)
        disguise_start(content);
    if (writes)
        checkpoints_include(node, true);
    content->handles++;
    set_idle(node, false);
    return 0;
}

int content_open(struct node *node, int flags, bool *is_unchanged)
{
    pthread_rwlock_wrlock(&node->content.lock);
    const int error = open_locked(node, flags, is_unchanged);
    pthread_rwlock_unlock(&node->content.lock);
    /* The kernel may forget the node before its release arrives. */
    if (error == 0)
        node_retain(node);
    return error;
}

void content_close_if_idle(struct node *node)
{
    pthread_rwlock_wrlock(&node->content.lock);
    if (node->content.handles == 0 && content_is_open(&node->content))
        close_content(node, !is_as_last_seen(node));
    pthread_rwlock_unlock(&node->content.lock);
}

void content_close_finally(struct node *node)
{
    content_close_if_idle(node);
    if (content_is_open(&node->content))
        close_content(node, false);
}

static void trim_idle(void)
{
    pthread_mutex_lock(&idle.lock);
    struct node *oldest = idle.count > idle.limit ? TAILQ_FIRST(&idle.nodes) : NULL;
    if (oldest)
        node_retain(oldest);
    pthread_mutex_unlock(&idle.lock);
    if (oldest) {
        content_close_if_idle(oldest);
        node_release(oldest, 1);
    }
}

void content_release(struct node *node)
{
    struct content *content = &node->content;
    pthread_rwlock_wrlock(&content->lock);
    if (--content->handles == 0) {
        checkpoints_include(node, false);
        /* Data that cannot be written must not sit in memory for ever. close(2) has reported it. */
        const bool has_failed =
            content->file && content->is_writable && BWZ_isError(BWZ_File_commit(content->file));
        if (has_failed || content->is_broken || (!content->file && !content->reader)) {
            close_content(node, false);
        } else {
            if (content->is_writable)
                take_fingerprint(content, false, 0);
            set_idle(node, true);
        }
    }
    pthread_rwlock_unlock(&content->lock);
    node_release(node, 1);
    trim_idle();
}

/* ---- Attributes ---- */

/* Reads the content's size from a file that is not open. attribute_lock is held. */
static size_t probe(const struct node *node, int path_fd, uint64_t *size)
{
    const int fd = open_backing(path_fd, O_RDONLY);
    if (fd < 0)
        return BWZ_ERROR_RESULT(BWZ_error_io);
    const BWZ_IO io = BWZ_fdIO(fd);
    size_t result;
    if (node->is_expanded) {
        BWZ_Reader *reader;
        result = BWZ_Reader_open(&reader, &io, &(BWZ_ReaderOptions){.cache = file_options.cache});
        *size = reader ? BWZ_Reader_size(reader) : 0;
        BWZ_Reader_close(reader);
    } else {
        result = BWZ_File_probe(&io, size);
    }
    const int error = errno;
    close(fd);
    errno = error;
    return result;
}

static int find_size(struct node *node, int path_fd, struct stat *status)
{
    struct content *content = &node->content;
    if (!matches(content->sized, status)) {
        /* A file that is plain, or that cannot be opened, shows its own size. It can then still be
         * listed and deleted, and opening it tells what is wrong. */
        uint64_t size = 0;
        const size_t result = status->st_size > 0 ? probe(node, path_fd, &size) : 0;
        const int error = errno_of(result);
        if (error == ENOMEM || error == EMFILE || error == ENFILE)
            return error;
        content->size = error == 0 ? size : (uint64_t)status->st_size;
        content->sized =
            BWZ_getErrorCode(result) == BWZ_error_io ? NO_FINGERPRINT : fingerprint_of(status);
    }
    status->st_size = (off_t)content->size;
    return 0;
}

static int show_regular_file(struct node *node, int path_fd, struct stat *status)
{
    struct content *content = &node->content;
    const bool is_current = content->handles > 0 || matches(content->cached, status);
    if (status->st_size > 0 && status->st_blocks == 0)
        status->st_blocks = 1;
    if (!content_is_open(content) || !is_current)
        return find_size(node, path_fd, status);
    if (content->reader)
        status->st_size = (off_t)BWZ_Reader_size(content->reader);
    if (content->file) {
        status->st_size = (off_t)BWZ_File_size(content->file);
        /* Programs take a file with no blocks for one big hole. */
        status->st_blocks += (blkcnt_t)((BWZ_File_unwritten(content->file) + 511) / 512);
        disguise_times(content, status);
    }
    return 0;
}

int content_stat(struct node *node, int fd, struct stat *status)
{
    struct content *content = &node->content;
    pthread_rwlock_rdlock(&content->lock);
    pthread_mutex_lock(&content->attribute_lock);
    int error = fstat(fd, status) == 0 ? 0 : errno;
    if (error == 0 && S_ISREG(node->type))
        error = show_regular_file(node, fd, status);
    disguise_change_time(content, status);
    pthread_mutex_unlock(&content->attribute_lock);
    pthread_rwlock_unlock(&content->lock);
    status->st_ino = shown_inode(status->st_dev, status->st_ino);
    return error;
}

int content_set_times(struct content *content, int path_fd, const struct timespec times[2])
{
    struct stat before, after;
    if (fstat(path_fd, &before) != 0 ||
        utimensat(AT_FDCWD, proc_path(path_fd).text, times, 0) != 0 || fstat(path_fd, &after) != 0)
        return errno;
    if (times[1].tv_nsec == UTIME_OMIT)
        return 0;
    content->modified = after.st_mtim;
    content->is_time_pending = false;
    /* The content is the same, so what was known of it still holds. */
    if (matches(content->sized, &before))
        content->sized = fingerprint_of(&after);
    if (matches(content->cached, &before))
        content->cached = fingerprint_of(&after);
    return 0;
}
