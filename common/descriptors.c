#include "common/descriptors.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

static bool worth_retrying(int fd, short events)
{
    if (errno == EAGAIN)
        return poll(&(struct pollfd){.fd = fd, .events = events}, 1, -1) >= 0 || errno == EINTR;
    return errno == EINTR;
}

ssize_t read_some(int fd, void *to, size_t size)
{
    ssize_t got;
    do
        got = read(fd, to, size);
    while (got < 0 && worth_retrying(fd, POLLIN));
    return got;
}

bool write_all(int fd, const void *from, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t put = write(fd, (const char *)from + done, size - done);
        if (put == 0)
            errno = ENOSPC;
        if (put > 0)
            done += (size_t)put;
        else if (!worth_retrying(fd, POLLOUT))
            return false;
    }
    return true;
}

bool read_all(int fd, size_t limit, struct contents *contents)
{
    *contents = (struct contents){0};
    for (size_t capacity = 0;;) {
        if (contents->size == capacity) {
            capacity = 2 * capacity + CHUNK_SIZE;
            char *larger = realloc(contents->bytes, capacity + 1);
            if (!larger)
                return false;
            contents->bytes = larger;
        }
        const ssize_t got =
            read_some(fd, contents->bytes + contents->size, capacity - contents->size);
        if (got < 0)
            return false;
        contents->size += (size_t)got;
        contents->bytes[contents->size] = '\0';
        errno = EFBIG;
        if (got == 0 || contents->size > limit)
            return got == 0;
    }
}

bool input_ready(int fd, int milliseconds)
{
    const int ready = poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, milliseconds);
    return ready > 0 || (ready < 0 && errno != EINTR);
}

void widen_pipe(int fd)
{
    fcntl(fd, F_SETPIPE_SZ, 4 * CHUNK_SIZE);
}

bool is_seekable(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)) &&
           lseek(fd, 0, SEEK_CUR) == 0;
}

bool is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool is_same_descriptor(int a, int b)
{
    struct stat first, second;
    return fstat(a, &first) == 0 && fstat(b, &second) == 0 && is_same_file(&first, &second);
}

bool is_unmodified(const struct stat *before, const struct stat *after)
{
    return before->st_size == after->st_size && before->st_mtim.tv_sec == after->st_mtim.tv_sec &&
           before->st_mtim.tv_nsec == after->st_mtim.tv_nsec;
}

int create_scratch_file(void)
{
    const char *directory = getenv("TMPDIR");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/bwz-XXXXXX", directory && *directory ? directory : "/tmp");
    const int fd = mkostemp(path, O_CLOEXEC);
    if (fd >= 0)
        unlink(path);
    return fd;
}

void close_keeping_errno(int fd)
{
    const int error = errno;
    if (fd >= 0)
        close(fd);
    errno = error;
}

int spool(int fd, const void *start, size_t size)
{
    const int copy = create_scratch_file();
    if (copy < 0 || !write_all(copy, start, size)) {
        close_keeping_errno(copy);
        return -1;
    }
    char chunk[64 << 10];
    ssize_t got;
    while ((got = read_some(fd, chunk, sizeof chunk)) > 0 && write_all(copy, chunk, (size_t)got))
        continue;
    if (got == 0 && lseek(copy, 0, SEEK_SET) == 0)
        return copy;
    close_keeping_errno(copy);
    return -1;
}

void guard_standard_descriptors(void)
{
    /* Opened the wrong way round, so that using one still fails as it should. */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd)
            exit(EXIT_FAILURE);
}

size_t count_free_descriptors(size_t enough)
{
    struct rlimit limit = {0};
    getrlimit(RLIMIT_NOFILE, &limit);
    size_t count = 0;
    for (int fd = 0; (rlim_t)fd < limit.rlim_cur && count < enough; fd++)
        count += fcntl(fd, F_GETFD) < 0;
    return count;
}

double monotonic_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

struct proc_path proc_path(int fd)
{
    struct proc_path path;
    snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", fd);
    return path;
}
