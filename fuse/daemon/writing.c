/* Changing the content of files. The kernel's writeback cache is off: every write comes here at
 * once, so sizes and times have one owner. */
#include <sys/param.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "content/backing_io.h"
#include "content/content.h"
#include "daemon/caller.h"
#include "daemon/loop.h"
#include "daemon/requests.h"
#include "deferral/deferral.h"
#include "store/credentials.h"

int drop_set_id_bits(fuse_req_t request, struct inode *inode, const struct stat *status)
{
    const mode_t lost = bits_lost_by_writing(request, status);
    const int fd = lost ? node_open(&inode->node) : -1;
    if (fd < 0)
        return lost ? errno : 0;
    struct stat now;
    lock_attributes(inode);
    /* A daemon that may not do this has no power to keep them through its write either. */
    if (fstat(fd, &now) == 0)
        chmod(proc_path(fd).text, now.st_mode & ALLPERMS & ~lost);
    unlock_attributes(inode);
    node_close(&inode->node);
    kernel_drop_attributes(&inode->node);
    return 0;
}

static void pay_as_caller(fuse_req_t request)
{
    payer_set(fuse_req_ctx(request)->uid, fuse_req_ctx(request)->gid);
}

static void end_change(struct inode *inode)
{
    payer_clear();
    unlock_content(inode);
}

/* Locks the content as use_content_for_change does, stamps it, and takes its set-id bits. The
 * kernel writes a mapping back in nobody's name, and that keeps them; `mapping` is its handle, or
 * NULL. */
static int begin_change(fuse_req_t request, struct inode *inode,
                        const struct fuse_file_info *mapping, const char *bytes, uint64_t size,
                        uint64_t offset)
{
    if (mapping)
        payer_set((uid_t)(mapping->fh >> HANDLE_USER_SHIFT), (gid_t)mapping->fh);
    else
        pay_as_caller(request);
    /* A remount can let writes through to files that we have not seen opened. */
    int error = refuse_change(request);
    if (error == 0)
        error = use_content_for_change(inode, bytes, size, offset);
    if (error != 0) {
        payer_clear();
        return error;
    }
    struct stat status;
    touch_content(inode, &status);
    error = mapping ? 0 : drop_set_id_bits(request, inode, &status);
    if (error != 0)
        end_change(inode);
    return error;
}

static void prepare_room(struct inode *inode, uint64_t size)
{
    if (lacks_room_for(inode, size)) {
        loop_expect_delay();
        make_room_for(inode, size);
    }
}

static size_t write_once(struct inode *inode, const char *bytes, size_t size, off_t offset)
{
    ASSERT_HELD(RANK_CONTENT);
    if (inode->content.file)
        return BWZ_File_pwrite(inode->content.file, bytes, size, (uint64_t)offset);
    errno = ENOSPC;
    payer_begin();
    const ssize_t put = pwrite(inode->content.fd, bytes, size, offset);
    payer_end();
    return put > 0 ? (size_t)put : BWZ_ERROR_RESULT(BWZ_error_io);
}

static size_t write_content(struct inode *inode, const char *bytes, size_t size, off_t offset,
                            bool from_mapping)
{
    size_t done = 0;
    /* For a mapping the kernel takes any count for success, so a short one must become an error. */
    do {
        const size_t result = write_once(inode, bytes + done, size - done, offset + (off_t)done);
        if (BWZ_isError(result))
            return result;
        done += result;
    } while (from_mapping && done < size);
    /* Unmounting waits for a mapping's write, but not for the release that follows it. */
    const bool is_last_chance = inode->content.file && from_mapping && inode->content.was_flushed;
    const size_t committed = is_last_chance ? BWZ_File_commit(inode->content.file) : 0;
    return BWZ_isError(committed) ? committed : done;
}

/* The kernel appends at the size that it knows, which may include data that never got out. */
static off_t true_offset(const struct inode *inode, const struct fuse_file_info *handle,
                         off_t offset)
{
    const bool appends = (handle->flags & O_APPEND) && !handle->writepage;
    return appends && inode->content.has_lost_data && inode->content.file
               ? MIN(offset, (off_t)BWZ_File_size(inode->content.file))
               : offset;
}

/* Programs that copy or unpack write whole sectors until the end. A writer of lines does not, and
 * fools us once. */
static bool looks_like_last_write(struct inode *inode, off_t end)
{
    enum { SECTOR = 512 };
    return inode->content.file && end % SECTOR != 0 &&
           !atomic_exchange(&inode->content.has_anticipated, true);
}

