/* Real files that hide a newer version of themselves.
 *
 * A copy of a store that is brought up to date without deleting, as by plain rsync, keeps the old
 * backing file of a file that has since been changed and packed. By the format, the real file wins.
 * We cannot tell that from a file with an old time that was renamed over a packed one just before a
 * crash. So both versions are kept, and the user is told. */
#ifndef BWZFS_STORE_STALE_FILES_H
#define BWZFS_STORE_STALE_FILES_H

#include "common/packs.h"

#define STALE_FILE_ADVICE "rename or remove this one to get that, or touch it to keep it"

/* Sets `may_be_newest` of the pack's files, after their presence has been found. Returns whether
 * any is. */
bool find_stale_files(int directory, struct pack *pack);

#endif
