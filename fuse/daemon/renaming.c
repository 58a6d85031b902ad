/* Removing and renaming. The nodes concerned are held open across the change, so that nobody needs
 * their names while the store and the node table disagree. */
#include <stdio.h>
#include <unistd.h>

#include "caches/watches.h"
#include "content/content.h"
#include "daemon/caller.h"
#include "daemon/requests.h"
#include "deferral/deferral.h"
#include "packs/packed_files.h"
#include "packs/scan.h"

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
    struct status status;
    if (read_status(side->directory, side->name, &status))
        side->node = node_find(&(struct dentry){side->parent, side->directory, side->name, &status,
                                                .is_expanded = false});
    if (!side->node || node_open(side->node) >= 0)
        return 0;
    /* Going on without a descriptor would strand those who have the file open. */
    const int error = errno == ESTALE ? 0 : errno;
    node_release(side->node);
    side->node = NULL;
    return error;
}

static void let_go(const struct side *side)
{
    if (side->node) {
        node_close(side->node);
        node_release(side->node);
    }
    if (side->directory >= 0)
        node_close(side->parent);
}

/* `to` is NULL if the name is gone. */
static void move_name(const struct side *from, const struct side *to)
{
    note_name_freed(inode_of(from->parent));
    note_users_change(from->parent);
    note_users_change(from->node);
    if (from->node)
        node_rename(from->node, from->parent, from->name, to ? to->parent : NULL,
                    to ? to->name : NULL);
    /* The kernel's trust in the name moves along, and for a directory that rests on the parent. */
    if (from->node && to && S_ISDIR(from->node->identity.type) &&
        watch_covers(inode_of(from->node), watches_moment()))
        watch_insist(inode_of(to->parent));
    /* Its space is free when the call returns, and not only when the kernel forgets it. */
    struct stat status;
    if (from->node && !to && fstat(from->node->fd, &status) == 0 && status.st_nlink == 0) {
        note_unlinked(inode_of(from->node));
        content_close_if_idle(inode_of(from->node));
    }
}

/* Renames, or with no `to` removes. */
static int change_names(fuse_req_t request, const struct side *from, const struct side *to,
                        unsigned flags)
{
    struct acting acting =
        act_as_caller(request, from->directory, to ? to->directory : NO_SUBJECT, false);
    acting.is_vouched_for = (from->parent && vouches_for_caller(from->parent)) ||
                            (to && to->parent && vouches_for_caller(to->parent));
    int result;
    do
        result = to ? renameat2(from->directory, from->name, to->directory, to->name, flags)
                    : unlinkat(from->directory, from->name, (int)flags);
    while (acts_again(&acting, result));
    return result == 0 ? 0 : errno;
}

static int change_real_names(fuse_req_t request, const struct side *from, const struct side *to,
                             unsigned flags)
{
    struct catalog *first = inode_of(from->parent)->packing.catalog,
                   *second = to ? inode_of(to->parent)->packing.catalog : NULL;
    lock_catalogs_shared(first, second);
    const int error = change_names(request, from, to, flags);
    unlock_catalogs(first, second);
    return error;
}

/* A pack has its files' owner, so who may rename it may delete them. */
static int rename_pack(void *request, int directory, const char *from, const char *to)
{
    errno = change_names(request, &(struct side){.name = from, .directory = directory},
                         to ? &(struct side){.name = to, .directory = directory} : NULL, 0);
    return errno == 0 ? 0 : -1;
}

static void remove_entry(fuse_req_t request, fuse_ino_t parent, const char *name, unsigned flags)
{
    struct side side = {node_of(parent), name, -1, NULL};
    bool was_packed = false;
    int error = refuse_change(request);
    if (error == 0)
        error = settle_packs(side.parent);
    if (error == 0 && flags == 0)
        error =
            delete_packed(side.parent, name, &(struct renamer){rename_pack, request}, &was_packed);
    if (error == 0 && !was_packed)
        error = hold(&side);
    if (error == 0 && !was_packed)
        error = change_real_names(request, &side, NULL, flags);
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

/* A file that is only replaced need not be extracted. */
static int extract_sides(const struct side *from, const struct side *to, unsigned flags)
{
    int error = update_catalog(from->parent);
    if (error == 0)
        error = update_catalog(to->parent);
    if (error == 0)
        error = extract_name(from->parent, from->name);
    if (error == 0 && flags != 0)
        error = extract_name(to->parent, to->name);
    return error != 0 ? error : settle_packs(from->parent);
}

static void handle_rename(fuse_req_t request, fuse_ino_t parent, const char *name,
                          fuse_ino_t new_parent, const char *new_name, unsigned flags)
{
    struct side from = {node_of(parent), name, -1, NULL};
    struct side to = {node_of(new_parent), new_name, -1, NULL};
    int error = refuse_new_name(request, to.parent, new_name);
    if (error == 0)
        error = extract_sides(&from, &to, flags);
    if (error == 0)
        error = hold(&from);
    if (error == 0)
        error = hold(&to);
    if (error == 0)
        error = change_real_names(request, &from, &to, flags);
    /* Renaming one link of a file to another does nothing. */
    if (error == 0 && from.node != to.node) {
        move_name(&to, flags & RENAME_EXCHANGE ? &from : NULL);
        move_name(&from, &to);
        note_replaced(to.parent, new_name);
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
