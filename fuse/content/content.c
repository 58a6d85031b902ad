#include "content/content.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "content/attributes.h"
#include "content/backing_io.h"
#include "content/open_list.h"
#include "nodes/kernel.h"
#include "nodes/log.h"
#include "store/coding.h"
#include "store/marks.h"

static BWZ_FileOptions file_options;
static size_t most_idle;

void contents_init(const BWZ_FileOptions *options, size_t idle_limit)
{
    file_options = *options;
    most_idle = idle_limit;
}

static bool writes(int flags)
{
    return (flags & O_ACCMODE) != O_RDONLY;
}

/* ---- With the attributes' lock ---- */

static void update_list(struct inode *inode)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    if (inode->content.fd < 0)
        open_list_remove(inode);
    else
        open_list_put(inode, inode->attributes.writers > 0   ? USE_WRITING
                             : inode->attributes.handles > 0 ? USE_READING
                                                             : USE_IDLE);
}

static bool look_for_change(struct inode *inode, struct stat *status)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    if (fstat(inode->content.fd, status) != 0)
        *status = (struct stat){.st_size = -1};
    return notice_change(inode, status);
}

/* From now on the backing file changes only by us. */
static void take_ownership(struct inode *inode)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    if (!inode->attributes.is_owned) {
        inode->attributes.is_owned = inode->attributes.has_privileges = true;
        inode->attributes.modified = inode->attributes.seen.modified;
    }
    inode->attributes.owned = inode->content.file;
    inode->attributes.size_source = SIZE_UNKNOWN;
}

/* The size stays known, but is no longer asked of the file. */
static void freeze_size(struct inode *inode)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    if (inode->attributes.owned) {
        inode->attributes.size = BWZ_File_size(inode->attributes.owned);
        inode->attributes.size_source = SIZE_OF_COMPRESSED;
    }
    inode->attributes.owned = NULL;
}

static void give_up_ownership(struct inode *inode, struct stat *status)
{
    freeze_size(inode);
    if (inode->attributes.is_owned && fstat(inode->content.fd, status) == 0)
        note_own_change(inode, status);
    inode->attributes.is_owned = false;
}

/* ---- Opening and closing, with the content's lock held exclusively ---- */

/* Closing may write: to commit, and to mark earlier updates as safe. Returns false if data is lost.
 */
static bool close_store_file(struct inode *inode)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    struct stat status;
    lock_attributes(inode);
    look_for_change(inode, &status);
    const bool is_deleted = status.st_nlink == 0 && inode->attributes.handles == 0;
    const bool is_disowned =
        inode->content.is_outdated || is_deleted || !inode->content.is_writable;
    if (is_disowned)
        inode->content.state = CONTENT_DISOWNED;
    else
        take_ownership(inode);
    freeze_size(inode);
    unlock_attributes(inode);

    inode->content.hides_writes = true;
    const size_t result = BWZ_File_close(inode->content.file);
    inode->content.hides_writes = false;
    const bool has_failed = BWZ_isError(result) && !is_disowned;
    if (has_failed)
        log_failure(&inode->node, "unwritten data is lost", result);
    inode->content.file = NULL;

    lock_attributes(inode);
    give_up_ownership(inode, &status);
    if (has_failed)
        inode->attributes.seen.size = -1;
    unlock_attributes(inode);
    return !has_failed;
}

static void close_content(struct inode *inode)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    if (inode->content.file && !close_store_file(inode)) {
        inode->content.has_lost_data = true;
        kernel_drop_attributes(&inode->node);
    }
    BWZ_Reader_close(inode->content.reader);
    inode->content.reader = NULL;
    inode->content.state = CONTENT_CLOSED;
    inode->content.is_writable = false;
    inode->content.was_read = false;

    struct stat status;
    lock_attributes(inode);
    give_up_ownership(inode, &status);
    const int fd = inode->content.fd;
    inode->content.fd = -1;
    inode->content.is_outdated = false;
    update_list(inode);
    unlock_attributes(inode);
    if (close(fd) != 0)
        log_failure(&inode->node, "closing", BWZ_ERROR_RESULT(BWZ_error_io));
    node_close(&inode->node);
}

