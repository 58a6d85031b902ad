/* The ids and powers of one thread. A daemon run by root takes on a caller's for single system
 * calls, so that the store's filesystem decides as it would for that caller. Other daemons cannot,
 * and for them all this does nothing. */
#ifndef BWZFS_CREDENTIALS_H
#define BWZFS_CREDENTIALS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include <linux/capability.h>

#define POWER(capability) ((uint64_t)1 << (capability))

/* All that bear on files, except the use of root's reserve and of space beyond a quota. */
#define FILE_POWERS                                                                                \
    (POWER(CAP_CHOWN) | POWER(CAP_DAC_OVERRIDE) | POWER(CAP_DAC_READ_SEARCH) | POWER(CAP_FOWNER) | \
     POWER(CAP_FSETID) | POWER(CAP_MKNOD) | POWER(CAP_SETFCAP))

struct credentials {
    uid_t user;
    gid_t group;
    uint64_t powers;
    gid_t *groups;
    size_t group_count;
};

/* Before any thread starts. */
void credentials_init(void);

/* Whether acting for these ids means taking on other credentials. */
bool must_assume(uid_t user, gid_t group);

/* A thread's effective capabilities; this one's for 0. Sets errno if it fails. */
bool read_powers(pid_t thread, uint64_t *powers);

/* These keep errno. Every `assume` is followed by a `resume`. */
void credentials_assume(const struct credentials *credentials);
void credentials_resume(void);

/* The space that this thread takes between `begin` and `end` counts as that user's: it stops at
 * root's reserve, and at a quota. `clear` goes back to the daemon's own. */
void payer_set(uid_t user, gid_t group);
void payer_clear(void);
void payer_begin(void);
void payer_end(void);

#endif
