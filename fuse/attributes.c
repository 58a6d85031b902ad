/* Reading and changing attributes. */
#include <errno.h>
#include <limits.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "backing.h"
#include "requests.h"

static void reply_attributes(fuse_req_t request, struct node *node, int fd, int error)
{
    struct stat status;
    if (error == 0)
        error = content_stat(node, fd, &status);
    if (fd >= 0)
        node_close(node);
    if (error == 0)
        fuse_reply_attr(request, &status, TRUST_SECONDS);
    else
        fuse_reply_err(request, error);
}

static void handle_getattr(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    (void)handle;
    const int fd = node_open(node_of(id));
    reply_attributes(request, node_of(id), fd, fd < 0 ? errno : 0);
}

static struct timespec time_to_set(struct timespec given, bool is_given, bool is_now)
{
    return is_given && !is_now ? given : (struct timespec){0, is_now ? UTIME_NOW : UTIME_OMIT};
}

static int change_attributes(struct content *content, int fd, const struct stat *wanted, int which)
{
    content->has_privileges = true;
    /* The owner first, since changing it clears set-id bits. */
    if ((which & (FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID)) &&
        fchownat(fd, "", which & FUSE_SET_ATTR_UID ? wanted->st_uid : (uid_t)-1,
                 which & FUSE_SET_ATTR_GID ? wanted->st_gid : (gid_t)-1, AT_EMPTY_PATH) != 0)
        return errno;
    if ((which & FUSE_SET_ATTR_MODE) && chmod(proc_path(fd).text, wanted->st_mode & 07777) != 0)
        return errno;
    if (!(which & (FUSE_SET_ATTR_ATIME | FUSE_SET_ATTR_MTIME)))
        return 0;
    const struct timespec times[] = {
        time_to_set(wanted->st_atim, which & FUSE_SET_ATTR_ATIME, which & FUSE_SET_ATTR_ATIME_NOW),
        time_to_set(wanted->st_mtim, which & FUSE_SET_ATTR_MTIME, which & FUSE_SET_ATTR_MTIME_NOW)};
    return content_set_times(content, fd, times);
}

static void handle_setattr(fuse_req_t request, fuse_ino_t id, struct stat *wanted, int which,
                           struct fuse_file_info *handle)
{
    struct node *node = node_of(id);
    const int fd = node_open(node);
    int error = fd < 0 ? errno : 0;
    if (error == 0 && (which & FUSE_SET_ATTR_SIZE))
        error = resize_file(node, (uint64_t)wanted->st_size, handle != NULL);
    if (error == 0) {
        pthread_mutex_lock(&node->content.attribute_lock);
        error = change_attributes(&node->content, fd, wanted, which);
        pthread_mutex_unlock(&node->content.attribute_lock);
    }
    reply_attributes(request, node, fd, error);
}

static void handle_readlink(fuse_req_t request, fuse_ino_t id)
{
    char target[PATH_MAX + 1] = "";
    const int fd = node_open(node_of(id));
    const ssize_t length = fd < 0 ? -1 : readlinkat(fd, "", target, PATH_MAX);
    if (fd >= 0)
        node_close(node_of(id));
    if (length >= 0)
        fuse_reply_readlink(request, target);
    else
        fuse_reply_err(request, errno);
}

static void handle_statfs(fuse_req_t request, fuse_ino_t id)
{
    (void)id;
    struct statvfs status;
    if (fstatvfs(root_node()->fd, &status) == 0)
        fuse_reply_statfs(request, &status);
    else
        fuse_reply_err(request, errno);
}

void add_attribute_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->getattr = handle_getattr;
    handlers->setattr = handle_setattr;
    handlers->readlink = handle_readlink;
    handlers->statfs = handle_statfs;
}
