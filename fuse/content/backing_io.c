#include "content/backing_io.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "content/attributes.h"
#include "store/credentials.h"
#include "store/marks.h"

/* A file that needs more for a second time gets this much ahead, or as much as it has, up to a
 * limit. That trades calls against space that others cannot have until it is closed. */
enum { LEAST_AHEAD = 64 << 10, MOST_AHEAD = 4 << 20 };

static uint64_t largest_file = UINT64_MAX;
static pthread_once_t limit_is_read = PTHREAD_ONCE_INIT;

static void read_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0)
        largest_file = limit.rlim_cur;
}

static uint64_t whole_blocks(const struct inode *inode, uint64_t size)
{
    const uint64_t unit = inode->node.filesystem.block_size;
    return (size + unit - 1) / unit * unit;
}

/* What a change must put back, or hide. */
struct saved {
    struct privileges privileges;
    struct stat status;
    bool hides;
};

static bool begin_change(struct inode *inode, struct saved *saved)
{
    if (inode->content.state == CONTENT_DISOWNED) {
        errno = ESTALE;
        return false;
    }
    lock_attributes(inode);
    if (inode->attributes.has_privileges)
        inode->attributes.has_privileges = save_privileges(inode->content.fd, &saved->privileges);
    saved->hides = inode->content.hides_writes && fstat(inode->content.fd, &saved->status) == 0;
    payer_begin();
    return true;
}

static int64_t end_change(struct inode *inode, const struct saved *saved, int64_t result)
{
    const int error = errno;
    payer_end();
    /* This fails on another user's file, which then shows the time of our write. */
    futimens(inode->content.fd,
             (struct timespec[]){{.tv_nsec = UTIME_OMIT}, inode->attributes.modified});
    if (inode->attributes.has_privileges)
        restore_privileges(inode->content.fd, &saved->privileges);
    struct stat after;
    if (saved->hides && fstat(inode->content.fd, &after) == 0)
        hide_change(inode, saved->status.st_ctim, after.st_ctim);
    unlock_attributes(inode);
    errno = error;
    return result;
}

static int64_t backing_write(void *opaque, const void *src, size_t size, uint64_t offset)
{
    struct inode *inode = opaque;
    struct saved saved = {0};
    if (!begin_change(inode, &saved))
        return -1;
    const ssize_t put = pwrite(inode->content.fd, src, size, (off_t)offset);
    if (put > 0)
        inode->content.space.size = MAX(inode->content.space.size, offset + (uint64_t)put);
    return end_change(inode, &saved, put);
}

static int backing_truncate(void *opaque, uint64_t size)
{
    struct inode *inode = opaque;
    struct saved saved = {0};
    if (!begin_change(inode, &saved))
        return -1;
    const int result = ftruncate(inode->content.fd, (off_t)size);
    inode->content.space.reserved = MIN(inode->content.space.reserved, whole_blocks(inode, size));
    if (result == 0)
        inode->content.space =
            (struct backing_space){.size = size, .reserved = inode->content.space.reserved};
    return (int)end_change(inode, &saved, result);
}

bool set_conversion_mark(struct inode *inode, uint64_t size, uint64_t end)
{
    struct saved saved = {0};
    const int fd = inode->content.fd;
    return begin_change(inode, &saved) &&
           end_change(inode, &saved,
                      end > 0 ? mark_conversion(fd, size, end) : unmark_conversion(fd));
}

static int64_t plain_read(void *opaque, void *dst, size_t size, uint64_t offset)
{
    return pread(((struct inode *)opaque)->content.fd, dst, size, (off_t)offset);
}

static int64_t plain_size(void *opaque)
{
    return lseek(((struct inode *)opaque)->content.fd, 0, SEEK_END);
}

/* Not fdatasync: the user's fsync covers the attributes, and a file that grows costs the same. */
static int full_sync(void *opaque)
{
    const struct inode *inode = opaque;
    return inode->content.state == CONTENT_DISOWNED ? 0 : fsync(inode->content.fd);
}

