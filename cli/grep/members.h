/* Searching the members of a tar as files: for --members, and in the packs of a solid store.
 *
 * One pass asks the blocks' indexes. A member that lies wholly in blocks which cannot match is an
 * empty file to grep. Any other is copied out and searched like a file, or if it is large gets a
 * pass of its own. No index shows what a compressed member holds, so a block may match, too, if it
 * has the first bytes of any compressor's data. */
#ifndef BWZ_CLI_GREP_MEMBERS_H
#define BWZ_CLI_GREP_MEMBERS_H

#include "batch.h"

/* These complain of all that goes wrong. `batch` may be NULL, and so may `path`, for stdin. A
 * file that is no archive is searched as a file. */
void search_archive(struct run *run, struct batch *batch, const char *path, bool shows_name);
void search_pack(struct run *run, struct batch *batch, const char *directory,
                 const struct pack *pack);

#endif
