/* What the kernel calls a node, and telling it that what it has cached of one is out of date. */
#ifndef BWZFS_NODES_KERNEL_H
#define BWZFS_NODES_KERNEL_H

#include <fuse_lowlevel.h>

#include "nodes/nodes.h"

static inline struct node *node_of(fuse_ino_t id)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel hands back the number we gave it. */
    return id == FUSE_ROOT_ID ? root_node() : (struct node *)(uintptr_t)id;
}

static inline fuse_ino_t id_of(const struct node *node)
{
    return node == root_node() ? FUSE_ROOT_ID : (uintptr_t)node;
}

void kernel_init(struct fuse_session *session);

/* This never waits. Returns false if the kernel does not have the node. */
bool kernel_drop_attributes(const struct node *node);

/* The rest wait for requests that are under way, so hold no lock. Any number will do for an id. */

/* Also a directory's listing, and the attributes. Never call it while serving a read. */
void kernel_drop_pages(fuse_ino_t id);

/* Never call these while serving a request. The first makes the kernel ask before it next uses the
 * name, and harms nothing. The second also makes it forget a node that nobody holds. */
void kernel_expire_name(fuse_ino_t parent, const char *name);
void kernel_drop_name(fuse_ino_t parent, const char *name);

bool kernel_can_expire_names(const struct fuse_conn_info *connection);

#endif
