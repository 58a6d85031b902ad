/* Reading open files, and finding their holes. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "content/attributes.h"
#include "content/content.h"
#include "content/prefetch.h"
#include "daemon/loop.h"
#include "daemon/requests.h"
#include "nodes/log.h"
#include "packs/packed_files.h"
#include "store/marks.h"

enum {
    /* Damage is logged once for each stretch of this size, however often the kernel retries. */
    LOGGED_STRETCH_BITS = 20,
    /* Beside a writer, a read that fails is tried again this often, with a pause that doubles. */
    MOST_RETRIES = 8,
    FIRST_PAUSE_MICROSECONDS = 500,
    SMALLEST_PAGE = 4096,
};

void note_cached(struct inode *inode, const char *bytes, size_t size, off_t offset)
{
    inode->cache.has_pages = true;
    for (size_t at = 0, step; at < size && !inode->cache.has_pages_of_zeros; at += step) {
        step = MIN(size - at, SMALLEST_PAGE - ((size_t)offset + at) % SMALLEST_PAGE);
        if (bytes[at] == 0 && memcmp(bytes + at, bytes + at + 1, step - 1) == 0)
            inode->cache.has_pages_of_zeros = true;
    }
}

/* A conversion beside a read-only mount appends bytes that are not content. */
static size_t within_content(const struct inode *inode, size_t size, off_t offset)
{
    struct stat status;
    if (!expects_writer() || fstat(inode->content.fd, &status) != 0)
        return size;
    const uint64_t end = plain_content_size(inode->content.fd, (uint64_t)status.st_size);
    return (size_t)MIN(size, end - MIN(end, (uint64_t)offset));
}

/* As the library's reads: short only at the end, since the kernel takes a short read for that. */
static size_t read_plain(struct inode *inode, char *to, size_t size, off_t offset)
{
    size_t done = 0;
    size = within_content(inode, size, offset);
    while (done < size) {
        const ssize_t got = pread(inode->content.fd, to + done, size - done, offset + (off_t)done);
        if (got == 0)
            break;
        if (got > 0)
            done += (size_t)got;
        else if (errno != EINTR)
            return BWZ_ERROR_RESULT(BWZ_error_io);
    }
    done = within_content(inode, done, offset);
    /* A writer beside us may have made it a store file. These would then be its compressed bytes.
     */
    enum backing_kind kind = BACKING_PLAIN;
    if ((done > 0 || expects_writer()) && !classify_backing(inode->content.fd, &kind))
        return BWZ_ERROR_RESULT(BWZ_error_io);
    if (kind != BACKING_STORE || (done == 0 && lseek(inode->content.fd, 0, SEEK_END) == 0))
        return done;
    content_has_changed(inode);
    lock_attributes(inode);
    inode->content.is_outdated = !inode->attributes.is_owned;
    unlock_attributes(inode);
    return BWZ_ERROR_RESULT(BWZ_error_corruption_detected);
}

/* 0 for a plain file. */
static uint64_t content_size(const struct inode *inode)
{
    return inode->content.file     ? BWZ_File_size(inode->content.file)
           : inode->content.reader ? BWZ_Reader_size(inode->content.reader)
                                   : 0;
}

static size_t read_content(struct inode *inode, char *to, size_t size, off_t offset)
{
    ASSERT_HELD(RANK_CONTENT);
    return inode->content.file ? BWZ_File_pread(inode->content.file, to, size, (uint64_t)offset)
           : inode->content.reader
               ? BWZ_Reader_pread(inode->content.reader, to, size, (uint64_t)offset)
               : read_plain(inode, to, size, offset);
}

static void report_failure(struct inode *inode, off_t offset, size_t result)
{
    const uint64_t stretch = 1 + ((uint64_t)offset >> LOGGED_STRETCH_BITS);
    if (atomic_exchange(&inode->content.last_logged, stretch) != stretch) {
        char what[64];
        snprintf(what, sizeof what, "cannot read at offset %" PRIu64, (uint64_t)offset);
        log_failure(&inode->node, what, result);
    }
}

/* A block that has been overwritten fails its check. So a failure is how a read learns of a change.
 */
static int read_with_retries(struct inode *inode, char *to, size_t *size, off_t offset)
{
    for (unsigned retries = 0;; retries++) {
        int error = use_content(inode);
        if (error != 0)
            return error;
        if (content_size(inode) > SLOW_CONTENT_SIZE)
            loop_expect_delay();
        const size_t result = read_content(inode, to, *size, offset);
        error = errno_of(result);
        const bool tries_again = error != 0 && retries < MOST_RETRIES && content_has_changed(inode);
        unlock_content(inode);
        errno = error;
        if (error == 0)
            *size = result;
        else if (!tries_again)
            report_failure(inode, offset, result);
        if (!tries_again)
            return error;
        usleep((useconds_t)FIRST_PAUSE_MICROSECONDS << retries);
    }
}

