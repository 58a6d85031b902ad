/* The commands that go through a store itself. Each complains if it fails. */
#ifndef BWZFS_COMMANDS_H
#define BWZFS_COMMANDS_H

#include "options/options.h"

/* --pack and --unpack. */
bool convert_store(const struct options *options, int store);

/* --check and --stats. */
bool inspect_store(const struct options *options, int store);

/* The plain files that are not empty, which wait for a mount with defer, or for --pack. */
struct waiting_files {
    uint64_t count, size;
};
bool count_waiting_files(const struct options *options, int store, struct waiting_files *waiting);

#endif
