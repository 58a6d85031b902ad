/* A set is, for each attribute in the order of their names: the name and a NUL, the value's size
 * as a size_t, and the value. */
#include "store/pack_xattrs.h"

#include <argz.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>

#include <linux/limits.h>

#include "store/backing.h"
#include "store/marks.h"

bool is_shared_xattr(const char *name)
{
    return !is_own_xattr(name) && strncmp(name, "system.", strlen("system.")) != 0 &&
           strcmp(name, CAPABILITIES) != 0 && strcmp(name, "security.ima") != 0 &&
           strcmp(name, "security.evm") != 0;
}

/* The least of the names that is greater than `after`, or NULL. */
static const char *next_name(const char *names, size_t size, const char *after)
{
    const char *least = NULL;
    for (const char *name = NULL; (name = argz_next(names, size, name));)
        if (strcmp(name, after) > 0 && (!least || strcmp(name, least) < 0))
            least = name;
    return least;
}

static bool copy_set(int fd, char *names, char *value, FILE *set, bool *has_others)
{
    const ssize_t list_size = flistxattr(fd, names, XATTR_LIST_MAX);
    if (list_size < 0)
        return false;
    for (const char *name = ""; (name = next_name(names, (size_t)list_size, name));) {
        if (!is_shared_xattr(name)) {
            *has_others |= !is_own_xattr(name);
            continue;
        }
        const ssize_t got = fgetxattr(fd, name, value, XATTR_SIZE_MAX);
        if (got < 0)
            return false;
        const size_t size = (size_t)got;
        fwrite(name, 1, strlen(name) + 1, set);
        fwrite(&size, 1, sizeof size, set);
        fwrite(value, 1, size, set);
    }
    return !ferror(set);
}

bool read_shared_xattrs(int fd, struct contents *xattrs, bool *has_others)
{
    *xattrs = (struct contents){0};
    *has_others = false;
    const ssize_t list_size = flistxattr(fd, NULL, 0);
    if (list_size <= 0)
        return list_size == 0 || errno == ENOTSUP;
    char *names = malloc(XATTR_LIST_MAX + XATTR_SIZE_MAX);
    FILE *set = names ? open_memstream(&xattrs->bytes, &xattrs->size) : NULL;
    const bool is_copied = set && copy_set(fd, names, names + XATTR_LIST_MAX, set, has_others);
    free(names);
    return set && fclose(set) == 0 && is_copied;
}

int compare_xattrs(struct contents a, struct contents b)
{
    if (a.size != b.size)
        return a.size < b.size ? -1 : 1;
    return a.size == 0 ? 0 : memcmp(a.bytes, b.bytes, a.size);
}

/* A label that a new file has got by itself may be one that we have no right to set. */
static bool set_unless_present(int fd, const char *name, const char *value, size_t size)
{
    char *present = malloc(size + 1);
    const bool is_present = present && fgetxattr(fd, name, present, size + 1) == (ssize_t)size &&
                            memcmp(present, value, size) == 0;
    free(present);
    return is_present || fsetxattr(fd, name, value, size, 0) == 0;
}

bool write_shared_xattrs(int fd, struct contents xattrs)
{
    for (size_t at = 0, size; at < xattrs.size; at += size) {
        const char *name = xattrs.bytes + at;
        at += strlen(name) + 1;
        memcpy(&size, xattrs.bytes + at, sizeof size);
        at += sizeof size;
        if (!set_unless_present(fd, name, xattrs.bytes + at, size))
            return false;
    }
    return true;
}
