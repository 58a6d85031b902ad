#include "nodes/kernel.h"

#include <string.h>

#include "nodes/lock_order.h"

static struct fuse_session *kernel;

void kernel_init(struct fuse_session *session)
{
    kernel = session;
}

bool kernel_drop_attributes(const struct node *node)
{
    return fuse_lowlevel_notify_inval_inode(kernel, id_of(node), -1, 0) == 0;
}

/* These fail if the kernel has nothing of the kind, which is as good. */
void kernel_drop_pages(fuse_ino_t id)
{
    ASSERT_NO_LOCK();
    fuse_lowlevel_notify_inval_inode(kernel, id, 0, 0);
}

void kernel_drop_name(fuse_ino_t parent, const char *name)
{
    ASSERT_NO_LOCK();
    fuse_lowlevel_notify_inval_entry(kernel, parent, name, strlen(name));
}

void kernel_expire_name(fuse_ino_t parent, const char *name)
{
#if !defined FUSE_CAP_EXPIRE_ONLY
    kernel_drop_name(parent, name);
#elif FUSE_VERSION < FUSE_MAKE_VERSION(3, 15)
    fuse_lowlevel_notify_expire_entry(kernel, parent, name, strlen(name), FUSE_LL_EXPIRE_ONLY);
#else
    fuse_lowlevel_notify_expire_entry(kernel, parent, name, strlen(name));
#endif
}

bool kernel_can_expire_names(const struct fuse_conn_info *connection)
{
#ifdef FUSE_CAP_EXPIRE_ONLY
    return connection->capable & FUSE_CAP_EXPIRE_ONLY;
#else
    (void)connection;
    return false;
#endif
}
