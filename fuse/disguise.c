#include "disguise.h"

#include <errno.h>
#include <sys/xattr.h>
#include <time.h>
#include <unistd.h>

#define CAPABILITIES "security.capability"

struct privileges {
    mode_t mode;
    ssize_t capabilities_size;
    char capabilities[64];
};

static bool read_privileges(int fd, struct privileges *privileges)
{
    struct stat status;
    privileges->mode = fstat(fd, &status) == 0 ? status.st_mode & 07777 : 0;
    privileges->capabilities_size =
        fgetxattr(fd, CAPABILITIES, privileges->capabilities, sizeof privileges->capabilities);
    return (privileges->mode & (S_ISUID | S_ISGID)) || privileges->capabilities_size > 0;
}

static void set_time(struct content *content)
{
    /* This fails on another user's file, which then shows the time of our write. */
    futimens(content->fd, (struct timespec[]){{.tv_nsec = UTIME_OMIT}, content->modified});
    content->is_time_pending = false;
}

static bool begin_change(struct content *content, struct privileges *privileges)
{
    if (content->is_disowned) {
        errno = ESTALE;
        return false;
    }
    pthread_mutex_lock(&content->attribute_lock);
    if (content->has_privileges)
        content->has_privileges = read_privileges(content->fd, privileges);
    return true;
}

static int64_t end_change(struct content *content, const struct privileges *privileges,
                          int64_t result)
{
    const int error = errno;
    if (content->owns_times)
        set_time(content);
    if (content->has_privileges && (privileges->mode & (S_ISUID | S_ISGID)))
        fchmod(content->fd, privileges->mode);
    if (content->has_privileges && privileges->capabilities_size > 0)
        fsetxattr(content->fd, CAPABILITIES, privileges->capabilities,
                  (size_t)privileges->capabilities_size, 0);
    pthread_mutex_unlock(&content->attribute_lock);
    errno = error;
    return result;
}

static int64_t disguised_write(void *opaque, const void *src, size_t size, uint64_t offset)
{
    struct content *content = opaque;
    struct privileges privileges = {0};
    if (!begin_change(content, &privileges))
        return -1;
    return end_change(content, &privileges, pwrite(content->fd, src, size, (off_t)offset));
}

static int disguised_truncate(void *opaque, uint64_t size)
{
    struct content *content = opaque;
    struct privileges privileges = {0};
    if (!begin_change(content, &privileges))
        return -1;
    return (int)end_change(content, &privileges, ftruncate(content->fd, (off_t)size));
}

static int64_t plain_read(void *opaque, void *dst, size_t size, uint64_t offset)
{
    return pread(((struct content *)opaque)->fd, dst, size, (off_t)offset);
}

static int64_t plain_size(void *opaque)
{
    return lseek(((struct content *)opaque)->fd, 0, SEEK_END);
}

/* Not fdatasync: the user's fsync covers the attributes, and a file that grows costs the same. */
static int full_sync(void *opaque)
{
    const struct content *content = opaque;
    return content->is_disowned ? 0 : fsync(content->fd);
}

BWZ_IO disguised_io(struct content *content)
{
    return (BWZ_IO){content,         plain_read,         plain_size,
                    disguised_write, disguised_truncate, full_sync};
}

void disguise_start(struct content *content)
{
    struct stat status;
    pthread_mutex_lock(&content->attribute_lock);
    if (!content->owns_times && fstat(content->fd, &status) == 0) {
        content->owns_times = content->has_privileges = true;
        content->modified = status.st_mtim;
    }
    pthread_mutex_unlock(&content->attribute_lock);
}

void disguise_stop(struct content *content)
{
    pthread_mutex_lock(&content->attribute_lock);
    content->owns_times = content->is_time_pending = false;
    pthread_mutex_unlock(&content->attribute_lock);
}

void content_touch(struct content *content)
{
    pthread_mutex_lock(&content->attribute_lock);
    /* The coarse clock is the kernel's for files. A finer one would put this write after a later
     * touch of another file, and mislead make. */
    clock_gettime(CLOCK_REALTIME_COARSE, &content->written);
    content->modified = content->written;
    content->is_time_pending = true;
    pthread_mutex_unlock(&content->attribute_lock);
}

void disguise_apply(struct content *content)
{
    pthread_mutex_lock(&content->attribute_lock);
    if (content->owns_times && content->is_time_pending)
        set_time(content);
    pthread_mutex_unlock(&content->attribute_lock);
}

void disguise_times(const struct content *content, struct stat *status)
{
    if (!content->owns_times)
        return;
    status->st_mtim = content->modified;
    const struct timespec *changed = &status->st_ctim, *written = &content->written;
    if (written->tv_sec != changed->tv_sec ? written->tv_sec > changed->tv_sec
                                           : written->tv_nsec > changed->tv_nsec)
        status->st_ctim = *written;
}

void disguise_late_change(struct content *content, struct timespec before)
{
    struct stat status = {.st_ctim = before}, now;
    pthread_mutex_lock(&content->attribute_lock);
    disguise_change_time(content, &status);
    if (fstat(content->fd, &now) == 0) {
        content->hidden_change = now.st_ctim;
        content->shown_change = status.st_ctim;
    }
    pthread_mutex_unlock(&content->attribute_lock);
}

void disguise_change_time(const struct content *content, struct stat *status)
{
    if (status->st_ctim.tv_sec == content->hidden_change.tv_sec &&
        status->st_ctim.tv_nsec == content->hidden_change.tv_nsec)
        status->st_ctim = content->shown_change;
}
