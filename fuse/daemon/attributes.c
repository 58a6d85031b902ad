/* Reading and changing attributes. */
#include <limits.h>
#include <sys/param.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "caches/watches.h"
#include "content/attributes.h"
#include "content/content.h"
#include "daemon/caching.h"
#include "daemon/caller.h"
#include "daemon/requests.h"
#include "packs/catalog.h"
#include "packs/packed_files.h"
#include "store/expand.h"

enum {
    SETS_OWNER = FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID,
    SETS_TIMES = FUSE_SET_ATTR_ATIME | FUSE_SET_ATTR_MTIME,
    SETS_ANYTHING = SETS_OWNER | SETS_TIMES | FUSE_SET_ATTR_MODE | FUSE_SET_ATTR_SIZE,
};

int get_attributes(struct inode *inode, struct stat *status)
{
    return attributes_of_packed(inode, status) ? 0 : attributes_of_inode(inode, status);
}

void note_users_change(struct node *node)
{
    if (!node)
        return;
    lock_attributes(inode_of(node));
    reveal_change(inode_of(node));
    unlock_attributes(inode_of(node));
}

void apply_overrides(const struct options *options, struct stat *status)
{
    if (options->user != NO_ID)
        status->st_uid = options->user;
    if (options->group != NO_ID)
        status->st_gid = options->group;
    if (options->has_umask)
        status->st_mode = (status->st_mode & S_IFMT) | (ACCESSPERMS & ~options->umask);
}

/* A file with fewer blocks than bytes passes for sparse. cp before coreutils 9.2 then reads and
 * writes it, where copy_file_range would spare us the compressing. It asks right after opening. So
 * that one answer, for a file without holes, counts the content's blocks. */
static bool deny_holes(fuse_req_t request, struct inode *inode, struct stat *status)
{
    pid_t asker = fuse_req_ctx(request)->pid;
    if (asker == 0 || !atomic_compare_exchange_strong(&inode->attributes.opener, &asker, 0) ||
        use_content(inode) != 0)
        return false;
    uint64_t hole = 0;
    const bool is_dense = inode->content.file &&
                          BWZ_File_seek(inode->content.file, &hole, true) == 0 &&
                          hole >= (uint64_t)status->st_size;
    unlock_content(inode);
    if (is_dense)
        status->st_blocks = MAX(status->st_blocks, (status->st_size + S_BLKSIZE - 1) / S_BLKSIZE);
    return is_dense;
}

static void reply_attributes(fuse_req_t request, struct node *node, int error)
{
    struct stat status;
    struct inode *inode = inode_of(node);
    uint64_t moment = watches_moment();
    if (error == 0)
        error = get_attributes(inode, &status);
    if (error == 0 && watch_begin(inode, &status)) {
        moment = watches_moment();
        error = get_attributes(inode, &status);
    }
    if (error != 0) {
        fuse_reply_err(request, error);
        return;
    }
    const struct options *options = options_of(request);
    apply_overrides(options, &status);
    const bool is_for_one = deny_holes(request, inode, &status);
    const bool lasts =
        is_packed(inode) ? is_packed_lasting(options, inode, moment) : is_lasting(inode, moment);
    fuse_reply_attr(request, &status, is_for_one ? 0 : attribute_timeout(options, lasts));
}

static void handle_getattr(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    (void)handle;
    reply_attributes(request, node_of(id), 0);
}

/* A change of attributes. The functions on it give 0 or an errno, with the attributes' lock held.
 */
struct change {
    fuse_req_t request;
    struct inode *inode;
    int fd;
    const struct stat *wanted;
    int which;
    struct stat before;
};

static int change_owner(const struct change *change)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    const uid_t user = change->which & FUSE_SET_ATTR_UID ? change->wanted->st_uid : NO_ID;
    const gid_t group = change->which & FUSE_SET_ATTR_GID ? change->wanted->st_gid : NO_ID;
    struct acting acting = act_as_caller(change->request, change->fd, NO_SUBJECT,
                                         change->before.st_mode & SET_ID_BITS);
    int result;
    do
        result = fchownat(change->fd, "", user, group, AT_EMPTY_PATH);
    while (acts_again(&acting, result));
    return result == 0 ? 0 : errno;
}

static int change_mode(const struct change *change)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    mode_t mode = change->wanted->st_mode & ALLPERMS;
    const mode_t old_mode = change->before.st_mode & ALLPERMS;
    struct stat now;
    /* This is how the kernel takes set-id bits, for a writer who need not be the owner. */
    if (mode != old_mode && (mode | (old_mode & SET_ID_BITS)) == old_mode)
        return fstat(change->fd, &now) == 0 &&
                       chmod(proc_path(change->fd).text, now.st_mode & mode) == 0
                   ? 0
                   : errno;
    if (!S_ISDIR(change->before.st_mode) && may_borrow_identity(change->request))
        mode &= ~(mode_t)SET_ID_BITS;
    struct acting acting = act_as_caller(change->request, change->fd, NO_SUBJECT, mode & S_ISGID);
    int result;
    do
        result = chmod(proc_path(change->fd).text, mode);
    while (acts_again(&acting, result));
    return result == 0 ? 0 : errno;
}

