/* How much the kernel may do without asking. Each request is a round trip, and on a tree of small
 * files those are nearly all of the time. */
#ifndef BWZFS_CACHING_H
#define BWZFS_CACHING_H

#include <fuse_lowlevel.h>

#include "inode/inode.h"
#include "options/options.h"

struct caching {
    bool can_watch;
    bool keeps_listings;
    /* The kernel opens and closes these by itself. */
    bool skips_file_opens, skips_directory_opens;
};

/* Decides once, when the kernel has said what it can do. */
void caching_init(const struct options *options, const struct fuse_conn_info *connection);
const struct caching *caching(void);

/* For facts that were read at `moment`: see watches.h. */
bool is_lasting(struct inode *inode, uint64_t moment);

/* The same for a packed file, and for its name too. */
bool is_packed_lasting(const struct options *options, const struct inode *inode, uint64_t moment);

double attribute_timeout(const struct options *options, bool is_lasting);
double entry_timeout(const struct options *options, bool is_lasting);
double absence_timeout(const struct options *options);

#endif
