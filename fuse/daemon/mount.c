#include "daemon/mount.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "common/child.h"
#include "common/messages.h"
#include "common/resources.h"
#include "common/tree.h"
#include "daemon/caching.h"
#include "daemon/caller.h"
#include "daemon/loop.h"
#include "daemon/requests.h"
#include "inodes/changes.h"
#include "inodes/chores.h"
#include "inodes/content.h"
#include "inodes/facts.h"
#include "inodes/log.h"
#include "inodes/prefetch.h"
#include "inodes/timer.h"
#include "inodes/watches.h"
#include "store/credentials.h"
#include "store/leftovers.h"
#include "store/locks.h"
#include "store/mount_table.h"

enum {
    PATH_DESCRIPTORS_MAX = 4096,
    IDLE_FILES_MAX = 256,
    HELD_FILES_MAX = 1 << 16,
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
    set_wanted(connection, FUSE_CAP_EXPORT_SUPPORT, options->keeps_nodes);
    caching_init(options, connection);
}

/* The mount must not switch on what the store's filesystem has off. These go after the user's. */
static void inherit_restrictions(struct options *options, int store)
{
    struct statvfs disk = {0};
    fstatvfs(store, &disk);
    if (((disk.f_flag & ST_NOSUID) && fuse_opt_add_arg(&options->fuse_arguments, "-onosuid")) ||
        ((disk.f_flag & ST_NODEV) && fuse_opt_add_arg(&options->fuse_arguments, "-onodev")))
        or_exit(NULL);
}

static struct fuse_session *create_session(struct options *options, const char *store_path)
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

    char *source = NULL, *own = NULL;
    /* Ours go first, so that the user's fsname wins. */
    if (asprintf(&source, "fsname=%s", store_path) < 0 || fuse_opt_add_opt_escaped(&own, source) ||
        fuse_opt_add_opt(&own, "subtype=bwzfs,default_permissions") ||
        fuse_opt_add_opt(&own, options->read_only ? "ro" : "rw") ||
        fuse_opt_insert_arg(&options->fuse_arguments, 1, own) ||
        fuse_opt_insert_arg(&options->fuse_arguments, 1, "-o"))
        or_exit(NULL);
    free(source);
    free(own);
    struct fuse_session *session =
        fuse_session_new(&options->fuse_arguments, &handlers, sizeof handlers, options);
    if (!session)
        usage_error("libfuse does not accept these options");
    return session;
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

/* Threads start here, after the fork that made the daemon. */
static bool serve(struct fuse_session *session, const struct options *options, int store)
{
    const size_t descriptors = prepare_process();
    const struct node_settings node_settings = {
        .spare_directories = MIN(descriptors / 8 + 4, PATH_DESCRIPTORS_MAX),
        .spare_files = caching()->skips_file_opens ? MIN(descriptors / 2, HELD_FILES_MAX) : 0,
        .keeps_nodes = options->keeps_nodes,
        .node_size = sizeof(struct inode),
        .prepare = inode_prepare,
        .finish = watch_end,
        .on_stale_name = report_stale_name};
    grow_descriptor_table(
        fuse_session_fd(session),
        MIN(descriptors, 2 * (size_t)PATH_DESCRIPTORS_MAX + node_settings.spare_files));
    const BWZ_FileOptions file_options = make_file_options(options);
    kernel_init(session);
    callers_init(overrides_permissions(options));
    facts_init(&(BWZ_ReaderOptions){file_options.cache, file_options.blockSizeMax},
               options->read_only);
    const size_t idle_files = MIN(descriptors / 16, IDLE_FILES_MAX);
    contents_init(&file_options, idle_files);
    if (!nodes_init(store, &node_settings) || !chores_start() ||
        !timer_start(options->commit_seconds, options->read_only))
        return complain_errno(options->mountpoint, "cannot start");
    if (caching()->can_watch)
        changes_start(options->read_only, options->expand);
    const unsigned threads = options->threads ? options->threads : usable_cores();
    prefetch_start(threads - 1, idle_files / 2, options->cache_size / 4);

    const int result = serve_requests(session);
    prefetch_stop();
    changes_stop();
    timer_stop();
    chores_stop();
    watches_close();

    /* A signal ends the loop while files are still open. */
    contents_close_all();
    nodes_free_all();
    close_all_directories();
    BWZ_freeCache(file_options.cache);
    return result >= 0 || complain(options->mountpoint, "%s", strerror(-result));
}

