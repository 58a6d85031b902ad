/* Removing and renaming. The nodes concerned are held open across the change, so that nobody needs
 * their names while the store and the node table disagree. */
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "requests.h"

/* One directory entry, and the node that the kernel knows by it, if any. */
struct side {
    struct node *parent;
    const char *name;
    int directory;
    struct node *node;
};

static int hold(struct side *side)
{
    side->directory = node_open(side->parent);
    if (side->directory < 0)
        return errno;
    struct stat status;
    if (fstatat(side->directory, side->name, &status, AT_SYMLINK_NOFOLLOW) == 0)
        side->node = node_find(&status);
    if (!side->node || node_open(side->node) >= 0)
        return 0;
    /* Going on without a descriptor would strand those who have the file open. */
    const int error = errno == ESTALE ? 0 : errno;
    node_release(side->node, 1);
    side->node = NULL;
    return error;
}

static void let_go(const struct side *side)
{
    if (side->node) {
        node_close(side->node);
        node_release(side->node, 1);
    }
    if (side->directory >= 0)
        node_close(side->parent);
}

/* `to` is NULL if the name is gone. */
static void move_name(const struct side *from, const struct side *to)
{
    if (from->node)
        node_rename(from->node, from->parent, from->name, to ? to->parent : NULL,
                    to ? to->name : NULL);
}

static void remove_entry(fuse_req_t request, fuse_ino_t parent, const char *name, int flags)
{
    struct side side = {node_of(parent), name, -1, NULL};
    int error = hold(&side);
    if (error == 0 && unlinkat(side.directory, name, flags) != 0)
        error = errno;
    if (error == 0)
        move_name(&side, NULL);
    let_go(&side);
    fuse_reply_err(request, error);
}

static void handle_unlink(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    remove_entry(request, parent, name, 0);
}

static void handle_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    remove_entry(request, parent, name, AT_REMOVEDIR);
}

static void handle_rename(fuse_req_t request, fuse_ino_t parent, const char *name,
                          fuse_ino_t new_parent, const char *new_name, unsigned flags)
{
    struct side from = {node_of(parent), name, -1, NULL};
    struct side to = {node_of(new_parent), new_name, -1, NULL};
    int error = is_reserved_name(to.parent, new_name) ? EPERM : hold(&from);
    if (error == 0)
        error = hold(&to);
    if (error == 0 && renameat2(from.directory, name, to.directory, new_name, flags) != 0)
        error = errno;
    /* Renaming one link of a file to another does nothing. */
    if (error == 0 && from.node != to.node) {
        move_name(&to, flags & RENAME_EXCHANGE ? &from : NULL);
        move_name(&from, &to);
    }
    let_go(&from);
    let_go(&to);
    fuse_reply_err(request, error);
}

void add_renaming_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->unlink = handle_unlink;
    handlers->rmdir = handle_rmdir;
    handlers->rename = handle_rename;
}
