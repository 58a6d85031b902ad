#include "store/solid_mark.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/random.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <linux/magic.h>

#include "store/backing.h"

enum { PARTS = 4, PAGE = 4096 };

/* XFS sets aside the most that a change could need before it makes one. */
static off_t emergency_part(int store)
{
    struct statfs filesystem;
    return fstatfs(store, &filesystem) == 0 && filesystem.f_type == XFS_SUPER_MAGIC ? 128 * PAGE
                                                                                    : 4 * PAGE;
}

static const char words[] =
    "This store is solid: its small files lie in packs, the files named " PACK_PREFIX "*.\n"
    "It needs bwzfs 1.1 or later. This file keeps bwzfs 1.0 from changing it.\n"
    "\"bwzfs --pack -o compat=1.0\" makes it an ordinary store again.\n";

/* Only a file that is nothing else is ours to change. */
static int open_mark(int store, struct stat *status)
{
    const int fd = openat(store, SOLID_MARK, O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd >= 0 && fstat(fd, status) == 0 && S_ISREG(status->st_mode) && status->st_nlink == 1)
        return fd;
    close_keeping_errno(fd);
    return -1;
}

void restore_emergency_space(int store)
{
    struct stat status;
    const int fd = open_mark(store, &status);
    /* Noise takes its space on a filesystem that compresses too. */
    char noise[PAGE] = {0};
    const off_t full = fd < 0 ? 0 : PARTS * emergency_part(store);
    for (off_t size = fd < 0 ? 0 : status.st_size; size < full;) {
        const bool has_noise = getrandom(noise, sizeof noise, GRND_NONBLOCK) > 0;
        const size_t step = sizeof noise - (size_t)size % sizeof noise;
        size = has_noise && pwrite(fd, noise, step, size) > 0 ? size + (off_t)step : full;
    }
    close_keeping_errno(fd);
}

int create_solid_mark(int store)
{
    const int fd = openat(store, SOLID_MARK, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                          S_IRUSR | S_IWUSR | S_IRGRP | S_IROTH);
    struct stat root;
    /* The store's owner may be the one who mounts it. */
    if (fd >= 0 && fstat(store, &root) == 0 && fchown(fd, root.st_uid, root.st_gid) != 0)
        errno = 0;
    const bool done = fd >= 0 && write_all(fd, words, sizeof words - 1);
    close_keeping_errno(fd);
    return done ? 0 : -1;
}

bool release_emergency_space(int store)
{
    const int error = errno;
    struct stat status;
    const int fd = open_mark(store, &status);
    const off_t least = sizeof words - 1, part = emergency_part(store);
    const bool has_dropped =
        fd >= 0 && status.st_size > least &&
        ftruncate(fd, status.st_size > least + part ? status.st_size - part : least) == 0;
    /* A journal frees the blocks only when it commits. */
    if (has_dropped)
        fsync(fd);
    close_keeping_errno(fd);
    errno = error;
    return has_dropped;
}
