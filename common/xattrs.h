/* Giving a new file the extended attributes of an old one. */
#ifndef BWZ_COMMON_XATTRS_H
#define BWZ_COMMON_XATTRS_H

#include <stdbool.h>

#define ACL_OF_ACCESS "system.posix_acl_access"

/* The ACL comes last, since it may take away the right to set the others. Sets errno if it fails.
 */
bool copy_xattrs(int old, int new, bool (*is_left_out)(const char *name));

#endif
