#include "daemon/caching.h"

#include <unistd.h>

#include "caches/watches.h"
#include "content/attributes.h"
#include "nodes/kernel.h"
#include "store/mount_table.h"

/* The first lets a change in the store show within the two seconds that are promised. */
enum { BRIEF_SECONDS = 1, LASTING_SECONDS = 3600 };

static struct caching decided;

void caching_init(const struct options *options, const struct fuse_conn_info *connection)
{
    const struct filesystem filesystem = filesystem_of(options->expansion.store);
    decided.can_watch = kernel_can_expire_names(connection);
    /* Opening is when root's daemon checks another user's rights for itself. */
    const bool checks_callers = options->is_shared && geteuid() == 0;
    /* Nothing is known of another filesystem inside the store. */
    const bool is_simple = decided.can_watch && filesystem.reports_changes &&
                           !options->admits_root &&
                           !has_mount_inside(options->expansion.store_path);
    decided.skips_file_opens = is_simple && options->read_only && !checks_callers &&
                               (connection->capable & FUSE_CAP_NO_OPEN_SUPPORT);
    /* One who has chosen a timeout for names would not expect listings to outlast it. */
    decided.keeps_listings = is_simple && filesystem.keeps_places && options->entry_seconds < 0;
    decided.skips_directory_opens = decided.keeps_listings && !filesystem.bounds_listings &&
                                    (connection->capable & FUSE_CAP_NO_OPENDIR_SUPPORT);
}

const struct caching *caching(void)
{
    return &decided;
}

bool is_lasting(struct inode *inode, uint64_t moment)
{
    return watch_covers(inode, moment) && attributes_can_last(inode);
}

/* Where we do not write, any change of a pack is an event on its directory. */
bool is_packed_lasting(const struct options *options, const struct inode *inode, uint64_t moment)
{
    struct node *parent = node_parent(&inode->node);
    const bool is = parent && (!options->read_only || watch_covers(inode_of(parent), moment));
    if (parent)
        node_release(parent);
    return is;
}

static double timeout(double given, bool is_lasting)
{
    return given >= 0 ? given : is_lasting ? LASTING_SECONDS : BRIEF_SECONDS;
}

double attribute_timeout(const struct options *options, bool is_lasting)
{
    return timeout(options->attribute_seconds, is_lasting);
}

double entry_timeout(const struct options *options, bool is_lasting)
{
    return timeout(options->entry_seconds, is_lasting);
}

/* Beside a read-only mount a new name is expected, and shows at once. */
double absence_timeout(const struct options *options)
{
    if (options->absence_seconds >= 0)
        return options->absence_seconds;
    return options->read_only || options->entry_seconds >= 0 ? 0 : BRIEF_SECONDS;
}
