#include "common/xattrs.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>

#include <linux/limits.h>

static bool copy_xattrs_through(int old, int new, char *names, char *value,
                                bool (*is_left_out)(const char *name))
{
    const ssize_t list_size = flistxattr(old, names, XATTR_LIST_MAX);
    if (list_size < 0)
        return errno == ENOTSUP;
    for (int acl_pass = 0; acl_pass <= 1; acl_pass++) {
        for (const char *name = names; name < names + list_size; name += strlen(name) + 1) {
            if ((strcmp(name, ACL_OF_ACCESS) == 0) != acl_pass || is_left_out(name))
                continue;
            const ssize_t size = fgetxattr(old, name, value, XATTR_SIZE_MAX);
            if (size < 0 || fsetxattr(new, name, value, (size_t)size, 0) != 0)
                return false;
        }
    }
    return true;
}

bool copy_xattrs(int old, int new, bool (*is_left_out)(const char *name))
{
    if (flistxattr(old, NULL, 0) == 0)
        return true;
    char *names = malloc(XATTR_LIST_MAX + XATTR_SIZE_MAX);
    const bool done =
        names && copy_xattrs_through(old, new, names, names + XATTR_LIST_MAX, is_left_out);
    free(names);
    return done;
}
