#include "store/backing.h"

#include <bwz.h>
#include <bwz/reader.h>
#include <bwz/recover.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <unistd.h>

bool is_work_name(const char *name)
{
    return strcmp(name, WORK_DIRECTORY) == 0 || strcmp(name, SOLID_WORK_DIRECTORY) == 0;
}

int open_entry(int directory, const char *name)
{
    return openat(directory, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
}

static struct timespec time_of(struct statx_timestamp time)
{
    return (struct timespec){time.tv_sec, time.tv_nsec};
}

bool read_status(int directory, const char *name, struct status *status)
{
    enum { NANOSECONDS = 1000000000 };
    struct statx found;
    if (statx(directory, name, AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT,
              STATX_BASIC_STATS | STATX_BTIME, &found) != 0)
        return false;
    status->stat = (struct stat){.st_dev = makedev(found.stx_dev_major, found.stx_dev_minor),
                                 .st_ino = found.stx_ino,
                                 .st_mode = found.stx_mode,
                                 .st_nlink = found.stx_nlink,
                                 .st_uid = found.stx_uid,
                                 .st_gid = found.stx_gid,
                                 .st_rdev = makedev(found.stx_rdev_major, found.stx_rdev_minor),
                                 .st_size = (off_t)found.stx_size,
                                 .st_blksize = (blksize_t)found.stx_blksize,
                                 .st_blocks = (blkcnt_t)found.stx_blocks,
                                 .st_atim = time_of(found.stx_atime),
                                 .st_mtim = time_of(found.stx_mtime),
                                 .st_ctim = time_of(found.stx_ctime)};
    status->is_mount_root = found.stx_attributes & STATX_ATTR_MOUNT_ROOT;
    status->knows_mount_root = found.stx_attributes_mask & STATX_ATTR_MOUNT_ROOT;
    status->birth = found.stx_mask & STATX_BTIME
                        ? (uint64_t)found.stx_btime.tv_sec * NANOSECONDS + found.stx_btime.tv_nsec
                        : 0;
    return true;
}

int open_quietly(int directory, const char *path, int flags)
{
    const int fd = openat(directory, path, flags | O_NOATIME | O_CLOEXEC);
    return fd < 0 && errno == EPERM ? openat(directory, path, (flags & ~O_NOATIME) | O_CLOEXEC)
                                    : fd;
}

int open_backing(int path_fd, int access)
{
    const struct proc_path path = proc_path(path_fd);
    int fd = open_quietly(AT_FDCWD, path.text, access);
    if (fd >= 0 || errno != EACCES)
        return fd;
    struct stat status;
    const mode_t needed = (access & O_ACCMODE) == O_RDWR ? S_IRUSR | S_IWUSR : S_IRUSR;
    if (fstat(path_fd, &status) != 0 || chmod(path.text, (status.st_mode & 07777) | needed) != 0) {
        errno = EACCES;
        return -1;
    }
    fd = open_quietly(AT_FDCWD, path.text, access);
    const int error = errno;
    chmod(path.text, status.st_mode & 07777);
    errno = error;
    return fd;
}

int open_backing_entry(int directory, const char *name)
{
    int fd = open_quietly(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY);
    const int entry = fd < 0 && errno == EACCES ? open_entry(directory, name) : -1;
    if (entry < 0)
        return fd;
    struct stat status;
    errno = ESTALE;
    if (fstat(entry, &status) == 0 && S_ISREG(status.st_mode))
        fd = open_backing(entry, O_RDONLY | O_NONBLOCK);
    const int error = errno;
    close(entry);
    errno = error;
    return fd;
}

int rename_to_new_name(int from_directory, const char *from, int to_directory, const char *to)
{
    const int result = renameat2(from_directory, from, to_directory, to, RENAME_NOREPLACE);
    return result != 0 && errno == EINVAL ? renameat(from_directory, from, to_directory, to)
                                          : result;
}

bool sync_directory(int directory)
{
    const int fd = open_backing(directory, O_RDONLY);
    const bool done = fd >= 0 && (fsync(fd) == 0 || errno == EINVAL);
    close_keeping_errno(fd);
    return done;
}

void request_ends(int directory, const char *name)
{
    enum { END_SIZE = 128, ONE_REQUEST = 16 << 10 };
    const int fd =
        openat(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (fd < 0)
        return;
    const off_t size = lseek(fd, 0, SEEK_END);
    if (size > 0)
        posix_fadvise(fd, 0, size <= ONE_REQUEST ? size : END_SIZE, POSIX_FADV_WILLNEED);
    if (size > ONE_REQUEST)
        posix_fadvise(fd, size - END_SIZE, END_SIZE, POSIX_FADV_WILLNEED);
    close(fd);
}

bool classify_backing(int fd, enum backing_kind *kind)
{
    uint8_t start[BWZ_STORE_HEADER_SIZE] = {0};
    ssize_t size;
    while ((size = pread(fd, start, sizeof start, 0)) < 0)
        if (errno != EINTR)
            return false;
    uint32_t magic;
    memcpy(&magic, start, sizeof magic);
    const bool starts_frame =
        le32toh(magic) == BWZ_MAGICNUMBER ||
        (le32toh(magic) & BWZ_MAGIC_SKIPPABLE_MASK) == BWZ_MAGIC_SKIPPABLE_START;
    if (size == 0 || BWZ_isStoreFile(start, (size_t)size))
        *kind = BACKING_STORE;
    else
        *kind = starts_frame ? BACKING_FRAMES : BACKING_PLAIN;
    return true;
}

static bool read_store_file(int fd, BWZ_Cache *cache, struct contents *content)
{
    const BWZ_IO io = BWZ_fdIO(fd);
    BWZ_Reader *reader;
    if (BWZ_isError(BWZ_Reader_open(&reader, &io, &(BWZ_ReaderOptions){cache, 0})))
        return false;
    const BWZ_Info info = BWZ_Reader_info(reader);
    const bool is_sound = !info.isUnfinished && !info.isDamaged && info.ignoredSize == 0;
    content->size = (size_t)MIN(info.contentSize, PACKED_SIZE_MAX);
    content->bytes =
        is_sound && content->size == info.contentSize ? malloc(content->size + 1) : NULL;
    const bool done = content->bytes &&
                      BWZ_Reader_pread(reader, content->bytes, content->size, 0) == content->size;
    BWZ_Reader_close(reader);
    return done;
}

bool read_small_content(int fd, BWZ_Cache *cache, struct contents *content)
{
    *content = (struct contents){0};
    const BWZ_IO io = BWZ_fdIO(fd);
    enum backing_kind kind;
    return classify_backing(fd, &kind) &&
           (kind == BACKING_STORE
                ? read_store_file(fd, cache, content)
                : !BWZ_isStoreRemnant(&io) && read_all(fd, PACKED_SIZE_MAX, content));
}

bool save_privileges(int fd, struct privileges *privileges)
{
    struct stat status;
    privileges->mode = fstat(fd, &status) == 0 ? status.st_mode & ALLPERMS : 0;
    privileges->capabilities_size =
        fgetxattr(fd, CAPABILITIES, privileges->capabilities, sizeof privileges->capabilities);
    return (privileges->mode & SET_ID_BITS) || privileges->capabilities_size > 0;
}

void restore_privileges(int fd, const struct privileges *privileges)
{
    if (privileges->mode & SET_ID_BITS)
        fchmod(fd, privileges->mode);
    if (privileges->capabilities_size > 0)
        fsetxattr(fd, CAPABILITIES, privileges->capabilities, (size_t)privileges->capabilities_size,
                  0);
}

int errno_of(size_t result)
{
    switch (BWZ_getErrorCode(result)) {
    case BWZ_error_no_error:
        return 0;
    case BWZ_error_io:
        return errno ? errno : EIO;
    case BWZ_error_memory_allocation:
        return ENOMEM;
    case BWZ_error_parameter_outOfBound:
        return EFBIG;
    default:
        return EIO;
    }
}