static void handle_write(fuse_req_t request, fuse_ino_t id, const char *bytes, size_t size,
                         off_t offset, struct fuse_file_info *handle)
{
    struct inode *inode = inode_of(node_of(id));
    size_t written = 0;
    note_cached(inode, bytes, size, offset);
    prepare_room(inode, size);
    int error = begin_change(request, inode, handle->writepage ? handle : NULL, bytes, size,
                             (uint64_t)offset);
    if (error == 0) {
        offset = true_offset(inode, handle, offset);
        written = write_content(inode, bytes, size, offset, handle->writepage);
        error = errno_of(written);
        if (error == 0 && looks_like_last_write(inode, offset + (off_t)written))
            BWZ_File_anticipate(inode->content.file);
        end_change(inode);
    }
    if (error == 0)
        fuse_reply_write(request, written);
    else
        fuse_reply_err(request, error);
}

/* Compaction happens here and in writes, never in the background: after a plain unmount, nothing
 * may move in a store that is being copied. */
static void handle_flush(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    /* The kernel takes this for success, and sends no more. */
    if (options_of(request)->read_only) {
        fuse_reply_err(request, ENOSYS);
        return;
    }
    struct inode *inode = inode_of(node_of(id));
    const bool is_writer = handle->fh != READING_HANDLE && handle->fh != PACKED_HANDLE;
    int error = is_writer ? use_content(inode) : 0;
    if (is_writer && error == 0) {
        inode->content.was_flushed = true;
        if (inode->content.file && BWZ_File_unwritten(inode->content.file) > SLOW_CONTENT_SIZE)
            loop_expect_delay();
        pay_as_caller(request);
        error = inode->content.file ? errno_of(BWZ_File_tidy(inode->content.file)) : 0;
        end_change(inode);
    }
    fuse_reply_err(request, error);
}

static int sync_content(struct inode *inode, bool data_only)
{
    lock_attributes(inode);
    const bool is_being_written = inode->attributes.owned && inode->content.state == CONTENT_STORED;
    unlock_attributes(inode);
    if (is_being_written)
        return errno_of(BWZ_File_sync(inode->content.file));
    return (data_only ? fdatasync : fsync)(inode->content.fd) == 0 ? 0 : errno;
}

static void handle_fsync(fuse_req_t request, fuse_ino_t id, int data_only,
                         struct fuse_file_info *handle)
{
    (void)handle;
    struct inode *inode = inode_of(node_of(id));
    /* A pack is on disk before its files leave their own names. */
    const bool is_on_disk = is_packed(inode);
    int error = is_on_disk ? 0 : use_content(inode);
    if (!is_on_disk && error == 0) {
        pay_as_caller(request);
        error = sync_content(inode, data_only);
        end_change(inode);
    }
    fuse_reply_err(request, error);
}

static int resize_content(struct inode *inode, uint64_t size, bool commits)
{
    ASSERT_HELD(RANK_CONTENT);
    if (!inode->content.file)
        return ftruncate(inode->content.fd, (off_t)size) == 0 ? 0 : errno;
    const size_t result = BWZ_File_truncate(inode->content.file, size);
    return errno_of(result == 0 && commits ? BWZ_File_tidy(inode->content.file) : result);
}

int resize_file(fuse_req_t request, struct inode *inode, uint64_t size, bool is_open)
{
    int error = content_add_handle(inode, O_WRONLY | (size == 0 ? O_TRUNC : 0));
    if (error != 0)
        return error;
    error = begin_change(request, inode, NULL, NULL, BWZ_STORE_HEADER_SIZE, size);
    if (error == 0) {
        /* For O_TRUNC the kernel leaves this to us. */
        lock_attributes(inode);
        if (inode->attributes.has_privileges &&
            fgetxattr(inode->content.fd, CAPABILITIES, NULL, 0) > 0)
            fremovexattr(inode->content.fd, CAPABILITIES);
        unlock_attributes(inode);
        /* truncate(2) has no close after it. */
        error = size > 0 ? resize_content(inode, size, !is_open) : 0;
        end_change(inode);
    }
    close_handle(inode, O_WRONLY);
    return error;
}

/* Whether the disk could hold, uncompressed, what the range does not have yet. */
static bool has_room_for(const struct inode *inode, uid_t user, uint64_t start, uint64_t end)
{
    struct statvfs disk;
    if (fstatvfs(inode->content.fd, &disk) != 0 || disk.f_blocks == 0)
        return true;
    const uint64_t room = (user == 0 ? disk.f_bfree : disk.f_bavail) * disk.f_frsize;
    const uint64_t last = MIN(end, BWZ_File_size(inode->content.file));
    uint64_t missing = end - start;
    for (uint64_t data = start, hole; missing > room && data < last; data = hole) {
        if (BWZ_File_seek(inode->content.file, &data, false) != 0 || data >= last)
            break;
        hole = data;
        if (BWZ_File_seek(inode->content.file, &hole, true) != 0)
            break;
        missing -= MIN(hole, last) - data;
    }
    return missing <= room;
}