/* Returns with the attributes' lock held. Someone's lease on the file is waited for without it. */
static int lock_and_open(struct inode *inode, int path_fd, int access)
{
    enum { PAUSE_MICROSECONDS = 10000 };
    for (;; usleep(PAUSE_MICROSECONDS)) {
        lock_attributes(inode);
        const int fd = open_backing(path_fd, access | O_NONBLOCK);
        if (fd >= 0 || errno != EWOULDBLOCK)
            return fd;
        unlock_attributes(inode);
    }
}

/* The node stays open for as long as the content is. */
static int open_descriptor(struct inode *inode, bool is_writable, struct stat *status)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    const int path_fd = node_open(&inode->node);
    if (path_fd < 0)
        return errno;
    const int fd = lock_and_open(inode, path_fd, is_writable ? O_RDWR : O_RDONLY);
    int error = fd < 0 ? errno : 0;
    const bool is_first = fd >= 0 && inode->content.fd < 0;
    if (is_first) {
        assert(inode->content.state == CONTENT_CLOSED);
        inode->content.state = CONTENT_PLAIN; /* until its format has been looked at */
        inode->content.fd = fd;
        look_for_change(inode, status);
        inode->content.is_outdated = false;
        update_list(inode);
    } else if (fd >= 0) {
        /* The same number, since blocks may be being read ahead through it. */
        error = dup3(fd, inode->content.fd, O_CLOEXEC) < 0 ? errno : 0;
        close(fd);
        look_for_change(inode, status);
    }
    unlock_attributes(inode);
    /* Closing the node is also when it learns of a copy-up. */
    if (is_first)
        node_open(&inode->node);
    node_close(&inode->node);
    inode->content.is_writable |= is_writable && error == 0;
    return error;
}

static int open_as_store_file(struct inode *inode, const struct stat *status)
{
    const BWZ_IO io = backing_io(inode, status);
    const size_t result = open_store_file(&inode->content.file, &io, &file_options);
    if (BWZ_isError(result))
        return log_failure(&inode->node, "cannot open", result);
    inode->content.state = CONTENT_STORED;
    secure_space(inode);
    return 0;
}

static int open_format(struct inode *inode, const struct stat *status)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    if (inode->node.identity.is_expanded) {
        const BWZ_IO io = BWZ_fdIO(inode->content.fd);
        const BWZ_ReaderOptions options = {file_options.cache, file_options.blockSizeMax};
        const size_t result = BWZ_Reader_open(&inode->content.reader, &io, &options);
        if (BWZ_isError(result))
            return log_failure(&inode->node, "cannot open", result);
        inode->content.state = CONTENT_EXPANDED;
        return 0;
    }
    enum backing_kind kind = BACKING_STORE;
    if (status->st_size > 0 && !classify_backing(inode->content.fd, &kind))
        return errno;
    return kind == BACKING_STORE ? open_as_store_file(inode, status) : 0;
}

/* This needs no look at the old content, so it works on a file that is beyond repair. */
static int empty_content(struct inode *inode)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    struct stat status = {0};
    lock_attributes(inode);
    take_ownership(inode);
    unlock_attributes(inode);
    int error;
    if (inode->content.file)
        error = errno_of(BWZ_File_truncate(inode->content.file, 0));
    else
        error = ftruncate(inode->content.fd, 0) == 0 ? open_as_store_file(inode, &status) : errno;
    if (error == 0)
        touch_content(inode, &status);
    return error;
}

static int bring_up_to_date(struct inode *inode, int flags)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    if (inode->content.fd >= 0 && inode->content.is_outdated) {
        /* The name may be gone, so the node must not close in between. */
        node_open(&inode->node);
        close_content(inode);
        const int error = bring_up_to_date(inode, flags);
        node_close(&inode->node);
        return error;
    }
    const bool was_open = inode->content.fd >= 0;
    struct stat status = {0};
    int error = 0;
    if (!was_open || (writes(flags) && !inode->content.is_writable))
        error = open_descriptor(inode, writes(flags), &status);
    if (error == 0 && inode->content.is_outdated)
        return bring_up_to_date(inode, flags);
    if (error == 0 && (flags & O_TRUNC))
        error = empty_content(inode);
    else if (error == 0 && !was_open)
        error = open_format(inode, &status);
    if (error != 0 && inode->content.fd >= 0 && inode->attributes.writers == 0 &&
        (!was_open || (flags & O_TRUNC)))
        close_content(inode);
    return error;
}

/* ---- Handles ---- */

