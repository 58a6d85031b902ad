#include "store/marks.h"

#include <assert.h>
#include <endian.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include "store/filesystem.h"

#define IN_USE "user.bwzfs.in-use"
#define CONVERTING "user.bwzfs.converting" /* the size and the end, as two little-endian u64 */
#define SHOWN "user.bwzfs.shown"           /* the fields of struct shown_mark, likewise */

bool is_own_xattr(const char *name)
{
    return strcmp(name, IN_USE) == 0 || strcmp(name, CONVERTING) == 0 || strcmp(name, SHOWN) == 0;
}

bool can_be_marked(int fd)
{
    return fgetxattr(fd, IN_USE, NULL, 0) >= 0 || errno != ENOTSUP;
}

enum mark_action { GET_MARK, SET_MARK, REMOVE_MARK };

static ssize_t act_once(int fd, enum mark_action action, const char *name, void *value, size_t size)
{
    return action == GET_MARK   ? fgetxattr(fd, name, value, size)
           : action == SET_MARK ? fsetxattr(fd, name, value, size, 0)
                                : fremovexattr(fd, name);
}

/* These calls go by the file's mode, and not by how it was opened. So as in open_backing, that of a
 * file of our own is widened for a moment. */
static ssize_t act(int fd, enum mark_action action, const char *name, void *value, size_t size)
{
    ssize_t result = act_once(fd, action, name, value, size);
    struct stat status;
    if (result >= 0 || errno != EACCES || fstat(fd, &status) != 0 ||
        fchmod(fd, (status.st_mode & ALLPERMS) | S_IRUSR | S_IWUSR) != 0)
        return result;
    result = act_once(fd, action, name, value, size);
    const int error = errno;
    fchmod(fd, status.st_mode & ALLPERMS);
    errno = error;
    return result;
}

static bool remove_mark(int fd, const char *name)
{
    return act(fd, REMOVE_MARK, name, NULL, 0) == 0 || errno == ENODATA || errno == ENOTSUP;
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
    uint64_t value[] = {htole64(size), htole64(end)};
    return act(fd, SET_MARK, CONVERTING, value, sizeof value) == 0;
}

bool unmark_conversion(int fd)
{
    return remove_mark(fd, CONVERTING);
}

bool has_conversion_mark(int fd)
{
    return act(fd, GET_MARK, CONVERTING, NULL, 0) >= 0;
}

uint64_t plain_content_size(int fd, uint64_t stored_size)
{
    uint64_t value[2];
    if (act(fd, GET_MARK, CONVERTING, value, sizeof value) != sizeof value)
        return stored_size;
    /* Any other size is someone else's doing, and those bytes may be all that they have. */
    const uint64_t size = le64toh(value[0]), end = le64toh(value[1]);
    return size <= stored_size && stored_size <= end ? size : stored_size;
}

bool read_shown_mark(int fd, uint64_t real_number, struct shown_mark *mark)
{
    uint64_t value[4];
    const ssize_t size = act(fd, GET_MARK, SHOWN, value, sizeof value);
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
    uint64_t value[] = {htole64(mark.real_number), htole64(mark.shown_number),
                        htole64(mark.hidden_until), htole64(mark.shown_change)};
    return mark.shown_number == 0 && mark.hidden_until == 0
               ? remove_mark(fd, SHOWN)
               : act(fd, SET_MARK, SHOWN, value, sizeof value) == 0;
}
