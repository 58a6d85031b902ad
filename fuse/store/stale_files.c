#include "store/stale_files.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "store/backing.h"

static bool is_no_later(struct timespec a, struct timespec b)
{
    return a.tv_sec < b.tv_sec || (a.tv_sec == b.tv_sec && a.tv_nsec <= b.tv_nsec);
}

/* Whether it was last written before the member was, or before the pack was made. The second goes
 * by the pack's id, less a tick: the clock that stamps files lags behind. */
static bool is_earlier(const struct stat *real, const struct packed_file *file)
{
    enum { NANOSECONDS = 1000000000, LONGEST_TICK = NANOSECONDS / 100 };
    const struct timespec time = real->st_mtim;
    const BWZ_Member *member = file->member;
    const uint64_t id = MAX(file->pack->label.id, LONGEST_TICK) - LONGEST_TICK;
    return is_no_later(time, (struct timespec){member->seconds, member->nanoseconds}) ||
           is_no_later(time,
                       (struct timespec){(time_t)(id / NANOSECONDS), (long)(id % NANOSECONDS)});
}

static bool read_member(int directory, const struct packed_file *file, char *to)
{
    const int fd = open_pack(directory, &file->pack->label);
    const BWZ_IO io = BWZ_fdIO(fd);
    BWZ_Reader *reader = NULL;
    const bool is_read = fd >= 0 && !BWZ_isError(BWZ_Reader_open(&reader, &io, NULL)) &&
                         !BWZ_isError(BWZ_Archive_pread(file->pack->members, reader, file->number,
                                                        to, PACKED_SIZE_MAX, 0));
    BWZ_Reader_close(reader);
    close_keeping_errno(fd);
    return is_read;
}

/* A member that cannot be read has nothing to offer. */
static bool differs(int directory, const struct packed_file *file, bool is_regular)
{
    struct contents real = {0};
    char *packed = malloc(PACKED_SIZE_MAX);
    const int fd = is_regular ? open_backing_entry(directory, file->member->name) : -1;
    const bool does = !packed || (read_member(directory, file, packed) &&
                                  (fd < 0 || !read_small_content(fd, NULL, &real) ||
                                   real.size != file->member->size ||
                                   memcmp(real.bytes, packed, real.size) != 0));
    close_keeping_errno(fd);
    free(packed);
    free(real.bytes);
    return does;
}

bool find_stale_files(int directory, struct pack *pack)
{
    bool has_found = false;
    for (struct packed_file *file = pack->files; file < pack->files + pack->count; file++) {
        struct stat real;
        file->may_be_newest =
            !file->is_present && !pack->label.is_out[file->number] &&
            fstatat(directory, file->member->name, &real, AT_SYMLINK_NOFOLLOW) == 0 &&
            is_earlier(&real, file) && differs(directory, file, S_ISREG(real.st_mode));
        has_found |= file->may_be_newest;
    }
    return has_found;
}
