#include "content/attributes.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "nodes/kernel.h"
#include "store/marks.h"

enum { NANOSECONDS = 1000000000 };

static BWZ_ReaderOptions reader_options;
static bool is_read_only_mount;

void attributes_init(const BWZ_ReaderOptions *options, bool is_read_only)
{
    reader_options = *options;
    is_read_only_mount = is_read_only;
}

bool expects_writer(void)
{
    return is_read_only_mount;
}

static struct fingerprint fingerprint_of(const struct stat *status)
{
    /* Under a writable mount the change time moves with each of our own renames and chmods. */
    return (struct fingerprint){status->st_size, status->st_mtim,
                                is_read_only_mount ? status->st_ctim : (struct timespec){0}};
}

static bool matches(struct fingerprint a, struct fingerprint b)
{
    return a.size == b.size && is_same_time(a.modified, b.modified) &&
           is_same_time(a.changed, b.changed);
}

void note_own_change(struct inode *inode, const struct stat *status)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    inode->attributes.seen = fingerprint_of(status);
}

static void forget_content(struct inode *inode)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    inode->attributes.size_source = SIZE_UNKNOWN;
    inode->attributes.has_stale_pages |= inode->cache.has_pages;
    inode->content.is_outdated = inode->content.fd >= 0;
}

bool notice_change(struct inode *inode, const struct stat *status)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    if (inode->attributes.is_owned ||
        (!inode->attributes.is_unsure && matches(inode->attributes.seen, fingerprint_of(status))))
        return false;
    inode->attributes.seen = fingerprint_of(status);
    inode->attributes.is_unsure =
        is_read_only_mount && inode->cache.quiet_since == 0 && is_recent(status->st_ctim);
    forget_content(inode);
    return true;
}

void assume_change(struct inode *inode)
{
    lock_attributes(inode);
    forget_content(inode);
    inode->attributes.has_stale_pages = false;
    unlock_attributes(inode);
}

bool attributes_can_last(struct inode *inode)
{
    if (!S_ISREG(inode->node.identity.type))
        return true;
    lock_attributes(inode);
    const enum size_source source = inode->attributes.size_source;
    const bool can =
        !inode->attributes.is_owned && !inode->attributes.is_unsure &&
        (source == SIZE_UNKNOWN ? inode->attributes.seen.size == 0 : source == SIZE_OF_COMPRESSED);
    unlock_attributes(inode);
    return can;
}

static struct timespec shown_change_time(const struct inode *inode, struct timespec changed)
{
    return is_same_time(changed, inode->attributes.hidden_change) ? inode->attributes.shown_change
                                                                  : changed;
}

void hide_change(struct inode *inode, struct timespec before, struct timespec after)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    inode->attributes.shown_change = shown_change_time(inode, before);
    inode->attributes.hidden_change = after;
}

static uint64_t nanoseconds_of(struct timespec time)
{
    return (uint64_t)time.tv_sec * NANOSECONDS + (uint64_t)time.tv_nsec;
}

/* Keeps the rest of the mark. */
static bool mark_change(int fd, uint64_t hidden_until, uint64_t shown_change)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return false;
    struct shown_mark mark = {.real_number = status.st_ino};
    read_shown_mark(fd, status.st_ino, &mark);
    mark.hidden_until = hidden_until;
    mark.shown_change = shown_change;
    return write_shown_mark(fd, mark);
}

/* Setting the mark moves the change time too, to one that cannot be known beforehand. So the mark
 * covers a little more, and a user's change takes it off. */
void record_hidden_change(struct inode *inode, int fd)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    enum { LEEWAY = NANOSECONDS / 10 };
    struct stat before, after;
    struct timespec now;
    if (fstat(fd, &before) != 0 || clock_gettime(CLOCK_REALTIME, &now) != 0)
        return;
    struct stat shown = before;
    shown.st_ctim = shown_change_time(inode, before.st_ctim);
    apply_kept(&shown);
    const uint64_t latest = MAX(nanoseconds_of(now), nanoseconds_of(before.st_ctim));
    inode->attributes.has_marked_change =
        mark_change(fd, latest + LEEWAY, nanoseconds_of(shown.st_ctim));
    /* Where the inode has no room for it, it is not worth a block. */
    if (fstat(fd, &after) == 0 && after.st_blocks > before.st_blocks)
        inode->attributes.has_marked_change = !mark_change(fd, 0, 0);
    if (fstat(fd, &after) == 0)
        hide_change(inode, before.st_ctim, after.st_ctim);
}

void reveal_change(struct inode *inode)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    inode->attributes.shown_change = inode->attributes.hidden_change;
    forget_change_time(&inode->node);
    const int path_fd = inode->attributes.has_marked_change ? node_open(&inode->node) : -1;
    if (path_fd < 0)
        return;
    const int fd = open_backing(path_fd, O_RDONLY | O_NONBLOCK);
    if (fd >= 0)
        mark_change(fd, 0, 0);
    inode->attributes.has_marked_change = false;
    close_keeping_errno(fd);
    node_close(&inode->node);
}

