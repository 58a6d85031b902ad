/* New directory entries. */
#include <errno.h>
#include <sys/fsuid.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "backing.h"
#include "requests.h"

struct creation {
    mode_t mode; /* with the type */
    dev_t device;
    const char *target;    /* of a symbolic link */
    struct node *original; /* of a hard link */
};

static int link_to(struct node *original, int directory, const char *name)
{
    const int fd = node_open(original);
    if (fd < 0)
        return -1;
    const int result = linkat(AT_FDCWD, proc_path(fd).text, directory, name, AT_SYMLINK_FOLLOW);
    node_close(original);
    return result;
}

static int make(int directory, const char *name, const struct creation *creation, mode_t mask)
{
    if (creation->target)
        return symlinkat(creation->target, directory, name);
    /* Where there is a default ACL, it takes the place of the umask. */
    const bool has_acl = getxattr(proc_path(directory).text, ACL_FOR_CHILDREN, NULL, 0) > 0;
    const mode_t mode = has_acl ? creation->mode : creation->mode & ~mask;
    return S_ISDIR(mode) ? mkdirat(directory, name, mode & 07777)
                         : mknodat(directory, name, mode, creation->device);
}

/* The kernel has checked the caller's permissions. A daemon run by root takes on the caller's ids
 * only so that the file is the caller's from its first moment. */
static int make_as_caller(fuse_req_t request, int directory, const char *name,
                          const struct creation *creation)
{
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    const bool is_other = caller->uid != geteuid() || caller->gid != getegid();
    if (is_other) {
        setfsgid(caller->gid);
        setfsuid(caller->uid);
    }
    const int result = make(directory, name, creation, caller->umask);
    if (is_other) {
        setfsuid(geteuid());
        setfsgid(getegid());
    }
    return result;
}

static int create_entry(fuse_req_t request, fuse_ino_t parent_id, const char *name,
                        const struct creation *creation, struct fuse_entry_param *entry)
{
    struct node *parent = node_of(parent_id);
    if (is_reserved_name(parent, name))
        return EPERM;
    const int directory = node_open(parent);
    if (directory < 0)
        return errno;
    const int result = creation->original ? link_to(creation->original, directory, name)
                                          : make_as_caller(request, directory, name, creation);
    const int error = result == 0 ? make_entry(parent, directory, name, false, entry) : errno;
    node_close(parent);
    return error;
}

static void create_and_reply(fuse_req_t request, fuse_ino_t parent, const char *name,
                             struct creation creation)
{
    struct fuse_entry_param entry = {0};
    reply_entry(request, create_entry(request, parent, name, &creation, &entry), &entry);
}

static void handle_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                         dev_t device)
{
    create_and_reply(request, parent, name, (struct creation){.mode = mode, .device = device});
}

static void handle_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
    create_and_reply(request, parent, name, (struct creation){.mode = S_IFDIR | mode});
}

static void handle_symlink(fuse_req_t request, const char *target, fuse_ino_t parent,
                           const char *name)
{
    create_and_reply(request, parent, name, (struct creation){.target = target});
}

static void handle_link(fuse_req_t request, fuse_ino_t id, fuse_ino_t parent, const char *name)
{
    create_and_reply(request, parent, name, (struct creation){.original = node_of(id)});
}

static void handle_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                          struct fuse_file_info *handle)
{
    struct fuse_entry_param entry = {0};
    int error =
        create_entry(request, parent, name, &(struct creation){.mode = S_IFREG | mode}, &entry);
    if (error != 0) {
        fuse_reply_err(request, error);
        return;
    }
    struct node *node = node_of(entry.ino);
    handle->flags &= ~O_TRUNC;
    error = open_handle(node, handle);
    if (error == 0 && fuse_reply_create(request, &entry, handle) == 0)
        return;
    /* The kernel has not got the entry: an error, or the caller was interrupted. */
    if (error == 0)
        content_release(node);
    else
        fuse_reply_err(request, error);
    node_release(node, 1);
}

void add_creation_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->mknod = handle_mknod;
    handlers->mkdir = handle_mkdir;
    handlers->symlink = handle_symlink;
    handlers->link = handle_link;
    handlers->create = handle_create;
}
