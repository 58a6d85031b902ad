#include "store/marks.h"

#include <assert.h>
#include <endian.h>
#include <errno.h>
#include <string.h>
#include <sys/xattr.h>

#include "store/filesystem.h"

#define IN_USE "user.bwzfs.in-use"
#define CONVERTING "user.bwzfs.converting" /* the size and the end, as two little-endian u64 */
#define SHOWN "user.bwzfs.shown"           /* the fields of struct shown_mark, likewise */

bool is_own_xattr(const char *name)
{
    return strcmp(name, IN_USE) == 0 || strcmp(name, CONVERTING) == 0 || strcmp(name, SHOWN) == 0;
}

bool mark_store_in_use(int store)
{
    if (fsetxattr(store, IN_USE, "", 0, XATTR_CREATE) == 0)
        return false;
    if (errno != ENOTSUP)
        return errno != EROFS;
    /* Then no file has a mark either, and only reserved space can be left. */
    const enum reserving reserving = filesystem_of(store).reserving;
    return reserving == RESERVING_WORKS || reserving == RESERVING_UNSHARES;
}

void unmark_store(int store)
{
    fremovexattr(store, IN_USE);
}

bool mark_conversion(int fd, uint64_t size, uint64_t end)
{
    assert(size <= end);
    const uint64_t value[] = {htole64(size), htole64(end)};
    return fsetxattr(fd, CONVERTING, value, sizeof value, 0) == 0;
}

void unmark_conversion(int fd)
{
    fremovexattr(fd, CONVERTING);
}

uint64_t plain_content_size(int fd, uint64_t stored_size)
{
    uint64_t value[2];
    if (fgetxattr(fd, CONVERTING, value, sizeof value) != sizeof value)
        return stored_size;
    /* Any other size is someone else's doing, and those bytes may be all that they have. */
    const uint64_t size = le64toh(value[0]), end = le64toh(value[1]);
    return size <= stored_size && stored_size <= end ? size : stored_size;
}

bool read_shown_mark(int fd, uint64_t real_number, struct shown_mark *mark)
{
    uint64_t value[4];
    const ssize_t size = fgetxattr(fd, SHOWN, value, sizeof value);
    if (size != sizeof value || le64toh(value[0]) != real_number) {
        errno = size < 0 ? errno : ENODATA;
        return false;
    }
    *mark =
        (struct shown_mark){real_number, le64toh(value[1]), le64toh(value[2]), le64toh(value[3])};
    return true;
}

bool write_shown_mark(int fd, struct shown_mark mark)
{
    const uint64_t value[] = {htole64(mark.real_number), htole64(mark.shown_number),
                              htole64(mark.hidden_until), htole64(mark.shown_change)};
    return fsetxattr(fd, SHOWN, value, sizeof value, 0) == 0;
}
