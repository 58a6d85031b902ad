/* The cores and the memory that this process may really use. */
#ifndef BWZ_COMMON_RESOURCES_H
#define BWZ_COMMON_RESOURCES_H

#include <stddef.h>
#include <stdint.h>

/* What affinity and the cgroup's CPU quota allow; from 1 to BWZ_NBWORKERS_MAX. */
unsigned usable_cores(void);

/* What the cgroup and ulimit allow, and at most half the machine's memory. */
uint64_t usable_memory(void);

/* At most `wanted` and at least 1: the threads that fit in `memory` with blocks of this size. */
unsigned threads_within(unsigned wanted, uint64_t memory, uint64_t block_size);

/* For BWZ_d_blockSizeMax, from a limit that the user gave, or 0. */
size_t block_size_within(uint64_t memory_limit);

/* The library counts no workers for one thread: the caller's own does the work. */
static inline unsigned workers_for(unsigned threads)
{
    return threads > 1 ? threads : 0;
}

#endif
