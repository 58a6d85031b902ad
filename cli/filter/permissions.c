#include "permissions.h"

#include <endian.h>
#include <errno.h>
#include <linux/limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>

#include "common/tree.h"
#include "common/xattrs.h"

enum { GROUP_SHIFT = 3, RIGHTS = 07 };

/* A file's access ACL, as the kernel gives it. Its size is 0 if there is none. */
struct acl {
    char *bytes;
    size_t size;
    bool is_unknown;
};

static struct acl read_acl(int fd)
{
    struct acl acl = {0};
    ssize_t size = fgetxattr(fd, ACL_OF_ACCESS, NULL, 0);
    if (size > 0)
        size = fgetxattr(fd, ACL_OF_ACCESS, acl.bytes = or_exit(malloc(XATTR_SIZE_MAX)),
                         XATTR_SIZE_MAX);
    acl.size = size > 0 ? (size_t)size : 0;
    acl.is_unknown = size < 0 && errno != ENODATA && errno != ENOTSUP;
    return acl;
}

/* The mode that, with no ACL, gives nobody more than the model does. With an ACL, the mode's group
 * bits are only a mask on the entries. And an entry can deny what the group or the others have, so
 * each bounds both. */
static mode_t mode_without_acl(mode_t mode, const struct acl *acl, bool has_same_group)
{
    const mode_t mask = mode >> GROUP_SHIFT & RIGHTS;
    mode_t group = acl->is_unknown ? 0 : mask, other = acl->is_unknown ? 0 : mode & RIGHTS;
    struct posix_acl_xattr_entry entry;
    for (size_t at = sizeof(struct posix_acl_xattr_header); at + sizeof entry <= acl->size;
         at += sizeof entry) {
        memcpy(&entry, acl->bytes + at, sizeof entry);
        const unsigned tag = le16toh(entry.e_tag);
        const mode_t rights = le16toh(entry.e_perm) & mask;
        if (tag == ACL_GROUP_OBJ || tag == ACL_USER)
            group &= rights;
        if (tag == ACL_GROUP || tag == ACL_USER)
            other &= rights;
    }
    /* Under another group, members of either may count as the group or as others. */
    if (!has_same_group)
        group = other = group & other;
    /* On a directory the sticky bit takes rights away. */
    const mode_t kept = S_ISUID | (has_same_group ? S_ISGID : 0) | S_ISVTX | S_IRWXU;
    return (mode & kept) | group << GROUP_SHIFT | other;
}

bool copy_permissions(int fd, struct model_file model)
{
    mode_t mode = model.status->st_mode & ALLPERMS;
    /* The group and the ACL first: once the file is another's, they may not be ours to set. */
    const bool has_same_group = fchown(fd, (uid_t)-1, model.status->st_gid) == 0;
    const struct acl acl = read_acl(model.fd);
    if (acl.size == 0 || !has_same_group ||
        fsetxattr(fd, ACL_OF_ACCESS, acl.bytes, acl.size, 0) != 0) {
        mode = mode_without_acl(mode, &acl, has_same_group);
        /* The directory may have lent it an ACL, which the mode's group bits would switch on. */
        if (fremovexattr(fd, ACL_OF_ACCESS) != 0 && fgetxattr(fd, ACL_OF_ACCESS, NULL, 0) > 0)
            mode &= ~(mode_t)S_IRWXG;
    }
    free(acl.bytes);
    if (fchown(fd, model.status->st_uid, (gid_t)-1) != 0)
        mode &= ~(mode_t)S_ISUID;
    return fchmod(fd, mode) == 0;
}

/* Whether two ACLs are the same, but for the entries that the mode shows. */
static bool names_the_same(const struct acl *a, const struct acl *b)
{
    struct posix_acl_xattr_entry entry;
    bool is_same = a->size == b->size && a->size > 0;
    for (size_t at = sizeof(struct posix_acl_xattr_header); is_same && at + sizeof entry <= a->size;
         at += sizeof entry) {
        memcpy(&entry, a->bytes + at, sizeof entry);
        const unsigned tag = le16toh(entry.e_tag);
        is_same = tag == ACL_USER_OBJ || tag == ACL_MASK || tag == ACL_OTHER ||
                  memcmp(&entry, b->bytes + at, sizeof entry) == 0;
    }
    return is_same;
}

bool narrow_permissions(int fd, struct model_file model)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return false;
    const struct acl theirs = read_acl(model.fd), ours = read_acl(fd);
    const bool has_same_group = status.st_gid == model.status->st_gid;
    /* The people in another ACL may be anybody. */
    const mode_t allowed =
        has_same_group && names_the_same(&ours, &theirs)
            ? model.status->st_mode
            : mode_without_acl(model.status->st_mode, &theirs, has_same_group && ours.size == 0);
    free(theirs.bytes);
    free(ours.bytes);
    const mode_t excess = status.st_mode & (S_IRWXG | S_IRWXO) & ~allowed;
    return excess == 0 || fchmod(fd, status.st_mode & ALLPERMS & ~excess) == 0 ||
           !(excess & (S_IRGRP | S_IROTH));
}