static struct timespec time_to_set(struct timespec given, bool is_given, bool is_now)
{
    return is_given && !is_now ? given : (struct timespec){0, is_now ? UTIME_NOW : UTIME_OMIT};
}

static int change_times(const struct change *change)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    const struct stat *wanted = change->wanted;
    const int which = change->which;
    const struct timespec times[] = {
        time_to_set(wanted->st_atim, which & FUSE_SET_ATTR_ATIME, which & FUSE_SET_ATTR_ATIME_NOW),
        time_to_set(wanted->st_mtim, which & FUSE_SET_ATTR_MTIME, which & FUSE_SET_ATTR_MTIME_NOW)};
    struct stat status;
    if (fstat(change->fd, &status) != 0)
        return errno;
    notice_change(change->inode, &status);
    struct acting acting = act_as_caller(change->request, change->fd, NO_SUBJECT, false);
    int result;
    do
        result = utimensat(AT_FDCWD, proc_path(change->fd).text, times, 0);
    while (acts_again(&acting, result));
    if (result != 0 || fstat(change->fd, &status) != 0)
        return errno;
    if (which & FUSE_SET_ATTR_MTIME)
        change->inode->attributes.modified = status.st_mtim;
    note_own_change(change->inode, &status);
    return 0;
}

static int change_attributes(struct change *change, bool is_open)
{
    lock_attributes(change->inode);
    int error = fstat(change->fd, &change->before) == 0 ? 0 : errno;
    unlock_attributes(change->inode);
    /* It asks for nothing when it finds only a bit to take that it leaves to the filesystem. That
     * is for the owner; a writer's write takes it. */
    if (error == 0 && !(change->which & SETS_ANYTHING))
        return fuse_req_ctx(change->request)->uid == change->before.st_uid
                   ? drop_set_id_bits(change->request, change->inode, &change->before)
                   : 0;
    if (error == 0 && (change->which & FUSE_SET_ATTR_SIZE) && !is_open)
        error = check_access(change->request, &change->inode->node, O_WRONLY);
    if (error == 0 && (change->which & FUSE_SET_ATTR_SIZE)) {
        error =
            resize_file(change->request, change->inode, (uint64_t)change->wanted->st_size, is_open);
        /* That has set the time, which a mere writer could not do in any other way. */
        if (!(change->which & FUSE_SET_ATTR_ATIME) && (change->which & FUSE_SET_ATTR_MTIME_NOW))
            change->which &= ~(FUSE_SET_ATTR_MTIME | FUSE_SET_ATTR_MTIME_NOW);
    }
    lock_attributes(change->inode);
    change->inode->attributes.has_privileges |= (change->which & FUSE_SET_ATTR_MODE) != 0;
    /* The owner first, since changing it clears set-id bits. */
    if (error == 0 && (change->which & SETS_OWNER))
        error = change_owner(change);
    if (error == 0 && (change->which & FUSE_SET_ATTR_MODE))
        error = change_mode(change);
    if (error == 0 && (change->which & SETS_TIMES))
        error = change_times(change);
    if (error == 0)
        reveal_change(change->inode);
    unlock_attributes(change->inode);
    return error;
}

static void handle_setattr(fuse_req_t request, fuse_ino_t id, struct stat *wanted, int which,
                           struct fuse_file_info *handle)
{
    struct node *node = node_of(id);
    int error = prepare_change(request, inode_of(node),
                               (which & FUSE_SET_ATTR_SIZE) && wanted->st_size == 0);
    const int fd = error == 0 ? node_open(node) : -1;
    if (fd < 0) {
        fuse_reply_err(request, error ? error : errno);
        return;
    }
    struct change change = {
        .request = request, .inode = inode_of(node), .fd = fd, .wanted = wanted, .which = which};
    struct catalog *catalog = S_ISDIR(node->identity.type) ? change.inode->packing.catalog : NULL;
    if (catalog)
        lock_catalog_shared(catalog);
    error = change_attributes(&change, handle != NULL);
    if (catalog)
        unlock_catalog(catalog);
    /* The reply may be the last that the kernel needs of the node before it forgets it. */
    node_retain(node);
    reply_attributes(request, node, error);
    node_close(node);
    node_release(node);
}

static void expand_link(fuse_req_t request, const struct node *node, link_target target)
{
    struct node *parent = node_parent(node);
    const int directory = parent ? node_open(parent) : -1;
    if (directory >= 0) {
        expand_target(&options_of(request)->expansion, directory, target);
        node_close(parent);
    }
    if (parent)
        node_release(parent);
}

static void handle_readlink(fuse_req_t request, fuse_ino_t id)
{
    struct node *node = node_of(id);
    link_target target = "";
    const int fd = node_open(node);
    const ssize_t length = fd < 0 ? -1 : readlinkat(fd, "", target, sizeof target - 1);
    if (fd >= 0)
        node_close(node);
    if (length >= 0 && options_of(request)->expand)
        expand_link(request, node, target);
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
