/* Looking through a directory for its packs, and keeping its catalog true. */
#ifndef BWZFS_PACKS_SCAN_H
#define BWZFS_PACKS_SCAN_H

#include "packs/catalog.h"

void pack_scan_init(bool is_read_only);

/* Whether the store had the mark when it was mounted. One without it can still have packs, if it is
 * a part of a solid store, or a copy of one. */
bool is_solid_store(void);

/* Brings the directory's `catalog` up to date; it stays NULL if there are no packs. Returns 0 or an
 * errno. No lock is held. */
int update_catalog(struct node *directory);

/* For an event on one of its packs. */
void doubt_catalog(struct inode *directory);

/* After a real file has been removed or renamed. If it was a stale one, the version in the pack
 * shows now: that may be the only copy. */
void note_name_freed(struct inode *directory);

/* Whether the directory has a packed file of that name. No lock is held. */
bool is_packed_name(struct node *directory, const char *name);

#endif
