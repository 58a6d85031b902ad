/* Reading and writing open files. The kernel's writeback cache is off: every write comes here at
 * once, so sizes and times have one owner. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "backing.h"
#include "disguise.h"
#include "log.h"
#include "requests.h"

/* Damage is logged once for each stretch of this size, however often the kernel retries. */
enum { LOGGED_STRETCH_BITS = 20 };

enum {
    RECORD_SPACE = 256,      /* for the headers and commits around a write */
    SPARE_SPACE = 256 << 10, /* for the filesystem's own records, and other files' small writes */
};

static struct content *lock_shared(fuse_ino_t id)
{
    struct content *content = &node_of(id)->content;
    pthread_rwlock_rdlock(&content->lock);
    return content;
}

static void unlock_and_reply(fuse_req_t request, struct content *content, int error)
{
    pthread_rwlock_unlock(&content->lock);
    fuse_reply_err(request, error);
}

int open_handle(struct node *node, struct fuse_file_info *handle)
{
    bool is_unchanged;
    const int error = content_open(node, handle->flags, &is_unchanged);
    handle->keep_cache = is_unchanged;
    handle->fh = (handle->flags & O_ACCMODE) != O_RDONLY;
    handle->noflush = !handle->fh;
    if (handle->fh && error == 0)
        node->content.was_flushed = false;
    return error;
}

static void handle_open(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    const int error = open_handle(node_of(id), handle);
    if (error != 0)
        fuse_reply_err(request, error);
    else if (fuse_reply_open(request, handle) != 0)
        content_release(node_of(id));
}

static void handle_release(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    (void)handle;
    content_release(node_of(id));
    fuse_reply_err(request, 0);
}

/* As the library's reads: short only at the end, since the kernel takes a short read for that. */
static size_t read_plain(int fd, char *to, size_t size, off_t offset)
{
    size_t done = 0;
    while (done < size) {
        const ssize_t got = pread(fd, to + done, size - done, offset + (off_t)done);
        if (got == 0)
            break;
        if (got > 0)
            done += (size_t)got;
        else if (errno != EINTR)
            return BWZ_ERROR_RESULT(BWZ_error_io);
    }
    return done;
}

static int report_read_failure(struct node *node, off_t offset, size_t result)
{
    const int error = errno_of(result);
    const uint64_t stretch = 1 + ((uint64_t)offset >> LOGGED_STRETCH_BITS);
    if (atomic_exchange(&node->content.last_logged, stretch) != stretch) {
        char what[64];
        snprintf(what, sizeof what, "cannot read at offset %" PRIu64, (uint64_t)offset);
        log_failure(node, what, result);
    }
    return error;
}

static void handle_read(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                        struct fuse_file_info *handle)
{
    (void)handle;
    char *bytes = malloc(size + 1);
    struct content *content = lock_shared(id);
    if (!bytes || content->is_broken) {
        unlock_and_reply(request, content, bytes ? EIO : ENOMEM);
        free(bytes);
        return;
    }
    const size_t result =
        content->file     ? BWZ_File_pread(content->file, bytes, size, (uint64_t)offset)
        : content->reader ? BWZ_Reader_pread(content->reader, bytes, size, (uint64_t)offset)
                          : read_plain(content->fd, bytes, size, offset);
    pthread_rwlock_unlock(&content->lock);
    if (BWZ_isError(result))
        fuse_reply_err(request, report_read_failure(node_of(id), offset, result));
    else
        fuse_reply_buf(request, bytes, result);
    free(bytes);
}

/* Whether a plain file would pass for a store file once `size` bytes at `offset` are `bytes`, or
 * zeros if that is NULL. The file's size matters little: the test pads with zeros. */
static bool would_pass_for_ours(int fd, const char *bytes, uint64_t size, uint64_t offset)
{
    char start[BWZ_STORE_HEADER_SIZE] = {0};
    if (BWZ_isError(read_plain(fd, start, sizeof start, 0)))
        return true;
    for (uint64_t i = 0; i < size && offset + i < sizeof start; i++)
        start[offset + i] = (char)(bytes ? bytes[i] : 0);
    return BWZ_isStoreFile(start, sizeof start);
}

/* Locks the content for such a change, and converts a plain file that it would make pass for one of
 * ours. The lock is held whatever the result. */