static bool is_ready(const struct inode *inode, int flags)
{
    return inode->content.fd >= 0 && !inode->content.is_outdated &&
           (inode->content.is_writable || !writes(flags));
}

bool content_has_changed(struct inode *inode)
{
    ASSERT_HELD(RANK_CONTENT);
    struct stat status;
    lock_attributes(inode);
    look_for_change(inode, &status);
    unlock_attributes(inode);
    return inode->content.is_outdated;
}

/* The content is open, and locked either way. */
static void count_handle(struct inode *inode, int flags)
{
    ASSERT_HELD(RANK_CONTENT);
    lock_attributes(inode);
    inode->attributes.handles++;
    inode->attributes.writers += writes(flags);
    inode->attributes.mappers += (flags & O_ACCMODE) == O_RDWR;
    if (writes(flags))
        take_ownership(inode);
    update_list(inode);
    unlock_attributes(inode);
}

/* A reader of a file that is known to be sound needs nothing until it asks for data, and often the
 * kernel has that. */
static bool add_idle_reader(struct inode *inode, int path_fd)
{
    struct stat status;
    lock_attributes(inode);
    const bool is_added = inode->content.fd < 0 && inode->attributes.size_source != SIZE_UNKNOWN &&
                          fstat(path_fd, &status) == 0 && !notice_change(inode, &status);
    inode->attributes.handles += is_added;
    unlock_attributes(inode);
    return is_added;
}

/* Most opens only share the lock, so they do not wait for the reads of others. */
static int add_handle(struct inode *inode, int flags)
{
    lock_content_shared(inode);
    int error = 0;
    if (inode->content.fd < 0 || content_has_changed(inode) || !is_ready(inode, flags) ||
        (flags & O_TRUNC)) {
        unlock_content(inode);
        lock_content(inode);
        error = bring_up_to_date(inode, flags);
    }
    if (error == 0)
        count_handle(inode, flags);
    unlock_content(inode);
    return error;
}

/* A handle holds the node open, in case it loses its name; and holds a reference, since the kernel
 * may forget the node before the release arrives. */
int content_add_handle(struct inode *inode, int flags)
{
    assert(writes(flags) || !(flags & O_TRUNC));
    const int path_fd = node_open(&inode->node);
    if (path_fd < 0)
        return errno;
    const int error =
        !writes(flags) && add_idle_reader(inode, path_fd) ? 0 : add_handle(inode, flags);
    if (error == 0)
        node_retain(&inode->node);
    else
        node_close(&inode->node);
    return error;
}

static void close_unless_used(struct inode *inode, const unsigned *users)
{
    lock_attributes(inode);
    const bool is_worth_locking = inode->content.fd >= 0 && *users == 0;
    unlock_attributes(inode);
    if (!is_worth_locking)
        return;
    lock_content(inode);
    lock_attributes(inode);
    const bool closes = inode->content.fd >= 0 && *users == 0;
    unlock_attributes(inode);
    if (closes)
        close_content(inode);
    unlock_content(inode);
}

void content_close_if_idle(struct inode *inode)
{
    close_unless_used(inode, &inode->attributes.handles);
}

static void trim_idle(void)
{
    struct inode *oldest = open_list_length(USE_IDLE) > most_idle ? open_list_next(USE_IDLE) : NULL;
    if (oldest) {
        content_close_if_idle(oldest);
        node_release(&oldest->node);
    }
}

void content_remove_handle(struct inode *inode, int flags)
{
    struct stat status = {.st_nlink = 1};
    /* Until the next writer comes, nothing may be uncommitted. */
    lock_content_shared(inode);
    const bool has_failed =
        writes(flags) &&
        (inode->content.state == CONTENT_BROKEN ||
         (inode->content.file && BWZ_isError(BWZ_File_commit(inode->content.file))));
    const bool is_plain = inode->content.state == CONTENT_PLAIN;
    lock_attributes(inode);
    inode->attributes.handles--;
    inode->attributes.writers -= writes(flags);
    inode->attributes.mappers -= (flags & O_ACCMODE) == O_RDWR;
    if (writes(flags) && inode->attributes.writers == 0 && !has_failed)
        give_up_ownership(inode, &status);
    update_list(inode);
    unlock_attributes(inode);
    unlock_content(inode);

    /* Data that cannot be written must not sit in memory for ever. close(2) has reported it. */
    if (has_failed)
        close_unless_used(inode, &inode->attributes.writers);
    else if (is_plain || status.st_nlink == 0 || inode->node.is_foreign)
        content_close_if_idle(inode);
    node_close(&inode->node);
    node_release(&inode->node);
    trim_idle();
}

