/* Extended attributes in pax headers. GNU tar writes SCHILY.xattr.NAME=VALUE. bsdtar writes that
 * too, and LIBARCHIVE.xattr.NAME with the value in base64. Both escape bytes of the name as %XX. */
#ifndef BWZ_ARCHIVE_XATTRS_H
#define BWZ_ARCHIVE_XATTRS_H

#include "archive/arena.h"
#include "tar/framer.h"

/* Sets the member's `xattrs`, sorted by name, and their count. The arena's status is the result. */
void bwz_read_xattrs(BWZ_Member *member, struct span records, struct arena *arena);

#endif
