/* What the kernel calls a node, and telling it that what it has cached of one is out of date. */
#ifndef BWZFS_KERNEL_H
#define BWZFS_KERNEL_H

#include <fuse_lowlevel.h>

#include "inodes/nodes.h"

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

/* This never waits. */
void kernel_drop_attributes(const struct node *node);

/* This waits for reads that are under way. So hold no lock, and never call it while serving one. */
void kernel_drop_pages(const struct node *node);

#endif
