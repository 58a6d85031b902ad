#include "store/leftovers.h"

#include <bwz/file.h>
#include <fcntl.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "store/backing.h"
#include "store/filesystem.h"
#include "store/locks.h"
#include "store/marks.h"
#include "store/replace.h"
#include "store/solid_mark.h"

/* Truncating frees what lies beyond the end, even if the size stays. */
static bool cut(int fd, const struct stat *status, uint64_t size)
{
    return ftruncate(fd, (off_t)size) == 0 && (size == (uint64_t)status->st_size || fsync(fd) == 0);
}

/* A conversion that has got as far as the header has only its frame left to move. */
static void finish_move(int fd, const struct stat *status)
{
    const BWZ_IO io = BWZ_fdIO(fd);
    BWZ_File *file;
    if (status->st_size > 0 && !BWZ_isError(BWZ_File_open(&file, &io, NULL))) {
        BWZ_File_compact(file);
        BWZ_File_close(file);
    }
}

void clear_file(int readable, const struct stat *status)
{
    enum backing_kind kind;
    if (!classify_backing(readable, &kind))
        return;
    const bool is_marked = has_conversion_mark(readable), is_stored = kind == BACKING_STORE;
    const uint64_t size = (uint64_t)status->st_size, unit = filesystem_of(readable).block_size;
    const bool has_reserve =
        is_stored && (uint64_t)status->st_blocks * S_BLKSIZE > (size + unit - 1) / unit * unit;
    const int fd = is_marked || has_reserve ? open_backing(readable, O_RDWR | O_NONBLOCK) : -1;
    if (fd < 0)
        return;
    struct privileges privileges;
    const bool has_privileges = save_privileges(fd, &privileges);
    if (is_marked && is_stored) {
        finish_move(fd, status);
        unmark_conversion(fd);
    } else if (cut(fd, status, is_stored ? size : plain_content_size(fd, size))) {
        unmark_conversion(fd);
    }
    futimens(fd, (struct timespec[]){{.tv_nsec = UTIME_OMIT}, status->st_mtim});
    if (has_privileges)
        restore_privileges(fd, &privileges);
    close(fd);
}

static void clear_files(int store, const char *name)
{
    struct inventory inventory;
    take_inventory(&inventory, store, name);
    for (struct group group = {0}; next_group(&inventory, &group);) {
        struct stat status;
        const int fd = open_group(&inventory, group, &status);
        if (fd >= 0) {
            clear_file(fd, &status);
            close(fd);
        }
    }
    free_inventory(&inventory);
}

bool take_store(int store, const char *name)
{
    struct statvfs disk;
    if (!lock_store(store, name))
        return false;
    /* Every name has whole content at every moment, so what cannot be cleared can stay. */
    if (fstatvfs(store, &disk) == 0 && (disk.f_flag & ST_RDONLY))
        return true;
    if (!finish_replacements(store, name))
        return false;
    restore_emergency_space(store);
    if (mark_store_in_use(store))
        clear_files(store, name);
    return true;
}

void leave_store(int store)
{
    unmark_store(store);
}
