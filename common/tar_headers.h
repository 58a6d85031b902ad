/* Writing a tar's headers: ustar, after a pax header for whatever does not fit. */
#ifndef BWZ_COMMON_TAR_HEADERS_H
#define BWZ_COMMON_TAR_HEADERS_H

#include <bwz/archive.h>

#include "common/descriptors.h"

enum { TAR_SECTOR = 512, TAR_END_SIZE = 2 * TAR_SECTOR };

/* The headers for a plain file or a link, without extended attributes. Its data must follow, and
 * then tar_padding zeros. Exits if memory is short. */
struct contents make_tar_headers(const BWZ_Member *member);

/* The headers of a member as they stand in a tar, changed to give it another name. All else that
 * they say stays, whether we understand it or not. Exits if memory is short. */
struct contents rename_tar_headers(const void *headers, size_t size, const char *name);

static inline size_t tar_padding(uint64_t size)
{
    return (size_t)(-size % TAR_SECTOR);
}

/* Whether its first sector has the checksum of a header. */
bool starts_like_tar(struct contents content);

#endif