int use_content(struct inode *inode)
{
    /* Under a busy writer it is out of date again at once; one opening is as fresh as can be. */
    for (bool has_opened = false;; has_opened = true) {
        lock_content_shared(inode);
        const bool is_broken = inode->content.state == CONTENT_BROKEN;
        if (!is_broken && inode->content.fd >= 0 && (has_opened || !inode->content.is_outdated))
            return 0;
        unlock_content(inode);
        if (is_broken)
            return EIO;
        lock_content(inode);
        const int error = bring_up_to_date(inode, O_RDONLY);
        unlock_content(inode);
        if (error != 0)
            return error;
        trim_idle();
    }
}

void contents_close_all(void)
{
    for (enum use use = 0; use < USE_COUNT; use++) {
        for (struct inode *inode; (inode = open_list_next(use));) {
            lock_content(inode);
            close_content(inode);
            unlock_content(inode);
            node_release(&inode->node);
        }
    }
}

/* ---- Converting a plain file ---- */

/* The file's size matters little: the test pads with zeros. */
static bool would_pass_for_ours(int fd, const char *bytes, uint64_t size, uint64_t offset)
{
    char start[BWZ_STORE_HEADER_SIZE] = {0};
    if (pread(fd, start, sizeof start, 0) < 0)
        return true;
    for (uint64_t i = 0; i < size && offset + i < sizeof start; i++)
        start[offset + i] = (char)(bytes ? bytes[i] : 0);
    return BWZ_isStoreFile(start, sizeof start);
}

/* With the mark on disk first, a crash at any point leaves the content as it was. */
static int start_conversion(struct inode *inode, struct stat *status)
{
    lock_attributes(inode);
    const int error = fstat(inode->content.fd, status) == 0 ? 0 : errno;
    inode->attributes.modified = status->st_mtim;
    inode->attributes.size = (uint64_t)status->st_size;
    inode->attributes.size_source = error == 0 ? SIZE_OF_PLAIN : SIZE_UNKNOWN;
    unlock_attributes(inode);
    if (error != 0)
        return error;
    if (!mark_conversion(inode->content.fd, inode->attributes.size, inode->attributes.size))
        return errno == ENOSPC || errno == EDQUOT ? errno : 0;
    inode->content.state = CONTENT_CONVERTING;
    return fsync(inode->content.fd) == 0 ? 0 : errno;
}

static int convert(struct inode *inode)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    struct stat status = {0};
    int error = start_conversion(inode, &status);
    const off_t plain_size = status.st_size;
    if (error == 0) {
        const BWZ_IO io = backing_io(inode, &status);
        error = errno_of(BWZ_File_convert(&io, &file_options));
    }
    const bool is_marked = inode->content.state == CONTENT_CONVERTING;
    inode->content.state = CONTENT_PLAIN;
    /* Even a failure may have got as far as the header. */
    const int reopened =
        fstat(inode->content.fd, &status) == 0 ? open_format(inode, &status) : errno;
    if (reopened != 0 || (!inode->content.file && status.st_size != plain_size))
        inode->content.state = CONTENT_BROKEN;
    else if (is_marked)
        unmark_conversion(inode->content.fd);
    lock_attributes(inode);
    take_ownership(inode);
    unlock_attributes(inode);
    return error ? error : reopened;
}

int use_content_for_change(struct inode *inode, const char *bytes, uint64_t size, uint64_t offset)
{
    /* A writer's handle keeps the content open, and ours. */
    lock_content_shared(inode);
    assert(inode->content.is_writable);
    int error = 0;
    if (!inode->content.file && offset < BWZ_STORE_HEADER_SIZE) {
        unlock_content(inode);
        lock_content(inode);
        if (inode->content.state == CONTENT_PLAIN &&
            would_pass_for_ours(inode->content.fd, bytes, size, offset))
            error = convert(inode);
    }
    if (error == 0 && inode->content.state == CONTENT_BROKEN)
        error = EIO;
    if (error != 0)
        unlock_content(inode);
    return error;
}
