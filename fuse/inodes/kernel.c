#include "inodes/kernel.h"

#include "inodes/lock_order.h"

static struct fuse_session *kernel;

void kernel_init(struct fuse_session *session)
{
    kernel = session;
}

/* These fail if the kernel has nothing of the node, which is as good. */
void kernel_drop_attributes(const struct node *node)
{
    fuse_lowlevel_notify_inval_inode(kernel, id_of(node), -1, 0);
}

void kernel_drop_pages(const struct node *node)
{
    ASSERT_NO_LOCK();
    fuse_lowlevel_notify_inval_inode(kernel, id_of(node), 0, 0);
}
