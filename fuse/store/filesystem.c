#include "store/filesystem.h"

#include <fcntl.h>
#include <string.h>
#include <sys/utsname.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <linux/magic.h>

#include "store/backing.h"

static bool is_linux_from(const char *release)
{
    struct utsname system;
    return uname(&system) == 0 && strverscmp(system.release, release) >= 0;
}

struct filesystem filesystem_of(int fd)
{
    struct statfs facts;
    if (fstatfs(fd, &facts) != 0 || facts.f_bsize <= 0)
        return (struct filesystem){.block_size = 1};
    const uint32_t block_size = (uint32_t)facts.f_bsize;
    struct filesystem local = {block_size, RESERVING_UNSAFE, .keeps_birth = true,
                               .reports_changes = true, .keeps_places = true};
    switch ((uint32_t)facts.f_type) {
    case EXT4_SUPER_MAGIC: /* ext2 and ext3 too, where fallocate fails, as it should */
        local.reserving = RESERVING_WORKS;
        return local;
    case TMPFS_MAGIC:
        local.reserving = RESERVING_WORKS;
        /* At first an offset was a count of entries, and then new names came last for a while. */
        local.keeps_places = is_linux_from("6.6");
        local.bounds_listings = !is_linux_from("6.14");
        return local;
    case XFS_SUPER_MAGIC:
        local.reserving = RESERVING_UNSHARES;
        return local;
    case BTRFS_SUPER_MAGIC:
        local.bounds_listings = true;
        return local;
    case F2FS_SUPER_MAGIC:
    case SQUASHFS_MAGIC:
    case EROFS_SUPER_MAGIC_V1:
    case ISOFS_SUPER_MAGIC:
        local.keeps_birth = false;
        return local;
    case RAMFS_MAGIC:
        return (struct filesystem){block_size, RESERVING_NEEDLESS, .reports_changes = true};
    case OVERLAYFS_SUPER_MAGIC:
        return (struct filesystem){block_size, RESERVING_UNSAFE, .copies_up = true};
    default: /* ZFS too, where a rollback is silent */
        return (struct filesystem){.block_size = block_size};
    }
}

/* Locks belong to the overlay's own inode, of which each name that would part has its own. */
bool share_inode(int a, int b)
{
    const int first = open_backing(a, O_RDONLY | O_NONBLOCK);
    const int second = open_backing(b, O_RDONLY | O_NONBLOCK);
    struct flock lock = {.l_type = F_RDLCK, .l_start = INT64_MAX - 1, .l_len = 1}, probe = lock;
    probe.l_type = F_WRLCK;
    const bool differ = fcntl(first, F_OFD_SETLK, &lock) == 0 &&
                        fcntl(second, F_OFD_GETLK, &probe) == 0 && probe.l_type == F_UNLCK;
    if (first >= 0)
        close(first);
    if (second >= 0)
        close(second);
    return !differ;
}
