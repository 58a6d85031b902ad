#include "content/opening.h"

#include <errno.h>
#include <unistd.h>

#include "content/attributes.h"
#include "content/backing_io.h"
#include "content/open_list.h"
#include "nodes/kernel.h"
#include "nodes/log.h"
#include "store/coding.h"
#include "store/leftovers.h"
#include "store/marks.h"

/* ---- With the attributes' lock ---- */

void update_list(struct inode *inode)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    if (inode->content.fd < 0)
        open_list_remove(inode);
    else
        open_list_put(inode, inode->attributes.writers > 0   ? USE_WRITING
                             : inode->attributes.handles > 0 ? USE_READING
                                                             : USE_IDLE);
}

bool look_for_change(struct inode *inode, struct stat *status)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    if (fstat(inode->content.fd, status) != 0)
        *status = (struct stat){.st_size = -1};
    return notice_change(inode, status);
}

void take_ownership(struct inode *inode)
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

void give_up_ownership(struct inode *inode, struct stat *status)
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

void close_content(struct inode *inode)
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
        /* Opening may widen the mode for a moment, or copy the file up. */
        struct stat before, after;
        const bool hides = inode->content.hides_writes && fstat(path_fd, &before) == 0;
        const int fd = open_backing(path_fd, access | O_NONBLOCK);
        if (hides && fd >= 0 && fstat(fd, &after) == 0)
            hide_change(inode, before.st_ctim, after.st_ctim);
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
    /* A copy of the store can have caught a conversion, and that mark would hide what we append. */
    if (fd >= 0 && is_writable && fstat(fd, status) == 0 && status->st_size > 0 &&
        has_conversion_mark(fd))
        clear_file(fd, status);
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
    const size_t result =
        open_store_file(&inode->content.file, &io, &content_settings.file_options);
    if (BWZ_isError(result))
        return log_failure(&inode->node, "cannot open", result);
    inode->content.state = CONTENT_STORED;
    secure_space(inode);
    return 0;
}

int open_format(struct inode *inode, const struct stat *status)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    if (inode->node.identity.is_expanded) {
        const BWZ_IO io = BWZ_fdIO(inode->content.fd);
        const BWZ_ReaderOptions options = {content_settings.file_options.cache,
                                           content_settings.file_options.blockSizeMax};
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

/* For an empty file that is open. */
static void become_plain(struct inode *inode)
{
    lock_attributes(inode);
    inode->attributes.owned = NULL;
    unlock_attributes(inode);
    inode->content.state = CONTENT_DISOWNED;
    BWZ_File_close(inode->content.file);
    inode->content.file = NULL;
    inode->content.state = CONTENT_PLAIN;
}

/* This needs no look at the old content, so it works on a file that is beyond repair. */
static int empty_content(struct inode *inode)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    struct stat status = {0};
    lock_attributes(inode);
    take_ownership(inode);
    inode->content.change_count++;
    unlock_attributes(inode);
    int error = inode->content.file ? errno_of(BWZ_File_truncate(inode->content.file, 0))
                : ftruncate(inode->content.fd, 0) == 0 ? 0
                                                       : errno;
    if (error != 0)
        return error;
    /* A mark that was left behind would cut a plain file short. */
    lock_attributes(inode);
    const bool stays_plain =
        content_settings.starts_plain(inode) && unmark_conversion(inode->content.fd);
    unlock_attributes(inode);
    if (stays_plain)
        become_plain(inode);
    else if (!inode->content.file)
        error = open_as_store_file(inode, &status);
    else
        inode->content.state = CONTENT_STORED;
    if (error == 0)
        touch_content(inode, &status);
    return error;
}

int bring_up_to_date(struct inode *inode, int flags)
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
    else if (error == 0 && !was_open &&
             !(writes(flags) && status.st_size == 0 && content_settings.starts_plain(inode)))
        error = open_format(inode, &status);
    if (error != 0 && inode->content.fd >= 0 && inode->attributes.writers == 0 &&
        (!was_open || (flags & O_TRUNC)))
        close_content(inode);
    return error;
}
