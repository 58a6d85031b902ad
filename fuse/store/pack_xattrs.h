/* The extended attributes that a pack shares with all its files. They are the pack's own, so its
 * owner cannot forge one that he could not set, and a security label guards the pack too. */
#ifndef BWZFS_STORE_PACK_XATTRS_H
#define BWZFS_STORE_PACK_XATTRS_H

#include "common/descriptors.h"

/* Not an ACL, which would follow the pack's mode, nor what vouches for one file's content. */
bool is_shared_xattr(const char *name);

/* Gives those that can be shared, in a form that is equal for equal sets; empty for none. Free it
 * whatever the result. `*has_others` tells whether some that the mount shows were left out. Sets
 * errno if it fails. */
bool read_shared_xattrs(int fd, struct contents *xattrs, bool *has_others);

int compare_xattrs(struct contents a, struct contents b);

/* Sets errno if it fails. */
bool write_shared_xattrs(int fd, struct contents xattrs);

#endif
