/* Acting for the caller of a request.
 *
 * The kernel has checked the caller's permissions, but on attributes and names that it has cached,
 * and anyone who can reach the store can have changed those since. So a change is made under the
 * caller's own credentials, and the store's filesystem checks it again, atomically:
 *
 *     struct acting acting = act_as_caller(request, directory, NO_SUBJECT, false);
 *     do
 *         result = unlinkat(directory, name, 0);
 *     while (acts_again(&acting, result));
 *
 * A request carries only the user and the group. The other groups and the capabilities are slow to
 * find, so the first attempt goes without them, and a second follows if that one is refused. */
#ifndef BWZFS_CALLER_H
#define BWZFS_CALLER_H

#include <fuse_lowlevel.h>
#include <stdbool.h>

#include "inode/inode.h"

enum { NO_SUBJECT = -1 };

struct acting {
    fuse_req_t request;
    int subjects[2];
    bool has_assumed;
    bool is_complete; /* with groups and capabilities */
    bool has_retried;
    bool is_vouched_for; /* see vouches_for_caller; the caller of act_as_caller may set it */
};

/* With `trusts_kernel`, the mount shows other owners or modes than the store has, and only the
 * kernel's check makes sense. */
void callers_init(bool trusts_kernel);

/* The subjects are descriptors of the inodes whose owners decide. With `needs_groups` the groups
 * can change the result without an error, as they do for a set-group-id bit. */
struct acting act_as_caller(fuse_req_t request, int subject, int other_subject, bool needs_groups);

/* `result` is a system call's. When this returns false the thread is the daemon again; errno stays.
 */
bool acts_again(struct acting *acting, int64_t result);

/* overlayfs acts with its caller's ids and its mounter's capabilities, which /proc does not show.
 * It does so in a directory of root's with no permissions at all. If the kernel has never known a
 * directory as anything else, and yet lets a change to it through, the caller has root's powers. */
static inline bool vouches_for_caller(struct node *directory)
{
    return directory != root_node() && !inode_of(directory)->attributes.has_shown_rights;
}

/* Whether the caller has this capability over all of the machine's files. */
bool caller_has(fuse_req_t request, int capability);

/* Whether the caller could make a file that runs as the store's own user or group, only because the
 * daemon cannot act as the caller, or shows the caller as an owner. */
bool may_borrow_identity(fuse_req_t request);

/* The set-id bits that a write by the caller takes from a file with these attributes. */
mode_t bits_lost_by_writing(fuse_req_t request, const struct stat *status);

#endif
