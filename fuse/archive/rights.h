/* A member's ACLs in the form that the kernel enforces, from any form that a tar has them in: the
 * kernel's own among the extended attributes, or text. GNU tar writes an entry a line, with names
 * where it knows them; bsdtar and star join the entries with commas, and add each name's number. */
#ifndef BWZFS_ARCHIVE_RIGHTS_H
#define BWZFS_ARCHIVE_RIGHTS_H

#include <bwz/archive.h>

#include "common/descriptors.h"

enum acl_kind { ACL_KIND_ACCESS, ACL_KIND_DEFAULT, ACL_KINDS };

/* The extended attributes that hold them. */
extern const char *const acl_names[ACL_KINDS];

struct rights {
    uint32_t mode;                   /* as setting the ACL would leave it */
    struct contents acls[ACL_KINDS]; /* a size of 0 is none */
    bool is_closed; /* to all but the owner, since there is an ACL that cannot be enforced */
};

/* NULL if the member has no ACL, so that its mode says all. Exits if memory is short. */
struct rights *read_rights(const BWZ_Member *member);

/* Accepts NULL. */
void free_rights(struct rights *rights);

#endif
