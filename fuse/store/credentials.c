/* The C library would change every thread, so these are the raw calls. */
#include "store/credentials.h"

#include <errno.h>
#include <grp.h>
#include <stdlib.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/securebits.h>

enum { WORD_BITS = 32 };

static struct {
    bool can_assume;
    uid_t user;
    gid_t group;
    uint64_t powers;
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];
} own;

static _Thread_local bool has_groups, has_payer;
static _Thread_local struct credentials payer;

static bool read_sets(pid_t thread, struct __user_cap_data_struct *sets, uint64_t *powers)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, thread};
    if (syscall(SYS_capget, &header, sets) != 0)
        return false;
    *powers = sets[0].effective | (uint64_t)sets[1].effective << WORD_BITS;
    return true;
}

bool read_powers(pid_t thread, uint64_t *powers)
{
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    return read_sets(thread, sets, powers);
}

void credentials_init(void)
{
    const uint64_t needed = POWER(CAP_SETUID) | POWER(CAP_SETGID);
    own.user = geteuid();
    own.group = getegid();
    own.can_assume = read_sets(0, own.sets, &own.powers) && (own.powers & needed) == needed &&
                     setgroups(0, NULL) == 0;
    /* We say which powers a thread has; a change of its ids need not. */
    if (own.can_assume)
        prctl(PR_SET_SECUREBITS, prctl(PR_GET_SECUREBITS) | SECBIT_NO_SETUID_FIXUP);
}

bool must_assume(uid_t user, gid_t group)
{
    return own.can_assume && (user != own.user || group != own.group);
}

/* It fails only if the kernel has no memory. To go on would lend a caller root's powers. */
static void set_powers(uint64_t powers)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct sets[] = {own.sets[0], own.sets[1]};
    sets[0].effective &= (uint32_t)powers;
    sets[1].effective &= (uint32_t)(powers >> WORD_BITS);
    while (syscall(SYS_capset, &header, sets) != 0)
        if (errno != ENOMEM)
            abort();
}

void credentials_assume(const struct credentials *credentials)
{
    const int error = errno;
    has_groups = credentials->group_count > 0 &&
                 syscall(SYS_setgroups, credentials->group_count, credentials->groups) == 0;
    setfsgid(credentials->group);
    setfsuid(credentials->user);
    set_powers(credentials->user == own.user ? own.powers : credentials->powers);
    errno = error;
}

void credentials_resume(void)
{
    const int error = errno;
    set_powers(own.powers);
    setfsuid(own.user);
    setfsgid(own.group);
    while (has_groups)
        has_groups = syscall(SYS_setgroups, 0, NULL) != 0;
    errno = error;
}

void payer_set(uid_t user, gid_t group)
{
    has_payer = own.can_assume && user != own.user;
    payer = (struct credentials){.user = user, .group = group, .powers = ~POWER(CAP_SYS_RESOURCE)};
}

void payer_clear(void)
{
    has_payer = false;
}

void payer_begin(void)
{
    if (has_payer)
        credentials_assume(&payer);
}

void payer_end(void)
{
    if (has_payer)
        credentials_resume();
}