static int lock_for_change(struct node *node, const char *bytes, uint64_t size, uint64_t offset)
{
    struct content *content = &node->content;
    pthread_rwlock_rdlock(&content->lock);
    if (!content->file && offset < BWZ_STORE_HEADER_SIZE) {
        pthread_rwlock_unlock(&content->lock);
        pthread_rwlock_wrlock(&content->lock);
        if (!content->file && !content->is_broken &&
            would_pass_for_ours(content->fd, bytes, size, offset))
            return content_convert(node);
    }
    return content->is_broken ? EIO : 0;
}

static size_t write_once(struct content *content, const char *bytes, size_t size, off_t offset)
{
    if (content->file)
        return BWZ_File_pwrite(content->file, bytes, size, (uint64_t)offset);
    errno = ENOSPC;
    const ssize_t put = pwrite(content->fd, bytes, size, offset);
    return put > 0 ? (size_t)put : BWZ_ERROR_RESULT(BWZ_error_io);
}

static uint64_t free_space(const struct content *content, bool with_reserve)
{
    struct statvfs disk;
    if (fstatvfs(content->fd, &disk) != 0 || disk.f_blocks == 0)
        return UINT64_MAX;
    return (uint64_t)(with_reserve ? disk.f_bfree : disk.f_bavail) * disk.f_frsize;
}

/* Many programs never look at the result of close. So when what waits in memory may not fit on the
 * disk, each write is passed on at once, and one that may not fit fails before it changes anything.
 */
static size_t check_room(struct content *content, size_t size, bool *is_short)
{
    *is_short = free_space(content, false) < BWZ_File_unwritten(content->file) + size + SPARE_SPACE;
    const size_t committed = *is_short ? BWZ_File_commit(content->file) : 0;
    if (!*is_short || BWZ_isError(committed) ||
        free_space(content, geteuid() == 0) >= size + RECORD_SPACE)
        return committed;
    errno = ENOSPC;
    return BWZ_ERROR_RESULT(BWZ_error_io);
}

static size_t write_content(struct content *content, const char *bytes, size_t size, off_t offset,
                            bool from_mapping)
{
    bool is_short_of_space = false;
    if (content->file) {
        const size_t result = check_room(content, size, &is_short_of_space);
        if (BWZ_isError(result))
            return result;
        content_touch(content);
    }
    size_t done = 0;
    /* For a mapping the kernel takes any count for success, so a short one must become an error. */
    do {
        const size_t result = write_once(content, bytes + done, size - done, offset + (off_t)done);
        if (BWZ_isError(result))
            return result;
        done += result;
    } while (from_mapping && done < size);
    /* Unmounting waits for a mapping's write, but not for the release that follows it. */
    const bool is_last_chance = content->file && from_mapping && content->was_flushed;
    const size_t committed =
        is_last_chance || is_short_of_space ? BWZ_File_commit(content->file) : 0;
    /* Otherwise the bytes are taken, and the next write, fsync or close will tell. */
    return is_last_chance && BWZ_isError(committed) ? committed : done;
}

/* The kernel appends at the size that it knows, which may include data that never got out. */
static off_t true_offset(const struct content *content, const struct fuse_file_info *handle,
                         off_t offset)
{
    const bool appends = (handle->flags & O_APPEND) && !handle->writepage;
    return appends && content->has_lost_data && content->file
               ? MIN(offset, (off_t)BWZ_File_size(content->file))
               : offset;
}

static void handle_write(fuse_req_t request, fuse_ino_t id, const char *bytes, size_t size,
                         off_t offset, struct fuse_file_info *handle)
{
    struct node *node = node_of(id);
    size_t written = 0;
    int error = lock_for_change(node, bytes, size, (uint64_t)offset);
    if (error == 0) {
        offset = true_offset(&node->content, handle, offset);
        written = write_content(&node->content, bytes, size, offset, handle->writepage);
        error = errno_of(written);
    }
    pthread_rwlock_unlock(&node->content.lock);
    if (error == 0)
        fuse_reply_write(request, written);
    else
        fuse_reply_err(request, error);
}

static int finish_writing(struct content *content, size_t (*finish)(BWZ_File *))
{
    if (!content->file)
        return 0;
    disguise_apply(content);
    return errno_of(finish(content->file));
}

/* Compaction happens here and in writes, never in the background: after a plain unmount, nothing
 * may move in a store that is being copied. */
static void handle_flush(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    struct content *content = lock_shared(id);
    if (handle->fh)
        content->was_flushed = true;
    unlock_and_reply(request, content, handle->fh ? finish_writing(content, BWZ_File_tidy) : 0);
}

