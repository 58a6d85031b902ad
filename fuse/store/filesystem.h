/* What the filesystem under a file can be trusted with. */
#ifndef BWZFS_FILESYSTEM_H
#define BWZFS_FILESYSTEM_H

#include <stdbool.h>
#include <stdint.h>

enum reserving {
    /* fallocate proves nothing here. Where a write goes to new blocks (btrfs, ZFS, f2fs), it may
     * succeed and the write still fail; and an overlay or a server may stand on any of those. */
    RESERVING_UNSAFE,
    RESERVING_WORKS,
    RESERVING_UNSHARES, /* a block that a copy shares must be made the file's own first */
    RESERVING_NEEDLESS, /* the filesystem has no size */
};

struct filesystem {
    uint32_t block_size;
    enum reserving reserving;
    bool keeps_birth;     /* an inode's birth time never changes */
    bool reports_changes; /* to inotify: nothing else can change it, as a server or a layer can */
    bool keeps_places;    /* an offset in a directory holds, whatever is removed before it */
    /* New names get ever higher offsets, and a listing ends only because it leaves out those that
     * have come since it was opened, or since its last seek. */
    bool bounds_listings;
    /* An overlay. Hard links in a lower layer share an inode number, but a write through one name
     * copies the file up for that name alone, under a new number. */
    bool copies_up;
};

/* An unknown filesystem, or an error, gives the most careful answers. */
struct filesystem filesystem_of(int fd);

/* Whether two O_PATH descriptors of regular files on an overlay would see each other's writes. */
bool share_inode(int a, int b);

#endif
