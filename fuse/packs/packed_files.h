/* What can be done with a packed file: it is read where it lies, and deleted by its pack's name.
 * For any other change it is first taken out, alone, so that nothing about its neighbours changes.
 *
 * No lock is held. The functions that return int give 0 or an errno. */
#ifndef BWZFS_PACKS_PACKED_FILES_H
#define BWZFS_PACKS_PACKED_FILES_H

#include "inode/inode.h"
#include "store/extract.h"

void packed_files_init(const BWZ_FileOptions *options, bool is_read_only);

/* These four return false for a file that is not packed, or no longer. */
bool attributes_of_packed(struct inode *inode, struct stat *status);
bool read_packed(struct inode *inode, char *to, size_t *size, off_t offset, int *error);
/* As getxattr, or with no name listxattr, whose result has those that are not shared too. */
bool read_packed_xattr(struct inode *inode, const char *name, char *to, size_t size,
                       ssize_t *length);
/* For reading. On a read-only mount the pack stays open until the release. */
bool open_packed(struct inode *inode);
void release_packed(struct inode *inode);

/* They do nothing for a file that is not packed. With `empties`, the file is about to be cut to 0:
 * that works on a full disk, and on a pack that cannot be opened. */
int extract_inode(struct inode *inode, bool empties);
int extract_name(struct node *directory, const char *name);

/* Before any name in the directory is removed or replaced: makes sure that no member shows again
 * then. */
int settle_packs(struct node *directory);

/* Sets `*was_packed`, and if so deletes the file. */
int delete_packed(struct node *directory, const char *name, const struct renamer *renamer,
                  bool *was_packed);

/* A real file has been renamed to this name, which may still have been a packed one's. */
void note_replaced(struct node *directory, const char *name);

#endif