static void handle_fsync(fuse_req_t request, fuse_ino_t id, int data_only,
                         struct fuse_file_info *handle)
{
    (void)handle;
    struct content *content = lock_shared(id);
    int error;
    if (content->file && content->is_writable)
        error = finish_writing(content, BWZ_File_sync);
    else
        error = (data_only ? fdatasync : fsync)(content->fd) == 0 ? 0 : errno;
    unlock_and_reply(request, content, error);
}

static int resize_open_file(struct node *node, uint64_t size, bool commit)
{
    struct content *content = &node->content;
    int error = lock_for_change(node, NULL, BWZ_STORE_HEADER_SIZE, size);
    if (error == 0 && content->file) {
        content_touch(content);
        error = errno_of(BWZ_File_truncate(content->file, size));
    } else if (error == 0 && ftruncate(content->fd, (off_t)size) != 0) {
        error = errno;
    }
    if (error == 0 && commit)
        error = finish_writing(content, BWZ_File_tidy);
    pthread_rwlock_unlock(&content->lock);
    return error;
}

int resize_file(struct node *node, uint64_t size, bool is_open)
{
    bool is_unchanged;
    int error = content_open(node, O_WRONLY | (size == 0 ? O_TRUNC : 0), &is_unchanged);
    if (error != 0)
        return error;
    /* truncate(2) has no close after it. */
    if (size > 0)
        error = resize_open_file(node, size, !is_open);
    content_release(node);
    return error;
}

/* Space cannot be reserved for data whose compressed size is unknown. Only the size changes. */
static int allocate(struct content *content, int mode, uint64_t offset, uint64_t length)
{
    const int zeroing = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE;
    if (mode & ~(zeroing | FALLOC_FL_KEEP_SIZE))
        return EOPNOTSUPP;
    content_touch(content);
    size_t result = mode & zeroing ? BWZ_File_punch(content->file, offset, length) : 0;
    if (result == 0 && !(mode & FALLOC_FL_KEEP_SIZE) &&
        offset + length > BWZ_File_size(content->file))
        result = BWZ_File_truncate(content->file, offset + length);
    return errno_of(result);
}

static void handle_fallocate(fuse_req_t request, fuse_ino_t id, int mode, off_t offset,
                             off_t length, struct fuse_file_info *handle)
{
    (void)handle;
    struct node *node = node_of(id);
    const bool zeroes = mode & ~FALLOC_FL_KEEP_SIZE;
    int error = lock_for_change(node, NULL, zeroes ? (uint64_t)length : 0, (uint64_t)offset);
    if (error == 0 && node->content.file)
        error = allocate(&node->content, mode, (uint64_t)offset, (uint64_t)length);
    else if (error == 0 && fallocate(node->content.fd, mode, offset, length) != 0)
        error = errno;
    unlock_and_reply(request, &node->content, error);
}

static int seek_content(struct content *content, off_t *offset, bool to_hole)
{
    if (!content->file && !content->reader) {
        *offset = lseek(content->fd, *offset, to_hole ? SEEK_HOLE : SEEK_DATA);
        return *offset < 0 ? errno : 0;
    }
    const uint64_t size =
        content->file ? BWZ_File_size(content->file) : BWZ_Reader_size(content->reader);
    uint64_t found = (uint64_t)*offset;
    if (found >= size)
        return ENXIO;
    const int error = content->file ? errno_of(BWZ_File_seek(content->file, &found, to_hole)) : 0;
    while (content->reader && found < size) {
        const BWZ_Extent extent = BWZ_Reader_extent(content->reader, found);
        if ((extent.kind == BWZ_extent_hole) == to_hole)
            break;
        found = extent.end;
    }
    *offset = (off_t)found;
    return error == 0 && !to_hole && found >= size ? ENXIO : error;
}

static void handle_lseek(fuse_req_t request, fuse_ino_t id, off_t offset, int whence,
                         struct fuse_file_info *handle)
{
    (void)handle;
    struct content *content = lock_shared(id);
    const int error = seek_content(content, &offset, whence == SEEK_HOLE);
    pthread_rwlock_unlock(&content->lock);
    if (error == 0)
        fuse_reply_lseek(request, offset);
    else
        fuse_reply_err(request, error);
}

void add_data_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->open = handle_open;
    handlers->release = handle_release;
    handlers->read = handle_read;
    handlers->write = handle_write;
    handlers->flush = handle_flush;
    handlers->fsync = handle_fsync;
    handlers->fallocate = handle_fallocate;
    handlers->lseek = handle_lseek;
}
