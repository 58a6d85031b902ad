#include "store/leftovers.h"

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
static void cut_quietly(int readable, const struct stat *status, uint64_t size)
{
    const int fd = open_backing(readable, O_RDWR | O_NONBLOCK);
    if (fd < 0)
        return;
    struct privileges privileges;
    const bool has_privileges = save_privileges(fd, &privileges);
    if (ftruncate(fd, (off_t)size) == 0 && (size == (uint64_t)status->st_size || fsync(fd) == 0))
        unmark_conversion(fd);
    futimens(fd, (struct timespec[]){{.tv_nsec = UTIME_OMIT}, status->st_mtim});
    if (has_privileges)
        restore_privileges(fd, &privileges);
    close(fd);
}

static void clear_file(int fd, const struct stat *status)
{
    enum backing_kind kind;
    if (!classify_backing(fd, &kind))
        return;
    const uint64_t size = (uint64_t)status->st_size, unit = filesystem_of(fd).block_size;
    const uint64_t content_size = kind == BACKING_STORE ? size : plain_content_size(fd, size);
    const bool has_reserve = kind == BACKING_STORE && (uint64_t)status->st_blocks * S_BLKSIZE >
                                                          (size + unit - 1) / unit * unit;
    if (has_reserve || content_size < size)
        cut_quietly(fd, status, content_size);
    else
        unmark_conversion(fd);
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
