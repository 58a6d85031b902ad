/* The nodes of packed files. Such a node has a name and no descriptor, and a status that is made up
 * from its member and its pack. When the file is taken out, the same node becomes the real file's,
 * so whoever has it open notices nothing. When it is deleted, the node keeps the pack open.
 *
 * All but the last function need the catalog's lock; the two for files that are no longer present
 * need it exclusively. */
#ifndef BWZFS_PACKS_PACKED_NODES_H
#define BWZFS_PACKS_PACKED_NODES_H

#include "packs/catalog.h"

/* As the mount shows it. */
struct stat packed_status(const struct packed_file *file);

/* These give a node with one more reference, or NULL. The first makes it if need be, and sets
 * errno. */
struct inode *enter_packed(struct node *directory, struct packed_file *file);
struct inode *find_packed(struct node *directory, const struct packed_file *file);

/* Opens its pack, which then stays open for a while. Returns false if the pack has just gone. */
bool keep_pack_open(struct node *directory, const struct packed_file *file);

/* The file is now the real one of this status. */
void note_extracted(struct node *directory, const struct packed_file *file,
                    const struct status *status);

/* The file has been deleted. If its pack is not open, its node can no longer be read. */
void note_deleted(struct node *directory, const struct packed_file *file);

/* For any inode that dies. */
void finish_packed(struct inode *inode);

#endif
