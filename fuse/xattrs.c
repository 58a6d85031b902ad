/* Extended attributes, which are the backing file's own. */
#include <errno.h>
#include <stdlib.h>
#include <sys/xattr.h>

#include "backing.h"
#include "requests.h"

/* With no `name`, lists them. */
static void read_xattr(fuse_req_t request, fuse_ino_t id, const char *name, size_t size)
{
    char *value = size > 0 ? malloc(size) : NULL;
    const int fd = size > 0 && !value ? -1 : node_open(node_of(id));
    ssize_t length = -1;
    if (fd >= 0) {
        length = name ? getxattr(proc_path(fd).text, name, value, size)
                      : listxattr(proc_path(fd).text, value, size);
        node_close(node_of(id));
    }
    if (length < 0)
        fuse_reply_err(request, errno);
    else if (size == 0)
        fuse_reply_xattr(request, (size_t)length);
    else
        fuse_reply_buf(request, value, (size_t)length);
    free(value);
}

static void handle_listxattr(fuse_req_t request, fuse_ino_t id, size_t size)
{
    read_xattr(request, id, NULL, size);
}

/* With no `value`, removes it. */
static void change_xattr(fuse_req_t request, fuse_ino_t id, const char *name, const char *value,
                         size_t size, int flags)
{
    struct node *node = node_of(id);
    const int fd = node_open(node);
    int result = -1;
    if (fd >= 0) {
        pthread_mutex_lock(&node->content.attribute_lock);
        node->content.has_privileges = true;
        result = value ? setxattr(proc_path(fd).text, name, value, size, flags)
                       : removexattr(proc_path(fd).text, name);
        pthread_mutex_unlock(&node->content.attribute_lock);
        node_close(node);
    }
    fuse_reply_err(request, result == 0 ? 0 : errno);
}

static void handle_removexattr(fuse_req_t request, fuse_ino_t id, const char *name)
{
    change_xattr(request, id, name, NULL, 0, 0);
}

void add_xattr_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->getxattr = read_xattr;
    handlers->listxattr = handle_listxattr;
    handlers->setxattr = change_xattr;
    handlers->removexattr = handle_removexattr;
}
