/* Mounting, serving and unmounting. Each complains if it fails. */
#ifndef BWZFS_MOUNT_H
#define BWZFS_MOUNT_H

#include "options/options.h"

bool mount_store(struct options *options, int store);

#endif
