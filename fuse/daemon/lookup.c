/* Giving the kernel nodes for names, and taking them back. */
#include <string.h>

#include "caches/watches.h"
#include "content/attributes.h"
#include "content/content.h"
#include "daemon/caching.h"
#include "daemon/requests.h"
#include "packs/packed_nodes.h"
#include "packs/scan.h"
#include "store/expand.h"

bool is_reserved_name(const struct node *parent, const char *name)
{
    return parent == root_node() && is_work_name(name);
}

int refuse_new_name(fuse_req_t request, const struct node *parent, const char *name)
{
    const bool is_ours = is_reserved_name(parent, name) || is_draft_name(name) ||
                         parse_pack_name(name, &(struct pack_label){0});
    return is_ours ? EPERM : refuse_change(request);
}

static bool is_dots(const char *name)
{
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0;
}

/* `entry->attr` is filled in. After an error the node is released. */
static int finish_entry(fuse_req_t request, struct node *node, int error,
                        struct fuse_entry_param *entry)
{
    if (error != 0) {
        node_release(node);
        return error;
    }
    const struct options *options = options_of(request);
    apply_overrides(options, &entry->attr);
    entry->ino = id_of(node);
    entry->generation = node->generation;
    entry->attr_timeout = attribute_timeout(options, false);
    entry->entry_timeout = entry_timeout(options, false);
    return 0;
}

/* Whether it stays the node's name until the node has an event. */
static bool is_lasting_name(const struct options *options, const struct dentry *dentry,
                            uint64_t moment)
{
    entry_name shown;
    const bool is_archive = options->expand && is_archive_name(dentry->name, shown);
    /* Its parent hears when a directory is removed, and when an archive gets a rival. */
    const bool needs_parent = is_archive || S_ISDIR(dentry->status->stat.st_mode);
    return (!is_archive || dentry->is_expanded) &&
           (!needs_parent || watch_covers(inode_of(dentry->parent), moment));
}

static bool still_holds(const struct dentry *dentry)
{
    const struct stat *before = &dentry->status->stat;
    struct stat now;
    return fstatat(dentry->directory, dentry->name, &now, AT_SYMLINK_NOFOLLOW) == 0 &&
           is_same_file(before, &now) && is_same_time(before->st_ctim, now.st_ctim) &&
           before->st_size == now.st_size && before->st_mode == now.st_mode;
}

int make_entry(fuse_req_t request, struct dentry dentry, uint64_t moment,
               struct fuse_entry_param *entry)
{
    struct node *node = node_enter(&dentry);
    if (!node)
        return errno;
    struct inode *inode = inode_of(node);
    entry->attr = dentry.status->stat;
    /* No request will tell that the file is being opened. */
    const bool is_held =
        caching()->skips_file_opens && S_ISREG(entry->attr.st_mode) && node_open(node) >= 0;
    const uint64_t name_moment = moment;
    if (moment != NO_MOMENT && watch_begin(inode, &entry->attr)) {
        moment = watches_moment();
        moment = still_holds(&dentry) ? moment : NO_MOMENT;
    }
    int error = attributes_of_entry(inode, dentry.directory, dentry.name, &entry->attr);
    if (is_held)
        node_close(node);
    error = finish_entry(request, node, error, entry);
    if (error == 0 && is_lasting(inode, moment)) {
        const struct options *options = options_of(request);
        entry->attr_timeout = attribute_timeout(options, true);
        entry->entry_timeout =
            entry_timeout(options, is_lasting_name(options, &dentry, name_moment));
    }
    return error;
}

int look_up_entry(fuse_req_t request, struct dentry dentry, uint64_t moment,
                  struct fuse_entry_param *entry)
{
    enum { MOST_TRIES = 8 };
    /* ".." would lead out of the store. The kernel resolves it by itself. */
    if (is_dots(dentry.name) || is_reserved_name(dentry.parent, dentry.name))
        return ENOENT;
    struct status status;
    dentry.status = &status;
    const bool is_expanded = dentry.is_expanded;
    int error = ESTALE;
    /* The name may be given to another file while we look. */
    for (int tries = 0; error == ESTALE && tries < MOST_TRIES; tries++) {
        if (!read_status(dentry.directory, dentry.name, &status))
            return errno;
        dentry.is_expanded = is_expanded && S_ISREG(status.stat.st_mode);
        error = make_entry(request, dentry, moment, entry);
    }
    return error;
}

/* Sets `*is_done` unless the name is left to the store's own directory. */
static int look_up_in_catalog(fuse_req_t request, const struct dentry *dentry, uint64_t moment,
                              struct fuse_entry_param *entry, bool *is_done)
{
    struct catalog *catalog = inode_of(dentry->parent)->packing.catalog;
    lock_catalog_shared(catalog);
    struct packed_file *file = present_file(catalog, dentry->name);
    *is_done = file || catalog_hides(catalog, dentry->name);
    /* No request will tell that the file is being opened, and the pack may go before it is read. */
    const bool is_gone =
        file && caching()->skips_file_opens && !keep_pack_open(dentry->parent, file);
    struct inode *inode = file && !is_gone ? enter_packed(dentry->parent, file) : NULL;
    const int error = inode ? 0 : is_gone ? ESTALE : file ? errno : ENOENT;
    if (inode)
        entry->attr = packed_status(file);
    unlock_catalog(catalog);
    if (!inode)
        return error;
    finish_entry(request, &inode->node, 0, entry);
    const struct options *options = options_of(request);
    const bool lasts = is_packed_lasting(options, inode, moment);
    entry->attr_timeout = attribute_timeout(options, lasts);
    entry->entry_timeout = entry_timeout(options, lasts);
    return 0;
}

