/* The commands on a store that is not mounted. Each complains if it fails. */
#ifndef BWZFS_COMMANDS_H
#define BWZFS_COMMANDS_H

#include "options/options.h"

/* --pack and --unpack. */
bool convert_store(const struct options *options, int store);

/* --check and --stats. */
bool inspect_store(const struct options *options, int store);

#endif
