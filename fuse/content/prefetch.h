/* Decoding the files that a program is about to read. grep -r, tar and cp -r take a directory's
 * files in the order of its listing, and wait for each; another core can be a few files ahead. */
#ifndef BWZFS_CONTENT_PREFETCH_H
#define BWZFS_CONTENT_PREFETCH_H

#include "inode/inode.h"

/* No more than these are decoded ahead of a read. Without threads, nothing is. */
void prefetch_start(unsigned threads, size_t most_files, size_t most_bytes);
void prefetch_stop(void);

/* The start of this file is being read. */
void prefetch_after(struct inode *inode);

#endif