/* The kernel's first request can still end the session. It is answered before we report success. */
static bool agree_with_kernel(struct fuse_session *session)
{
    struct fuse_buf request = {0};
    const bool has_request = fuse_session_receive_buf(session, &request) > 0;
    if (has_request)
        fuse_session_process_buf(session, &request);
    free(request.mem);
    return has_request && !fuse_session_exited(session);
}

static bool run_session(struct fuse_session *session, const struct options *options, int store)
{
    const struct expansion *paths = &options->expansion;
    const bool is_mounted = fuse_set_signal_handlers(session) == 0 &&
                            fuse_session_mount(session, paths->mountpoint) == 0;
    bool done = is_mounted && agree_with_kernel(session);
    if (done) {
        log_init(paths->store_path, !options->foreground);
        done = fuse_daemonize(options->foreground) == 0 && serve(session, options, store);
    } else {
        complain(options->mountpoint, "cannot mount");
    }
    if (is_mounted)
        fuse_session_unmount(session);
    fuse_remove_signal_handlers(session);
    return done;
}

/* With drop_privileges, mount.fuse3 has mounted already, and names the device that it has opened.
 */
static bool is_open_device(const char *mountpoint)
{
    struct stat status;
    return strncmp(mountpoint, "/dev/fd/", strlen("/dev/fd/")) == 0 &&
           stat(mountpoint, &status) == 0 && S_ISCHR(status.st_mode);
}

static bool check_mountpoint(const struct options *options, int store, const char *mountpoint)
{
    struct stat status;
    if (stat(mountpoint, &status) != 0)
        return complain_errno(options->mountpoint, NULL);
    if (!S_ISDIR(status.st_mode))
        return complain(options->mountpoint, "%s", strerror(ENOTDIR));
    return !is_inside(mountpoint, store) ||
           complain(options->mountpoint, "the mount point lies inside the store");
}

static bool mount_at(struct options *options, int store, const char *store_path,
                     const char *mountpoint)
{
    const bool is_directory = !is_open_device(mountpoint);
    if (is_directory && !check_mountpoint(options, store, mountpoint))
        return false;
    options->expansion = (struct expansion){store, store_path, mountpoint};
    inherit_restrictions(options, store);
    struct fuse_session *session = create_session(options, store_path);
    if (!session)
        return false;
    const bool has_store = options->read_only || take_store(store, options->store);
    bool done = has_store && (!is_bwzfs_mountpoint(mountpoint) ||
                              complain(options->mountpoint, "a store is already mounted here"));
    if (done && is_directory)
        mark_mountpoint(mountpoint);
    done = done && run_session(session, options, store);
    fuse_session_destroy(session);
    if (has_store && !options->read_only)
        leave_store(store);
    return done;
}

/* Resolves all but the last component, which may be a mount whose daemon has died. */
static char *resolve_mountpoint(const char *path)
{
    char *resolved = is_open_device(path) ? strdup(path) : realpath(path, NULL);
    if (resolved || errno == ENOENT)
        return resolved;
    char *parent = realpath(dirname(strdupa(path)), NULL);
    resolved = parent ? join_path(parent, basename(strdupa(path))) : NULL;
    free(parent);
    return resolved;
}

bool mount_store(struct options *options, int store)
{
    char *store_path = realpath(options->store, NULL);
    char *mountpoint = store_path ? resolve_mountpoint(options->mountpoint) : NULL;
    const bool done = mountpoint
                          ? mount_at(options, store, store_path, mountpoint)
                          : complain_errno(store_path ? options->mountpoint : options->store, NULL);
    /* The lock goes before the mark that "bwzfs -u" waits for. */
    close(store);
    free(store_path);
    free(mountpoint);
    return done;
}

/* fusermount3 says itself what went wrong. */
static bool run_fusermount(char *mountpoint)
{
    char *arguments[] = {"fusermount3", "-u", "--", mountpoint, NULL};
    const pid_t child = start_child(&(struct child_setup){.arguments = arguments,
                                                          .input = STDIN_FILENO,
                                                          .output = STDOUT_FILENO,
                                                          .errors = STDERR_FILENO});
    const int status = child < 0 ? -1 : wait_for_child(child);
    return status == -1 ? complain_errno(arguments[0], NULL) : status == 0;
}

bool unmount_store(const char *mountpoint)
{
    char *path = resolve_mountpoint(mountpoint);
    if (!path)
        return complain_errno(mountpoint, NULL);
    bool done = is_bwzfs_mountpoint(path) || complain(mountpoint, "no store is mounted here");
    if (done && umount2(path, UMOUNT_NOFOLLOW) != 0)
        done = errno == EPERM ? run_fusermount(path) : complain_errno(mountpoint, "cannot unmount");
    done = done && wait_for_daemon(path);
    free(path);
    return done;
}