static int look_up_once(fuse_req_t request, struct dentry dentry, uint64_t moment,
                        struct fuse_entry_param *entry)
{
    const struct inode *parent = inode_of(dentry.parent);
    const bool expects_packs = parent->packing.catalog || is_solid_store() ||
                               strncmp(dentry.name, PACK_PREFIX, strlen(PACK_PREFIX)) == 0;
    bool is_done = false;
    int error = expects_packs ? update_catalog(dentry.parent) : 0;
    if (error != 0)
        return error;
    if (parent->packing.catalog)
        error = look_up_in_catalog(request, &dentry, moment, entry, &is_done);
    if (is_done || (error = look_up_entry(request, dentry, moment, entry)) != ENOENT)
        return error;
    /* There may be packs that we did not expect, or the file may just have been packed beside us.
     */
    error = update_catalog(dentry.parent);
    return error != 0 ? error : look_up_in_catalog(request, &dentry, moment, entry, &is_done);
}

int look_up_anywhere(fuse_req_t request, struct dentry dentry, uint64_t moment,
                     struct fuse_entry_param *entry)
{
    /* Beside a read-only mount, a file can move between a pack and its own name while we look. */
    const int most_tries =
        options_of(request)->read_only && inode_of(dentry.parent)->packing.catalog ? 3 : 1;
    int error = ESTALE;
    for (int tries = 0; (error == ESTALE || error == ENOENT) && tries < most_tries; tries++)
        error = look_up_once(request, dentry, moment, entry);
    return error;
}

void forget_node(struct node *node, uint64_t count)
{
    if (node_reclaim(node, count)) {
        content_close_if_idle(inode_of(node));
        /* Queued work can keep a removed directory's node for another second. */
        if (S_ISDIR(node->identity.type))
            node_shut(node);
    }
    node_release(node);
}

void reply_entry(fuse_req_t request, int error, const struct fuse_entry_param *entry)
{
    if (error != 0) {
        fuse_reply_err(request, error);
        return;
    }
    struct node *node = node_of(entry->ino);
    node_lend(node);
    if (fuse_reply_entry(request, entry) != 0)
        forget_node(node, 1);
}

/* For a file handle, the kernel asks for "." of a node that it has forgotten, and for ".." of a
 * directory. The first number is whatever the handle says. */
static int look_up_for_handle(fuse_req_t request, fuse_ino_t id, bool wants_parent,
                              struct fuse_entry_param *entry)
{
    struct node *node = id == FUSE_ROOT_ID ? root_node() : node_at((uintptr_t)id);
    if (node == root_node()) {
        node_retain(node);
    } else if (node && wants_parent) {
        struct node *child = node;
        node = node_parent(child);
        node_release(child);
    }
    if (!node)
        return ESTALE;
    const int error = get_attributes(inode_of(node), &entry->attr);
    return finish_entry(request, node, error == 0 && entry->attr.st_nlink == 0 ? ESTALE : error,
                        entry);
}

static int look_up_name(fuse_req_t request, struct node *parent, const char *name,
                        struct fuse_entry_param *entry)
{
    const int directory = node_open(parent);
    if (directory < 0)
        return errno;
    const struct options *options = options_of(request);
    struct dentry dentry = {.parent = parent, .directory = directory, .name = name};
    const uint64_t moment = watches_moment();
    entry_name other;
    if (options->expand && stored_name(&options->expansion, directory, name, other) &&
        !is_packed_name(parent, name)) {
        dentry.name = other;
        dentry.is_expanded = true;
    }
    const bool is_hidden = options->expand && !dentry.is_expanded &&
                           expanded_name(&options->expansion, directory, name, other) &&
                           !is_packed_name(parent, other);
    const int error = is_hidden ? ENOENT : look_up_anywhere(request, dentry, moment, entry);
    node_close(parent);
    return error;
}

static void handle_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct fuse_entry_param entry = {0};
    const int error = is_dots(name) ? look_up_for_handle(request, parent, name[1] == '.', &entry)
                                    : look_up_name(request, node_of(parent), name, &entry);
    const double absence_seconds = absence_timeout(options_of(request));
    if (error == ENOENT && absence_seconds > 0)
        fuse_reply_entry(request, &(struct fuse_entry_param){.entry_timeout = absence_seconds});
    else
        reply_entry(request, error, &entry);
}

static void handle_forget(fuse_req_t request, fuse_ino_t id, uint64_t count)
{
    forget_node(node_of(id), count);
    fuse_reply_none(request);
}

void add_lookup_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->lookup = handle_lookup;
    handlers->forget = handle_forget;
}
