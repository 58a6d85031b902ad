/* Opening and releasing regular files. */
#include <unistd.h>

#include "content/content.h"
#include "daemon/caching.h"
#include "daemon/caller.h"
#include "daemon/loop.h"
#include "daemon/requests.h"
#include "deferral/deferral.h"
#include "packs/packed_files.h"
#include "store/credentials.h"

/* What the kernel adds to the flags when it opens a program to run it. */
enum { OPEN_TO_EXECUTE = 040 };

int open_handle(fuse_req_t request, struct inode *inode, struct fuse_file_info *handle)
{
    const int error = content_add_handle(inode, handle->flags & O_ACCMODE);
    if (error != 0)
        return error;
    lock_attributes(inode);
    const bool is_stale = inode->attributes.has_stale_pages;
    inode->attributes.has_stale_pages = false;
    const bool may_be_copied =
        !options_of(request)->read_only && inode->attributes.size_source == SIZE_OF_COMPRESSED &&
        !inode->attributes.is_owned && inode->attributes.size > SLOW_CONTENT_SIZE;
    unlock_attributes(inode);
    if (may_be_copied)
        inode->attributes.opener = fuse_req_ctx(request)->pid;
    /* If it is stale, the size that it knows would cut the new content short. */
    if (is_stale || may_be_copied)
        kernel_drop_attributes(&inode->node);
    handle->keep_cache = !is_stale;

    const struct fuse_ctx *caller = fuse_req_ctx(request);
    const bool is_writer = writes(handle->flags);
    handle->fh =
        is_writer ? (uint64_t)caller->uid << HANDLE_USER_SHIFT | caller->gid : READING_HANDLE;
    handle->noflush = !is_writer;
    if (is_writer)
        inode->content.was_flushed = false;
    return 0;
}

void close_handle(struct inode *inode, int flags)
{
    /* Queued only when the handle has gone, or it could be found open and dropped. */
    struct stat status;
    const bool waits = writes(flags) && is_left_plain(inode, &status);
    node_retain(&inode->node);
    content_remove_handle(inode, flags);
    if (writes(flags))
        note_written(inode, waits ? &status : NULL);
    node_release(&inode->node);
}

int prepare_change(fuse_req_t request, struct inode *inode, bool empties)
{
    const int error = refuse_change(request);
    if (error != 0 || !is_packed(inode))
        return error;
    loop_expect_delay();
    return extract_inode(inode, empties);
}

/* The mode that the kernel has checked may be a second old. */
int check_access(fuse_req_t request, struct node *node, int flags)
{
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    if (!must_assume(caller->uid, caller->gid))
        return 0;
    const int access = flags & O_ACCMODE;
    const int rights = flags & OPEN_TO_EXECUTE
                           ? 0
                           : (access != O_WRONLY ? R_OK : 0) |
                                 (access != O_RDONLY || (flags & O_TRUNC) ? W_OK : 0);
    const int fd = node_open(node);
    if (fd < 0)
        return errno;
    struct acting acting = act_as_caller(request, fd, NO_SUBJECT, false);
    int result;
    do
        result = faccessat(AT_FDCWD, proc_path(fd).text, rights, AT_EACCESS);
    while (acts_again(&acting, result));
    node_close(node);
    return result == 0 ? 0 : errno;
}

static void handle_open(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    /* The kernel takes this for success, and sends no more opens or releases. */
    if (caching()->skips_file_opens && !(handle->flags & (O_ACCMODE | O_TRUNC))) {
        fuse_reply_err(request, ENOSYS);
        return;
    }
    struct inode *inode = inode_of(node_of(id));
    const bool changes = handle->flags & (O_ACCMODE | O_TRUNC);
    /* Its mode cannot have changed since the kernel checked it. */
    if (!changes && open_packed(inode)) {
        *handle = (struct fuse_file_info){.fh = PACKED_HANDLE, .keep_cache = true, .noflush = true};
        if (fuse_reply_open(request, handle) != 0)
            release_packed(inode);
        return;
    }
    int error = changes ? prepare_change(request, inode, handle->flags & O_TRUNC) : 0;
    if (error == 0)
        error = check_access(request, &inode->node, handle->flags);
    if (error == 0 && (handle->flags & O_TRUNC))
        error = resize_file(request, inode, 0, true);
    if (error == 0)
        error = open_handle(request, inode, handle);
    if (error != 0)
        fuse_reply_err(request, error);
    else if (fuse_reply_open(request, handle) != 0)
        close_handle(inode, handle->flags);
}

static void handle_release(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    inode_of(node_of(id))->attributes.opener = 0;
    if (handle->fh == PACKED_HANDLE)
        release_packed(inode_of(node_of(id)));
    else
        close_handle(inode_of(node_of(id)), handle->flags);
    fuse_reply_err(request, 0);
}

void add_opening_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->open = handle_open;
    handlers->release = handle_release;
}
