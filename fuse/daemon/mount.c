#include "daemon/mount.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "caches/invalidation.h"
#include "caches/watches.h"
#include "common/messages.h"
#include "common/resources.h"
#include "content/attributes.h"
#include "content/content.h"
#include "content/prefetch.h"
#include "daemon/caching.h"
#include "daemon/caller.h"
#include "daemon/loop.h"
#include "daemon/requests.h"
#include "daemon/session.h"
#include "daemon/timer.h"
#include "deferral/deferral.h"
#include "nodes/workqueue.h"
#include "packs/packed_files.h"
#include "packs/packed_nodes.h"
#include "packs/scan.h"
#include "store/credentials.h"
#include "store/leftovers.h"

enum {
    PATH_DESCRIPTORS_MAX = 4096,
    IDLE_FILES_MAX = 256,
    HELD_FILES_MAX = 1 << 16,
    HELD_PACKS_MAX = 1 << 13,
};

static void set_wanted(struct fuse_conn_info *connection, unsigned features, bool is_wanted)
{
    connection->want &= ~features;
    connection->want |= is_wanted ? connection->capable & features : 0;
}

static bool overrides_permissions(const struct options *options)
{
    return options->user != NO_ID || options->group != NO_ID || options->has_umask;
}

static void handle_init(void *context, struct fuse_conn_info *connection)
{
    const struct options *options = context;
    connection->max_read = options->max_read;
    /* We apply the umask, since a default ACL overrides it; the kernel enforces the ACLs. */
    set_wanted(connection, FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK, true);
    /* The kernel takes set-id bits and capabilities where it knows how; we do the rest. */
    set_wanted(connection, FUSE_CAP_HANDLE_KILLPRIV, false);
    /* Only where we do not write does a new modification time mean that its pages are old. */
    set_wanted(connection, FUSE_CAP_AUTO_INVAL_DATA, options->read_only);
    /* Only a direct write that the kernel waits for is followed by dropping the pages that a reader
     * has fetched meanwhile. */
    set_wanted(connection, FUSE_CAP_ASYNC_DIO, false);
    set_wanted(connection, FUSE_CAP_EXPORT_SUPPORT, options->keeps_nodes);
    caching_init(options, connection);
}

/* Returns how many descriptors we may have. */
static size_t prepare_process(void)
{
    umask(0);
    credentials_init();
    struct rlimit limit = {1024, 1024};
    getrlimit(RLIMIT_NOFILE, &limit);
    const struct rlimit raised = {limit.rlim_max, limit.rlim_max};
    return (size_t)(setrlimit(RLIMIT_NOFILE, &raised) == 0 ? limit.rlim_max : limit.rlim_cur);
}

/* Once there are threads, each doubling of the kernel's table of descriptors stalls a request for
 * ten milliseconds or more. */
static void grow_descriptor_table(int any_fd, size_t size)
{
    const int highest = fcntl(any_fd, F_DUPFD_CLOEXEC, (int)size - 1);
    if (highest >= 0)
        close(highest);
}

static void finish_inode(struct node *node)
{
    watch_end(node);
    finish_packed(inode_of(node));
}

/* Threads start here, after the fork that made the daemon. */
static bool serve(struct fuse_session *session, const struct options *options)
{
    const int store = options->expansion.store;
    const size_t descriptors = prepare_process();
    const struct node_settings node_settings = {
        .spare_directories = MIN(descriptors / 8 + 4, PATH_DESCRIPTORS_MAX),
        .spare_files = caching()->skips_file_opens ? MIN(descriptors / 2, HELD_FILES_MAX) : 0,
        .keeps_nodes = options->keeps_nodes,
        .node_size = sizeof(struct inode),
        .prepare = inode_prepare,
        .finish = finish_inode,
        .on_stale_name = report_stale_name};
    grow_descriptor_table(
        fuse_session_fd(session),
        MIN(descriptors, 2 * (size_t)PATH_DESCRIPTORS_MAX + node_settings.spare_files));
    const BWZ_FileOptions file_options = make_file_options(options);
    kernel_init(session);
    callers_init(overrides_permissions(options));
    const BWZ_ReaderOptions reader_options = {file_options.cache, file_options.blockSizeMax};
    attributes_init(&reader_options, options->read_only);
    const size_t idle_files = MIN(descriptors / 16, IDLE_FILES_MAX);
    content_settings = (struct content_settings){file_options, idle_files, starts_plain};
    open_packs_init(&reader_options, caching()->skips_file_opens
                                         ? MIN(descriptors / 8, HELD_PACKS_MAX)
                                         : idle_files);
    packed_files_init(&file_options, options->read_only);
    if (!nodes_init(store, &node_settings) || !workqueue_start() ||
        !timer_start(options->commit_seconds, options->read_only))
        return complain_errno(options->mountpoint, "cannot start");
    pack_scan_init(options->read_only);
    if (caching()->can_watch)
        invalidation_start(options->expansion.store_path, options->read_only, options->expand);
    const unsigned threads = options->threads ? options->threads : usable_cores();
    prefetch_start(threads - 1, idle_files / 2, options->cache_size / 4);
    const struct deferral_settings deferral = {options->defer_seconds, options->cache_size,
                                               options->expansion.mountpoint};
    if (options->defers && !options->read_only && !deferral_start(&deferral))
        complain_errno(options->mountpoint, "cannot defer, so files are written directly");

    const int result = serve_requests(session);
    deferral_stop();
    prefetch_stop();
    invalidation_stop();
    timer_stop();
    workqueue_stop();
    watches_close();

    /* A signal ends the loop while files are still open. */
    contents_close_all();
    nodes_free_all();
    close_all_directories();
    BWZ_freeCache(file_options.cache);
    return result >= 0 || complain(options->mountpoint, "%s", strerror(-result));
}

static bool mount_at(struct options *options, int store)
{
    struct fuse_lowlevel_ops handlers = {.init = handle_init};
    add_attribute_handlers(&handlers);
    add_creation_handlers(&handlers);
    add_directory_handlers(&handlers);
    add_lookup_handlers(&handlers);
    add_opening_handlers(&handlers);
    add_reading_handlers(&handlers);
    add_renaming_handlers(&handlers);
    add_writing_handlers(&handlers);
    add_xattr_handlers(&handlers);
    struct fuse_session *session = create_session(options, &handlers, true);
    if (!session)
        return false;
    const bool has_store = options->read_only || take_store(store, options->store);
    const bool done = has_store && run_session(session, options, serve);
    fuse_session_destroy(session);
    if (has_store && !options->read_only)
        leave_store(store);
    return done;
}

bool mount_store(struct options *options, int store)
{
    const bool done = find_paths(options, store) && mount_at(options, store);
    /* The lock goes before the mark that "bwzfs -u" waits for. */
    close(store);
    free_paths(options);
    return done;
}
