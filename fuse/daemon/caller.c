#include "daemon/caller.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "store/backing.h"
#include "store/credentials.h"

static bool kernel_is_trusted;

void callers_init(bool trusts_kernel)
{
    kernel_is_trusted = trusts_kernel;
}

struct process_path {
    char text[64];
};

static struct process_path process_path(pid_t process, const char *entry)
{
    struct process_path path;
    snprintf(path.text, sizeof path.text, "/proc/%d/%s", process, entry);
    return path;
}

enum standing {
    /* /proc does not tell: it is outside our pid namespace, or it is a kernel thread, such as the
     * NFS server's, that acts for others. */
    CALLER_UNKNOWN,
    CALLER_PEER,
    CALLER_CONTAINED, /* in another user namespace: its capabilities hold only for that one's ids */
};

static enum standing standing_of(pid_t process)
{
    struct stat ours, theirs;
    char byte;
    if (process <= 0 ||
        (readlink(process_path(process, "exe").text, &byte, 1) < 0 && errno == ENOENT))
        return CALLER_UNKNOWN;
    if (stat("/proc/self/ns/user", &ours) != 0)
        return CALLER_PEER;
    if (stat(process_path(process, "ns/user").text, &theirs) != 0)
        return CALLER_UNKNOWN;
    return is_same_file(&ours, &theirs) ? CALLER_PEER : CALLER_CONTAINED;
}

static bool maps_id(pid_t process, const char *map, uint32_t id)
{
    FILE *file = fopen(process_path(process, map).text, "re");
    bool is_mapped = false;
    /* A line is an id inside, the one that it stands for here, and a count. */
    for (char line[64], *rest; file && !is_mapped && fgets(line, sizeof line, file);) {
        strtoull(line, &rest, 10);
        const uint64_t first = strtoull(rest, &rest, 10);
        is_mapped = id >= first && id - first < strtoull(rest, NULL, 10);
    }
    if (file)
        fclose(file);
    return is_mapped;
}

static bool maps_owner(pid_t process, int subject)
{
    struct stat status;
    return subject == NO_SUBJECT ||
           (fstat(subject, &status) == 0 && maps_id(process, "uid_map", status.st_uid) &&
            maps_id(process, "gid_map", status.st_gid));
}

static uint64_t powers_over_subjects(const struct acting *acting)
{
    const pid_t process = fuse_req_ctx(acting->request)->pid;
    const enum standing standing =
        kernel_is_trusted || acting->is_vouched_for ? CALLER_UNKNOWN : standing_of(process);
    uint64_t powers = 0;
    if (standing == CALLER_PEER)
        return read_powers(process, &powers) ? powers : 0;
    if (standing == CALLER_UNKNOWN)
        return FILE_POWERS;
    return maps_owner(process, acting->subjects[0]) && maps_owner(process, acting->subjects[1])
               ? FILE_POWERS & ~POWER(CAP_MKNOD)
               : 0;
}

/* The caller frees them. There are none if they cannot be found. */
static size_t read_groups(fuse_req_t request, gid_t **groups)
{
    enum { USUAL_COUNT = 64 };
    *groups = NULL;
    for (int room = USUAL_COUNT; room > 0;) {
        free(*groups);
        *groups = malloc((size_t)room * sizeof **groups);
        const int count = *groups ? fuse_req_getgroups(request, room, *groups) : 0;
        if (count <= room)
            return count > 0 ? (size_t)count : 0;
        room = count;
    }
    return 0;
}

static void assume(const struct acting *acting)
{
    const struct fuse_ctx *caller = fuse_req_ctx(acting->request);
    struct credentials credentials = {.user = caller->uid, .group = caller->gid};
    if (acting->is_complete) {
        credentials.powers = powers_over_subjects(acting);
        credentials.group_count = read_groups(acting->request, &credentials.groups);
    }
    credentials_assume(&credentials);
    free(credentials.groups);
}

struct acting act_as_caller(fuse_req_t request, int subject, int other_subject, bool needs_groups)
{
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    const struct acting acting = {request,
                                  {subject, other_subject},
                                  must_assume(caller->uid, caller->gid),
                                  needs_groups,
                                  false,
                                  false};
    if (acting.has_assumed)
        assume(&acting);
    return acting;
}

bool acts_again(struct acting *acting, int64_t result)
{
    if (!acting->has_assumed)
        return false;
    credentials_resume();
    if (result >= 0 || (acting->is_complete && !acting->is_vouched_for) || acting->has_retried ||
        (errno != EACCES && errno != EPERM && errno != ENOSPC && errno != EDQUOT))
        return false;
    acting->is_complete = acting->has_retried = true;
    assume(acting);
    return true;
}

bool caller_has(fuse_req_t request, int capability)
{
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    const enum standing standing = standing_of(caller->pid);
    uint64_t powers;
    if (standing == CALLER_UNKNOWN)
        return caller->uid == 0;
    return standing == CALLER_PEER && read_powers(caller->pid, &powers) &&
           (powers & POWER(capability));
}

bool may_borrow_identity(fuse_req_t request)
{
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    return caller->uid != 0 && caller->uid != geteuid() &&
           (kernel_is_trusted || !must_assume(caller->uid, caller->gid));
}

static bool is_in_group(fuse_req_t request, gid_t group)
{
    bool is_member = fuse_req_ctx(request)->gid == group;
    gid_t *groups = NULL;
    for (size_t left = is_member ? 0 : read_groups(request, &groups); left > 0; left--)
        is_member |= groups[left - 1] == group;
    free(groups);
    return is_member;
}

mode_t bits_lost_by_writing(fuse_req_t request, const struct stat *status)
{
    const mode_t mode = status->st_mode;
    if (!S_ISREG(mode) || !(mode & SET_ID_BITS) || caller_has(request, CAP_FSETID))
        return 0;
    /* Without the group's execute bit, set-group-id grants nothing, and a member may keep it. */
    const bool keeps_group = !(mode & S_IXGRP) && is_in_group(request, status->st_gid);
    return mode & (keeps_group ? S_ISUID : SET_ID_BITS);
}
