/* From a directory entry to its node. */
#include <errno.h>
#include <unistd.h>

#include "nodes/table.h"

static struct node *find_and_retain(const struct identity *identity, const struct status *status)
{
    lock_table();
    struct node *node = find_identity(identity);
    if (node && !node_is(node, status))
        node = NULL;
    if (node)
        node->references++;
    unlock_table();
    return node;
}

static uint64_t twin_number(const struct dentry *dentry)
{
    static const uint64_t fnv_prime = 0x100000001B3;
    uint64_t hash = (uintptr_t)dentry->parent;
    for (const char *byte = dentry->name; *byte; byte++)
        hash = (hash ^ (uint8_t)*byte) * fnv_prime;
    return hash | (uint64_t)1 << 63;
}

/* Whether a name with this node's number is a file of its own all the same. */
static bool is_twin_of(struct node *node, const struct dentry *dentry)
{
    lock_table();
    const bool is_known = *find_name(node, dentry->parent, dentry->name) != NULL;
    unlock_table();
    const int known = is_known ? -1 : node_open(node);
    if (known < 0)
        return false;
    const int named = open_entry(dentry->directory, dentry->name);
    const bool is_twin = named >= 0 && !share_inode(known, named);
    if (named >= 0)
        close(named);
    node_close(node);
    return is_twin;
}

/* Sets the identity that the node has, or would have. */
static struct node *identify(const struct dentry *dentry, struct identity *identity)
{
    const struct status *status = dentry->status;
    *identity = identity_of(&status->stat, dentry->is_expanded);
    identity->twin = dentry->twin;
    if (!dentry->parent->filesystem.copies_up || !S_ISREG(identity->type) ||
        status->stat.st_nlink < 2)
        return find_and_retain(identity, status);
    struct identity own = *identity;
    own.twin = twin_number(dentry);
    struct node *node = find_and_retain(&own, status);
    if (node || !(node = find_and_retain(identity, status)) || !is_twin_of(node, dentry))
        return node;
    node_release(node);
    *identity = own;
    return NULL;
}

struct node *node_find(const struct dentry *dentry)
{
    struct identity identity;
    return identify(dentry, &identity);
}

struct node *node_beside(const struct node *parent, ino_t inode, mode_t type)
{
    struct identity identity = {.device = parent->identity.device, .inode = inode, .type = type};
    lock_table();
    struct node *node = find_identity(&identity);
    identity.is_expanded = true;
    node = node ? node : find_identity(&identity);
    if (node)
        node->references++;
    unlock_table();
    return node;
}

ino_t node_number(const struct node *node)
{
    lock_table();
    const ino_t number = node->identity.inode;
    unlock_table();
    return number;
}

static struct filesystem filesystem_at(const struct dentry *dentry)
{
    const struct node *parent = dentry->parent;
    const int fd = dentry->status->stat.st_dev == parent->identity.device
                       ? -1
                       : open_entry(dentry->directory, dentry->name);
    if (fd < 0)
        return parent->filesystem;
    const struct filesystem filesystem = filesystem_of(fd);
    close(fd);
    return filesystem;
}

struct node *node_enter(const struct dentry *dentry)
{
    struct identity identity;
    struct node *node = identify(dentry, &identity);
    if (!node && !(node = create_node(dentry->status, identity, filesystem_at(dentry)))) {
        errno = ENOMEM;
        return NULL;
    }
    const struct status *status = dentry->status;
    if (dentry->parent->is_foreign ||
        (status->knows_mount_root ? status->is_mount_root
                                  : status->stat.st_dev != dentry->parent->identity.device))
        node->is_foreign = true;
    struct name *dropped = NULL;
    lock_table();
    const int error = add_name(node, dentry->parent, dentry->name, &dropped);
    unlock_table();
    free_names(dropped);
    if (error != 0)
        node_release(node);
    errno = error;
    return error == 0 ? node : NULL;
}

bool node_is_at(const struct node *node, int directory, const char *name)
{
    struct status status;
    if (!read_status(directory, name, &status))
        return false;
    lock_table();
    const bool is_there = node_is(node, &status);
    unlock_table();
    return is_there;
}
