/* Clearing up after a daemon or a conversion that did not end by itself. */
#ifndef BWZFS_LEFTOVERS_H
#define BWZFS_LEFTOVERS_H

#include <stdbool.h>
#include <sys/stat.h>

/* Locks the store, completes a conversion that was cut short, and gives back the space that a dead
 * daemon had reserved. Complains if it fails. */
bool take_store(int store, const char *name);

/* For a writer that leaves nothing behind. */
void leave_store(int store);

/* The same for one regular file, of this status, that is open at least for reading. */
void clear_file(int readable, const struct stat *status);

#endif
