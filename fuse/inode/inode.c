#include "inode/inode.h"

#include <time.h>

void inode_prepare(struct node *node)
{
    *inode_of(node) =
        (struct inode){.node = *node,
                       .content.lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
                       .attributes.lock = PTHREAD_MUTEX_INITIALIZER,
                       .content.fd = -1,
                       .attributes.seen.size = -1};
}

bool is_recent(struct timespec changed)
{
    const double coarsest_seconds = 2, longest_tick = 0.02, nanosecond = 1e-9;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    const double age = (double)(now.tv_sec - changed.tv_sec) +
                       (double)(now.tv_nsec - changed.tv_nsec) * nanosecond;
    const double grain = changed.tv_nsec == 0 ? coarsest_seconds : longest_tick;
    return -grain < age && age < grain;
}