BWZ_IO backing_io(struct inode *inode, const struct stat *status)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    const uint64_t size = (uint64_t)status->st_size, end = whole_blocks(inode, size);
    /* The rest of the last block is ours already, unless the bytes lie in the inode itself. */
    const bool has_last_block = (uint64_t)status->st_blocks * S_BLKSIZE >= end;
    inode->content.space =
        (struct backing_space){.size = size, .reserved = has_last_block ? end : 0};
    return (BWZ_IO){inode, plain_read, plain_size, backing_write, backing_truncate, full_sync};
}

static bool allocate(struct inode *inode, uint64_t end)
{
    struct backing_space *space = &inode->content.space;
    const uint64_t unit = inode->node.filesystem.block_size;
    const bool unshares = inode->node.filesystem.reserving == RESERVING_UNSHARES;
    const uint64_t start = space->size / unit * unit;
    struct saved saved = {0};
    if (end > largest_file || !begin_change(inode, &saved))
        return false;
    const int mode = FALLOC_FL_KEEP_SIZE | (unshares ? FALLOC_FL_UNSHARE_RANGE : 0);
    const uint64_t from = space->is_reserving ? MAX(start, space->reserved) : start;
    int result;
    while ((result = fallocate(inode->content.fd, mode, (off_t)from, (off_t)(end - from))) != 0 &&
           errno == EINTR)
        continue;
    if (result == 0) {
        space->reserved = end;
        space->is_reserving = true;
    }
    space->has_failed |= result != 0 && errno != EOPNOTSUPP;
    return end_change(inode, &saved, result) == 0;
}

static int reserve(void *opaque, uint64_t size)
{
    struct inode *inode = opaque;
    struct backing_space *space = &inode->content.space;
    /* A copy may have come to share the last block since we last wrote. */
    if (inode->node.filesystem.reserving == RESERVING_UNSHARES && !space->is_reserving)
        space->reserved = 0;
    if (size <= MIN(space->reserved, largest_file))
        return 0;
    const uint64_t end = whole_blocks(inode, size), ahead = MIN(MAX(end, LEAST_AHEAD), MOST_AHEAD);
    return (space->is_reserving && allocate(inode, end + whole_blocks(inode, ahead))) ||
                   allocate(inode, end)
               ? 0
               : -1;
}

static void release(void *opaque)
{
    struct inode *inode = opaque;
    struct backing_space *space = &inode->content.space;
    if (space->has_failed || space->reserved > whole_blocks(inode, space->size))
        backing_truncate(inode, space->size);
    space->is_reserving = space->has_failed = false;
}

void secure_space(struct inode *inode)
{
    const enum reserving reserving = inode->node.filesystem.reserving;
    pthread_once(&limit_is_read, read_limit);
    if (reserving != RESERVING_NEEDLESS)
        BWZ_File_secureSpace(inode->content.file,
                             reserving == RESERVING_UNSAFE ? NULL : &(BWZ_Space){reserve, release});
}

void touch_content(struct inode *inode, struct stat *status)
{
    ASSERT_HELD(RANK_CONTENT);
    lock_attributes(inode);
    /* No clock of ours agrees with the one that stamps other files: the kernel's is now coarse, now
     * fine, and a server has its own. So the store's filesystem gives the time. */
    const bool is_stamped =
        futimens(inode->content.fd,
                 (struct timespec[]){{.tv_nsec = UTIME_OMIT}, {.tv_nsec = UTIME_NOW}}) == 0;
    if (fstat(inode->content.fd, status) != 0)
        *status = (struct stat){0};
    inode->attributes.modified = status->st_mtim;
    reveal_change(inode);
    if (!is_stamped || status->st_mode == 0)
        clock_gettime(CLOCK_REALTIME_COARSE, &inode->attributes.modified);
    unlock_attributes(inode);
}