static int read_anywhere(struct inode *inode, char *to, size_t *size, off_t offset)
{
    int error;
    if (!read_packed(inode, to, size, offset, &error))
        return read_with_retries(inode, to, size, offset);
    errno = error;
    if (error != 0)
        report_failure(
            inode, offset,
            BWZ_ERROR_RESULT(error == EIO ? BWZ_error_corruption_detected : BWZ_error_io));
    return error;
}

static void handle_read(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                        struct fuse_file_info *handle)
{
    (void)handle;
    struct inode *inode = inode_of(node_of(id));
    node_retain(&inode->node); /* after the reply the kernel may forget it */
    inode->cache.reads_under_way++;
    if (offset == 0 && !is_packed(inode))
        prefetch_after(inode);
    char *bytes = malloc(size + 1);
    /* Before reading, so that a change meanwhile finds pages to be dropped. */
    inode->cache.has_pages = true;
    const int error = bytes ? read_anywhere(inode, bytes, &size, offset) : ENOMEM;
    if (error == 0) {
        note_cached(inode, bytes, size, offset);
        fuse_reply_buf(request, bytes, size);
    } else {
        fuse_reply_err(request, error);
    }
    inode->cache.reads_under_way--;
    node_release(&inode->node);
    free(bytes);
}

/* Moves `*offset` to the next hole or data. The end counts as both. */
static int seek_stored(struct inode *inode, uint64_t *offset, uint64_t size, bool to_hole)
{
    ASSERT_HELD(RANK_CONTENT);
    if (inode->content.file)
        return errno_of(BWZ_File_seek(inode->content.file, offset, to_hole));
    while (inode->content.reader && *offset < size) {
        const BWZ_Extent extent = BWZ_Reader_extent(inode->content.reader, *offset);
        if ((extent.kind == BWZ_extent_hole) == to_hole)
            break;
        *offset = extent.end;
    }
    if (inode->content.reader)
        return 0;
    const off_t found = lseek(inode->content.fd, (off_t)*offset, to_hole ? SEEK_HOLE : SEEK_DATA);
    *offset = found >= 0 ? (uint64_t)found : size;
    return found >= 0 || errno == ENXIO ? 0 : errno;
}

/* A shared mapping changes the kernel's pages without a word to us, and asking the kernel to write
 * them back could leave a killed daemon waiting for itself. But such a page is one that we have
 * served or been sent. Unless one of those was all zeros, holes hold, to whole pages. */
static int seek_beside_mapping(struct inode *inode, uint64_t *offset, uint64_t size, bool to_hole)
{
    const uint64_t page = (uint64_t)sysconf(_SC_PAGESIZE), start = *offset;
    for (uint64_t next = start / page * page; next < size;) {
        uint64_t data = next;
        int error = inode->cache.has_pages_of_zeros ? 0 : seek_stored(inode, &data, size, false);
        data = data < size ? data / page * page : size;
        if (error != 0 || !to_hole || data > next) {
            *offset = MAX(start, to_hole ? next : data);
            return error;
        }
        next = inode->cache.has_pages_of_zeros ? size : next + page - 1;
        error = seek_stored(inode, &next, size, true);
        if (error != 0)
            return error;
        next = MAX((next + page - 1) / page * page, data + page);
    }
    *offset = size;
    return 0;
}

static int seek_content(struct inode *inode, uint64_t *offset, bool to_hole)
{
    const off_t plain_size =
        inode->content.file || inode->content.reader ? 0 : lseek(inode->content.fd, 0, SEEK_END);
    if (plain_size < 0)
        return errno;
    const uint64_t size = content_size(inode) + (uint64_t)plain_size;
    if (*offset >= size)
        return ENXIO;
    lock_attributes(inode);
    const bool may_be_mapped = inode->attributes.mappers > 0;
    unlock_attributes(inode);
    const int error =
        (may_be_mapped ? seek_beside_mapping : seek_stored)(inode, offset, size, to_hole);
    return error == 0 && !to_hole && *offset >= size ? ENXIO : error;
}

static void handle_lseek(fuse_req_t request, fuse_ino_t id, off_t offset, int whence,
                         struct fuse_file_info *handle)
{
    (void)handle;
    struct inode *inode = inode_of(node_of(id));
    uint64_t found = (uint64_t)offset;
    struct stat status;
    int error;
    if (attributes_of_packed(inode, &status)) {
        error = offset < status.st_size ? 0 : ENXIO;
        found = whence == SEEK_HOLE ? (uint64_t)status.st_size : found;
    } else if ((error = use_content(inode)) == 0) {
        error = seek_content(inode, &found, whence == SEEK_HOLE);
        unlock_content(inode);
    }
    if (error == 0)
        fuse_reply_lseek(request, (off_t)found);
    else
        fuse_reply_err(request, error);
}

void add_reading_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->read = handle_read;
    handlers->lseek = handle_lseek;
}
