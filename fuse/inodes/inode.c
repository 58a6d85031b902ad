#include "inodes/inode.h"

void inode_prepare(struct node *node)
{
    *inode_of(node) =
        (struct inode){.node = *node,
                       .content_lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
                       .attribute_lock = PTHREAD_MUTEX_INITIALIZER,
                       .fd = -1,
                       .seen.size = -1};
}
