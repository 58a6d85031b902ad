/* Listing a directory that has a catalog.
 *
 * A listing is read in parts, by offset, while files are taken out of packs and packs are renamed.
 * So the offsets of the store's filesystem are of no use, and each name has one of its own that
 * never changes: a name that is or was packed has its place in its pack, which also has a program
 * read one pack after another, and any other has its hash. */
#ifndef BWZFS_PACKS_LISTING_H
#define BWZFS_PACKS_LISTING_H

#include "packs/catalog.h"

/* Gives up to `*count` entries after `offset`, and sets that to their number. Their `d_ino` is as
 * the mount shows it. Returns 0 or an errno. No lock is held. */
int list_catalog(struct node *directory, off_t offset, struct dirent *entries, size_t *count);

#endif
