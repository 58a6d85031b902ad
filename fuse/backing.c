#include "backing.h"

#include <bwz.h>
#include <bwz/reader.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct proc_path proc_path(int fd)
{
    struct proc_path path;
    snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", fd);
    return path;
}

int open_entry(int directory, const char *name)
{
    return openat(directory, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
}

static int open_quietly(const char *path, int access)
{
    const int fd = open(path, access | O_NOATIME | O_CLOEXEC);
    return fd < 0 && errno == EPERM ? open(path, access | O_CLOEXEC) : fd;
}

int open_backing(int path_fd, int access)
{
    const struct proc_path path = proc_path(path_fd);
    int fd = open_quietly(path.text, access);
    if (fd >= 0 || errno != EACCES)
        return fd;
    struct stat status;
    const mode_t needed = access == O_RDWR ? S_IRUSR | S_IWUSR : S_IRUSR;
    if (fstat(path_fd, &status) != 0 || chmod(path.text, (status.st_mode & 07777) | needed) != 0) {
        errno = EACCES;
        return -1;
    }
    fd = open_quietly(path.text, access);
    const int error = errno;
    chmod(path.text, status.st_mode & 07777);
    errno = error;
    return fd;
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
    const uint32_t magic = htole32(BWZ_MAGICNUMBER);
    if (size == 0 || BWZ_isStoreFile(start, (size_t)size))
        *kind = BACKING_STORE;
    else
        *kind = memcmp(start, &magic, sizeof magic) == 0 ? BACKING_FRAMES : BACKING_PLAIN;
    return true;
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