/* Space cannot be set aside for data whose compressed size is unknown. So as on ZFS, this only
 * tells whether there is enough now, and changes the size. */
static int allocate(struct inode *inode, uid_t user, int mode, uint64_t offset, uint64_t length)
{
    ASSERT_HELD(RANK_CONTENT);
    if (!inode->content.file) {
        payer_begin();
        const int result = fallocate(inode->content.fd, mode, (off_t)offset, (off_t)length);
        payer_end();
        return result == 0 ? 0 : errno;
    }
    const int zeroing = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE;
    if (mode & ~(zeroing | FALLOC_FL_KEEP_SIZE))
        return EOPNOTSUPP;
    if (!(mode & FALLOC_FL_PUNCH_HOLE) && !has_room_for(inode, user, offset, offset + length))
        return ENOSPC;
    size_t result = mode & zeroing ? BWZ_File_punch(inode->content.file, offset, length) : 0;
    if (result == 0 && !(mode & FALLOC_FL_KEEP_SIZE) &&
        offset + length > BWZ_File_size(inode->content.file))
        result = BWZ_File_truncate(inode->content.file, offset + length);
    return errno_of(result);
}

static void handle_fallocate(fuse_req_t request, fuse_ino_t id, int mode, off_t offset,
                             off_t length, struct fuse_file_info *handle)
{
    (void)handle;
    struct inode *inode = inode_of(node_of(id));
    const bool zeroes = mode & ~FALLOC_FL_KEEP_SIZE;
    prepare_room(inode, mode & FALLOC_FL_PUNCH_HOLE ? 0 : (uint64_t)length);
    int error =
        begin_change(request, inode, NULL, NULL, zeroes ? (uint64_t)length : 0, (uint64_t)offset);
    if (error == 0) {
        error =
            allocate(inode, fuse_req_ctx(request)->uid, mode, (uint64_t)offset, (uint64_t)length);
        end_change(inode);
    }
    fuse_reply_err(request, error);
}

/* These give a count, or -1 with errno. One file is locked at a time. */
static ssize_t take_piece(struct inode *from, BWZ_Piece **piece, size_t size, off_t offset)
{
    errno = is_packed(from) ? EOPNOTSUPP : use_content(from);
    if (errno != 0)
        return -1;
    const size_t taken =
        from->content.file ? BWZ_File_take(from->content.file, piece, size, (uint64_t)offset) : 0;
    const bool is_taken = from->content.file && !BWZ_isError(taken);
    unlock_content(from);
    /* The kernel then reads and writes instead, and a read deals with whatever is wrong. */
    errno = EOPNOTSUPP;
    return is_taken ? (ssize_t)taken : -1;
}

static ssize_t put_piece(fuse_req_t request, struct inode *to, const BWZ_Piece *piece, off_t offset)
{
    int error = begin_change(request, to, NULL, NULL, 0, BWZ_STORE_HEADER_SIZE);
    size_t put = 0;
    if (error == 0) {
        put = to->content.file ? BWZ_File_put(to->content.file, piece, (uint64_t)offset) : 0;
        error = to->content.file ? errno_of(put) : EOPNOTSUPP;
        end_change(to);
    }
    errno = error;
    return error == 0 ? (ssize_t)put : -1;
}

static void handle_copy(fuse_req_t request, fuse_ino_t from, off_t from_offset,
                        struct fuse_file_info *from_handle, fuse_ino_t to, off_t to_offset,
                        struct fuse_file_info *to_handle, size_t size, int flags)
{
    /* The caller cannot be interrupted while it waits. It comes back for the rest. */
    enum { ENOUGH = 64 << 20 };
    (void)from_handle;
    (void)to_handle;
    (void)flags;
    ssize_t done = 0, step = 1;
    while (step > 0 && (size_t)done < MIN(size, ENOUGH)) {
        BWZ_Piece *piece = NULL;
        step = take_piece(inode_of(node_of(from)), &piece, size - (size_t)done, from_offset + done);
        if (step > 0) {
            /* Blocks that are compressed already need not wait. */
            stop_deferring_if_empty(inode_of(node_of(to)));
            prepare_room(inode_of(node_of(to)), (uint64_t)step);
            step = put_piece(request, inode_of(node_of(to)), piece, to_offset + done);
        }
        BWZ_Piece_free(piece);
        done += MAX(step, 0);
    }
    if (step < 0 && done == 0)
        fuse_reply_err(request, errno);
    else
        fuse_reply_write(request, (size_t)done);
}

void add_writing_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->write = handle_write;
    handlers->copy_file_range = handle_copy;
    handlers->flush = handle_flush;
    handlers->fsync = handle_fsync;
    handlers->fallocate = handle_fallocate;
}
