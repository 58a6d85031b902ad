/* The part of --pack and --unpack that concerns packs. It goes first, one directory at a time, and
 * leaves plain files for the rest to convert. */
#ifndef BWZFS_SOLID_H
#define BWZFS_SOLID_H

#include "offline/rewrite.h"

struct solid_totals {
    uint64_t packed_files, size_before, size_after;
    uint64_t packs; /* that the store has now, readable or not */
    bool has_changed;
};

/* With --solid, gathers small files, also those of packs that have waste or room. For --unpack and
 * compat=1.0, takes all files out. Complains if it fails. */
bool arrange_packs(const struct rewriting *rewriting, struct solid_totals *totals);

#endif
