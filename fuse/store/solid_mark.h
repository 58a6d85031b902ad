/* The file that marks a solid store; see common/packs.h. It says in words what it is, and then
 * holds some emergency space: deleting a packed file renames its pack, and a new name can need a
 * block for the directory, on a full disk too. */
#ifndef BWZFS_SOLID_MARK_H
#define BWZFS_SOLID_MARK_H

#include <stdbool.h>

/* As a system call. */
int create_solid_mark(int store);

/* Takes what the disk has room for. Nothing is lost if that is none. */
void restore_emergency_space(int store);

/* Gives a part back to the disk. Returns whether there was any, and keeps errno. */
bool release_emergency_space(int store);

#endif
