/* What bwzfs can be asked to do. Each complains if it fails. */
#ifndef BWZFS_COMMANDS_H
#define BWZFS_COMMANDS_H

#include "options/options.h"

bool mount_store(struct options *options, int store);
bool unmount_store(const char *mountpoint);

/* --pack and --unpack. */
bool convert_store(const struct options *options, int store);

/* --check and --stats. */
bool inspect_store(const struct options *options, int store);

#endif
