#include "common/resources.h"

#include <bwz.h>
#include <limits.h>
#include <malloc.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common/numbers.h"

#define CGROUP_ROOT "/sys/fs/cgroup"
#define NO_LIMIT UINT64_MAX

/* Field `index` of a cgroup file. "max", -1 and a missing file mean no limit. */
static uint64_t read_limit(const char *directory, const char *name, unsigned index)
{
    char path[2 * PATH_MAX], line[64] = "";
    snprintf(path, sizeof path, "%s/%s", directory, name);
    FILE *file = fopen(path, "re");
    if (!file)
        return NO_LIMIT;
    const char *field = fgets(line, sizeof line, file);
    fclose(file);
    if (field && index > 0 && (field = strchr(field, ' ')))
        field++;
    uint64_t limit;
    return field && scan_size(field, &limit) ? limit : NO_LIMIT;
}

static uint64_t memory_limit_in(const char *directory, bool unified)
{
    if (!unified)
        return read_limit(directory, "memory.limit_in_bytes", 0);
    const uint64_t hard = read_limit(directory, "memory.max", 0);
    const uint64_t soft = read_limit(directory, "memory.high", 0);
    return MIN(hard, soft);
}

static uint64_t core_limit_in(const char *directory, bool unified)
{
    const uint64_t quota = read_limit(directory, unified ? "cpu.max" : "cpu.cfs_quota_us", 0);
    if (quota == NO_LIMIT)
        return NO_LIMIT;
    const uint64_t period =
        read_limit(directory, unified ? "cpu.max" : "cpu.cfs_period_us", unified ? 1 : 0);
    return period == 0 || period == NO_LIMIT ? NO_LIMIT : (quota + period - 1) / period;
}

static bool lists_controller(char *controllers, const char *wanted)
{
    for (const char *name; (name = strsep(&controllers, ","));)
        if (strcmp(name, wanted) == 0)
            return true;
    return false;
}

/* The tightest limit of this process's cgroup and its ancestors, in either version of cgroups. In a
 * container the deeper directories are not visible, and the root holds the container's limit. */
static uint64_t cgroup_limit(const char *controller, uint64_t (*limit_in)(const char *, bool))
{
    uint64_t tightest = NO_LIMIT;
    FILE *memberships = fopen("/proc/self/cgroup", "re");
    if (!memberships)
        return tightest;
    char line[PATH_MAX], directory[PATH_MAX + 32];
    while (fgets(line, sizeof line, memberships)) {
        char *path = line;
        strsep(&path, ":");
        char *controllers = strsep(&path, ":");
        const bool unified = path && !*controllers;
        if (!path || (!unified && !lists_controller(controllers, controller)))
            continue;
        path[strcspn(path, "\n")] = '\0';
        for (char *cut = path + (strcmp(path, "/") ? strlen(path) : 0); cut;
             cut = strrchr(path, '/')) {
            *cut = '\0';
            snprintf(directory, sizeof directory, CGROUP_ROOT "/%s%s", unified ? "" : controller,
                     path);
            const uint64_t limit = limit_in(directory, unified);
            tightest = MIN(tightest, limit);
        }
    }
    fclose(memberships);
    return tightest;
}

unsigned usable_cores(void)
{
    cpu_set_t allowed;
    const long online = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                            ? CPU_COUNT(&allowed)
                            : sysconf(_SC_NPROCESSORS_ONLN);
    const uint64_t quota = cgroup_limit("cpu", core_limit_in);
    const uint64_t cores = MIN((uint64_t)MAX(online, 1), MAX(quota, 1));
    return (unsigned)MIN(cores, BWZ_NBWORKERS_MAX);
}

uint64_t usable_memory(void)
{
    const uint64_t machine = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    uint64_t memory = cgroup_limit("memory", memory_limit_in);
    memory = MIN(memory, machine / 2);
    struct rlimit limit;
    if (getrlimit(RLIMIT_DATA, &limit) == 0)
        memory = MIN(memory, limit.rlim_cur);
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
        memory = MIN(memory, limit.rlim_cur);
        /* Otherwise malloc reserves 64 MiB of address space for each thread. */
        mallopt(M_ARENA_MAX, 1);
    }
    return memory;
}

unsigned threads_within(unsigned wanted, uint64_t memory, uint64_t block_size)
{
    const uint64_t fitting = memory / BWZ_estimateThreadMemory((size_t)block_size);
    return (unsigned)MAX(MIN(wanted, fitting), 1);
}

size_t block_size_within(uint64_t memory_limit)
{
    return memory_limit == 0 ? 0 : MAX(BWZ_largestBlockWithin(memory_limit), BWZ_BLOCKSIZE_MIN);
}