static void take_shown_mark(struct inode *inode, int fd, const struct stat *status)
{
    struct shown_mark mark;
    if (!read_shown_mark(fd, status->st_ino, &mark))
        return;
    if (mark.shown_number != 0)
        keep_number(status, mark.shown_number);
    inode->attributes.has_marked_change = nanoseconds_of(status->st_ctim) <= mark.hidden_until;
    if (inode->attributes.has_marked_change) {
        inode->attributes.hidden_change = status->st_ctim;
        inode->attributes.shown_change = (struct timespec){
            (time_t)(mark.shown_change / NANOSECONDS), (long)(mark.shown_change % NANOSECONDS)};
    }
}

/* Reads the content's size from a file that is not open. */
static size_t probe(struct inode *inode, int fd, const struct stat *status, uint64_t *size)
{
    const BWZ_IO io = BWZ_fdIO(fd);
    inode->attributes.size_source = SIZE_OF_COMPRESSED;
    if (inode->node.identity.is_expanded) {
        BWZ_Reader *reader;
        const size_t result = BWZ_Reader_open(&reader, &io, &reader_options);
        *size = reader ? BWZ_Reader_size(reader) : 0;
        BWZ_Reader_close(reader);
        return result;
    }
    const size_t result = BWZ_File_probe(&io, size);
    if (BWZ_getErrorCode(result) != BWZ_error_prefix_unknown)
        return result;
    inode->attributes.size_source = SIZE_OF_PLAIN;
    *size = plain_content_size(fd, (uint64_t)status->st_size);
    return 0;
}

/* Where a backing file can be opened for its size: by a name, or with none by the descriptor. */
struct way_in {
    int fd;
    const char *name;
};

/* A file that cannot be opened shows its own size. It can then still be listed and deleted, and
 * opening it tells what is wrong. */
static int find_size(struct inode *inode, struct way_in way, struct stat *status)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    const int fd = way.name ? open_backing_entry(way.fd, way.name)
                            : open_backing(way.fd, O_RDONLY | O_NONBLOCK);
    struct stat opened;
    size_t result = BWZ_ERROR_RESULT(BWZ_error_io);
    if (fd >= 0 && fstat(fd, &opened) == 0) {
        errno = ESTALE;
        if (is_same_file(&opened, status)) {
            *status = opened;
            notice_change(inode, status);
            take_shown_mark(inode, fd, status);
            result = probe(inode, fd, status, &inode->attributes.size);
        }
    }
    const int error = errno_of(result);
    if (fd >= 0)
        close(fd);
    if (error != 0)
        inode->attributes.size_source = SIZE_UNKNOWN;
    /* These will pass, and meanwhile a wrong size would cut a reader's data short. */
    return error == ENOMEM || error == EMFILE || error == ENFILE || error == EWOULDBLOCK ||
                   error == ESTALE || error == ENOENT
               ? error
               : 0;
}

static int show_regular_file(struct inode *inode, struct way_in way, struct stat *status)
{
    /* What was read before the lock may show a moment in one of our writes. */
    if (inode->content.fd >= 0 && fstat(inode->content.fd, status) != 0)
        return errno;
    notice_change(inode, status);
    const int error = inode->attributes.is_owned || inode->attributes.size_source != SIZE_UNKNOWN ||
                              status->st_size == 0
                          ? 0
                          : find_size(inode, way, status);
    if (inode->attributes.owned) {
        status->st_size = (off_t)BWZ_File_size(inode->attributes.owned);
        status->st_blocks +=
            (blkcnt_t)((BWZ_File_unwritten(inode->attributes.owned) + S_BLKSIZE - 1) / S_BLKSIZE);
    } else if (inode->attributes.size_source != SIZE_UNKNOWN) {
        status->st_size = (off_t)inode->attributes.size;
    }
    /* Programs take a file with no blocks for one big hole. */
    if (status->st_size > 0 && status->st_blocks == 0)
        status->st_blocks = 1;
    return error;
}

/* On a read-only mount the kernel drops its pages when it hears of another size or time. Returns
 * whether it needs telling, because the content has changed and those have not. */
static bool has_changed_in_silence(struct inode *inode, const struct stat *status)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    const struct fingerprint told = {.size = status->st_size, .modified = status->st_mtim};
    const bool is_silent =
        inode->attributes.has_stale_pages && matches(inode->attributes.told, told);
    inode->attributes.told = told;
    inode->attributes.has_stale_pages = false;
    return is_silent;
}

static int show(struct inode *inode, struct way_in way, struct stat *status)
{
    lock_attributes(inode);
    int error = way.name || fstat(way.fd, status) == 0 ? 0 : errno;
    if (error == 0 && S_ISREG(status->st_mode))
        error = show_regular_file(inode, way, status);
    const bool drops_pages =
        error == 0 && is_read_only_mount && has_changed_in_silence(inode, status);
    status->st_ctim = shown_change_time(inode, status->st_ctim);
    unlock_attributes(inode);
    if (drops_pages)
        kernel_drop_pages(id_of(&inode->node));
    if (error == 0 && ((status->st_mode & ACCESSPERMS) || status->st_uid != 0))
        inode->attributes.has_shown_rights = true;
    apply_kept(status);
    return error;
}

int attributes_of_entry(struct inode *inode, int directory, const char *name, struct stat *status)
{
    return show(inode, (struct way_in){directory, name}, status);
}

int attributes_of_inode(struct inode *inode, struct stat *status)
{
    const int fd = node_open(&inode->node);
    if (fd < 0)
        return errno;
    *status = (struct stat){0};
    const int error = show(inode, (struct way_in){fd, NULL}, status);
    node_close(&inode->node);
    return error;
}
