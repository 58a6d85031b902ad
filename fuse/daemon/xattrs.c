/* Extended attributes, which are the backing file's own. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <linux/limits.h>

#include "content/attributes.h"
#include "daemon/caller.h"
#include "daemon/remount.h"
#include "daemon/requests.h"
#include "daemon/settle.h"
#include "deferral/deferral.h"
#include "packs/packed_files.h"
#include "store/credentials.h"
#include "store/marks.h"
#include "store/pack_xattrs.h"

static bool is_trusted(const char *name)
{
    return strncmp(name, "trusted.", strlen("trusted.")) == 0;
}

bool may_list_xattr(fuse_req_t request, const char *name)
{
    return !is_trusted(name) || caller_has(request, CAP_SYS_ADMIN);
}

static bool is_acl(const char *name)
{
    return strcmp(name, ACL_OF_ACCESS) == 0 || strcmp(name, ACL_FOR_CHILDREN) == 0;
}

void reply_xattr(fuse_req_t request, const char *value, ssize_t length, size_t size)
{
    if (length < 0)
        fuse_reply_err(request, errno);
    else if (size == 0)
        fuse_reply_xattr(request, (size_t)length);
    else if ((size_t)length > size)
        fuse_reply_err(request, ERANGE);
    else
        fuse_reply_buf(request, value, (size_t)length);
}

/* As getxattr, or with no name listxattr. */
static ssize_t read_xattr(struct inode *inode, const char *name, char *to, size_t size)
{
    ssize_t length;
    if (read_packed_xattr(inode, name, to, size, &length))
        return length;
    const int fd = node_open(&inode->node);
    if (fd < 0)
        return -1;
    length = name ? getxattr(proc_path(fd).text, name, to, size)
                  : listxattr(proc_path(fd).text, to, size);
    node_close(&inode->node);
    return length;
}

static void handle_getxattr(fuse_req_t request, fuse_ino_t id, const char *name, size_t size)
{
    if (id == FUSE_ROOT_ID && strcmp(name, OPTIONS_XATTR) == 0) {
        const struct contents text = describe_mount(options_of(request));
        reply_xattr(request, text.bytes, (ssize_t)text.size, size);
        free(text.bytes);
        return;
    }
    if (id == FUSE_ROOT_ID && strcmp(name, SETTLE_XATTR) == 0) {
        const struct settling settling = look_at_settling();
        char text[SETTLE_TEXT_SIZE];
        reply_xattr(
            request, text,
            snprintf(text, sizeof text, "%d %" PRIu64, settling.is_under_way, settling.bytes_done),
            size);
        return;
    }
    char *value = malloc(size + 1);
    errno = value ? ENODATA : ENOMEM;
    const ssize_t length =
        value && !is_own_xattr(name) ? read_xattr(inode_of(node_of(id)), name, value, size) : -1;
    /* The kernel asks for an ACL in order to check permissions, and denies all after an error. */
    if (length < 0 && errno == ENOTSUP && is_acl(name))
        errno = ENODATA;
    reply_xattr(request, value, length, size);
    free(value);
}

/* Returns the length of what is left. */
static size_t hide_names(fuse_req_t request, bool of_pack, char *names, size_t length)
{
    size_t kept = 0;
    for (size_t at = 0, size; at < length; at += size) {
        const char *name = names + at;
        size = strlen(name) + 1;
        if (is_own_xattr(name) || (of_pack && !is_shared_xattr(name)) ||
            !may_list_xattr(request, name))
            continue;
        memmove(names + kept, name, size);
        kept += size;
    }
    return kept;
}

static void handle_listxattr(fuse_req_t request, fuse_ino_t id, size_t size)
{
    struct inode *inode = inode_of(node_of(id));
    const bool of_pack = is_packed(inode);
    char *names = malloc(XATTR_LIST_MAX);
    ssize_t length = names ? read_xattr(inode, NULL, names, XATTR_LIST_MAX) : -1;
    if (length > 0)
        length = (ssize_t)hide_names(request, of_pack, names, (size_t)length);
    reply_xattr(request, names, length, size);
    free(names);
}

/* With no `value`, it is removed. */
struct xattr_change {
    const char *name, *value;
    size_t size;
    int flags;
};

static int apply(int fd, const struct xattr_change *change)
{
    const struct proc_path path = proc_path(fd);
    return change->value
               ? setxattr(path.text, change->name, change->value, change->size, change->flags)
               : removexattr(path.text, change->name);
}

static int apply_for_caller(fuse_req_t request, int fd, const struct xattr_change *change)
{
    /* The kernel removes capabilities in the name of any writer, and has checked anyone else. For
     * a trusted attribute it has checked a capability, which no change to the file bears on. */
    if ((!change->value && strcmp(change->name, CAPABILITIES) == 0) || is_trusted(change->name))
        return apply(fd, change);
    /* Setting an ACL clears set-group-id for a caller who is not in the group. */
    struct acting acting = act_as_caller(request, fd, NO_SUBJECT, is_acl(change->name));
    int result;
    do
        result = apply(fd, change);
    while (acts_again(&acting, result));
    return result;
}

static void change_xattr(fuse_req_t request, fuse_ino_t id, struct xattr_change change)
{
    struct inode *inode = inode_of(node_of(id));
    errno = is_own_xattr(change.name) ? EPERM : prepare_change(request, inode, false);
    const int fd = errno == 0 ? node_open(&inode->node) : -1;
    int result = -1;
    if (fd >= 0) {
        lock_attributes(inode);
        inode->attributes.has_privileges = true;
        result = apply_for_caller(request, fd, &change);
        if (result == 0)
            reveal_change(inode);
        unlock_attributes(inode);
        node_close(&inode->node);
    }
    fuse_reply_err(request, result == 0 ? 0 : errno);
}

static void handle_setxattr(fuse_req_t request, fuse_ino_t id, const char *name, const char *value,
                            size_t size, int flags)
{
    const uid_t caller = fuse_req_ctx(request)->uid;
    if (id == FUSE_ROOT_ID && strcmp(name, SETTLE_XATTR) == 0)
        fuse_reply_err(request, caller != 0 && caller != geteuid() ? EPERM
                                : ask_to_settle()                  ? 0
                                                                   : ENOTSUP);
    else
        change_xattr(request, id, (struct xattr_change){name, value, size, flags});
}

static void handle_removexattr(fuse_req_t request, fuse_ino_t id, const char *name)
{
    change_xattr(request, id, (struct xattr_change){.name = name});
}

void add_xattr_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->getxattr = handle_getxattr;
    handlers->listxattr = handle_listxattr;
    handlers->setxattr = handle_setxattr;
    handlers->removexattr = handle_removexattr;
}
