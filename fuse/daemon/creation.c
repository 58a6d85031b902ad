/* New directory entries. */
#include <sys/xattr.h>
#include <unistd.h>

#include "caches/watches.h"
#include "content/content.h"
#include "daemon/caller.h"
#include "daemon/requests.h"
#include "packs/catalog.h"

struct creation {
    mode_t mode; /* with the type */
    dev_t device;
    const char *target;  /* of a symbolic link */
    int original;        /* of a hard link; otherwise NO_SUBJECT */
    struct node *linked; /* its node */
    bool opens;
};

/* As the system call: a descriptor if it `opens`, or 0; or -1. */
static int make(int directory, const char *name, const struct creation *creation)
{
    const mode_t mode = creation->mode;
    if (creation->original != NO_SUBJECT)
        return linkat(AT_FDCWD, proc_path(creation->original).text, directory, name,
                      AT_SYMLINK_FOLLOW);
    if (creation->target)
        return symlinkat(creation->target, directory, name);
    if (creation->opens)
        return openat(directory, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode & ALLPERMS);
    return S_ISDIR(mode) ? mkdirat(directory, name, mode & ALLPERMS)
                         : mknodat(directory, name, mode, creation->device);
}

static int make_as_caller(fuse_req_t request, struct node *parent, int directory, const char *name,
                          struct creation creation)
{
    const mode_t mask = fuse_req_ctx(request)->umask;
    /* Where there is a default ACL, it takes the place of the umask. */
    if ((creation.mode & mask) &&
        getxattr(proc_path(directory).text, ACL_FOR_CHILDREN, NULL, 0) <= 0)
        creation.mode &= ~mask;
    if (may_borrow_identity(request))
        creation.mode &= ~(mode_t)SET_ID_BITS;
    struct acting acting =
        act_as_caller(request, directory, creation.original, creation.mode & S_ISGID);
    acting.is_vouched_for = vouches_for_caller(parent);
    int result;
    do
        result = make(directory, name, &creation);
    while (acts_again(&acting, result));
    return result;
}

/* The node comes from the descriptor, since the name may lead to another file by now. It is held
 * open.
 */
static int enter_new_file(fuse_req_t request, struct dentry dentry, int fd,
                          struct fuse_entry_param *entry)
{
    struct status status;
    dentry.status = &status;
    int error = read_status(fd, "", &status) ? 0 : errno;
    if (error == 0)
        error = make_entry(request, dentry, NO_MOMENT, entry);
    if (error == 0)
        node_open_with(node_of(entry->ino), fd);
    else
        close(fd);
    return error;
}

static int create_entry(fuse_req_t request, struct node *parent, const char *name,
                        struct creation creation, struct fuse_entry_param *entry)
{
    int error = refuse_new_name(request, parent, name);
    const int directory = error == 0 ? node_open(parent) : -1;
    if (directory < 0)
        return error ? error : errno;
    const struct dentry dentry = {.parent = parent, .directory = directory, .name = name};
    struct catalog *catalog = inode_of(parent)->packing.catalog;
    lock_catalog_shared(catalog);
    errno = EEXIST;
    const int result = present_file(catalog, name)
                           ? -1
                           : make_as_caller(request, parent, directory, name, creation);
    unlock_catalog(catalog);
    if (result >= 0) {
        note_users_change(parent);
        note_users_change(creation.linked);
    }
    /* Looking up the others gives only what the caller could have looked up. */
    error = result < 0       ? errno
            : creation.opens ? enter_new_file(request, dentry, result, entry)
                             : look_up_entry(request, dentry, NO_MOMENT, entry);
    node_close(parent);
    return error;
}

static void create_and_reply(fuse_req_t request, fuse_ino_t parent, const char *name,
                             struct creation creation)
{
    struct fuse_entry_param entry = {0};
    creation.original = NO_SUBJECT;
    reply_entry(request, create_entry(request, node_of(parent), name, creation, &entry), &entry);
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
    struct node *original = node_of(id);
    struct fuse_entry_param entry = {0};
    errno = prepare_change(request, inode_of(original), false);
    const int fd = errno == 0 ? node_open(original) : -1;
    const int error =
        fd < 0 ? errno
               : create_entry(request, node_of(parent), name,
                              (struct creation){.original = fd, .linked = original}, &entry);
    if (fd >= 0)
        node_close(original);
    reply_entry(request, error, &entry);
}

static void handle_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                          struct fuse_file_info *handle)
{
    struct fuse_entry_param entry = {0};
    const struct creation creation = {
        .mode = S_IFREG | mode, .original = NO_SUBJECT, .opens = true};
    int error = create_entry(request, node_of(parent), name, creation, &entry);
    if (error != 0) {
        /* A file has appeared behind the kernel's back. This has it look again, and check that one.
         */
        fuse_reply_err(request, error == EEXIST && !(handle->flags & O_EXCL) ? ESTALE : error);
        return;
    }
    struct node *node = node_of(entry.ino);
    error = open_handle(request, inode_of(node), handle);
    node_close(node);
    node_lend(node);
    if (error == 0 && fuse_reply_create(request, &entry, handle) == 0)
        return;
    /* The kernel has not got the entry: an error, or the caller was interrupted. */
    if (error == 0)
        close_handle(inode_of(node), handle->flags);
    else
        fuse_reply_err(request, error);
    forget_node(node, 1);
}

void add_creation_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->mknod = handle_mknod;
    handlers->mkdir = handle_mkdir;
    handlers->symlink = handle_symlink;
    handlers->link = handle_link;
    handlers->create = handle_create;
}
