/* Finding the plain files of a store that is mounted. It goes by the node table, so that a file
 * which is found and one which the kernel knows are the same node. */
#ifndef BWZFS_DEFERRAL_WALK_H
#define BWZFS_DEFERRAL_WALK_H

#include "inode/inode.h"

typedef void plain_file_visitor(struct inode *inode, const struct stat *status);

/* It leaves out empty files, packs, other filesystems, and what cannot be read. A name that is
 * moved meanwhile may be missed. Its memory grows only with the depth. */
void walk_plain_files(plain_file_visitor *visit, const atomic_bool *stops);

#endif
