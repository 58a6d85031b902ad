/* An inode's part for packs/. Its lock is the catalog's, which a directory shares with the files
 * that lie in its packs. */
#ifndef BWZFS_INODE_PACKING_H
#define BWZFS_INODE_PACKING_H

#include <stdatomic.h>

struct packing {
    /* These are set once, and stay when the file leaves its pack. */
    struct catalog *_Atomic catalog; /* a directory's own, or that of a file's directory */
    struct packed_file *_Atomic file;

    atomic_bool pins_pack;    /* a deleted file keeps its pack open */
    atomic_bool has_no_packs; /* a directory has been looked through, and needs no catalog */
};

#endif
