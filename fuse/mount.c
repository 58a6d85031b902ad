/* Mounting, serving and unmounting. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <linux/securebits.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "checkpoints.h"
#include "commands.h"
#include "common/messages.h"
#include "common/tree.h"
#include "locks.h"
#include "log.h"
#include "mount_table.h"
#include "replace.h"
#include "requests.h"

enum {
    /* A request can wait for a disk or a compaction; enough threads keep other files served. */
    REQUEST_THREADS = 64,
    PATH_DESCRIPTORS_MAX = 4096,
    IDLE_FILES_MAX = 256,
};

static void handle_init(void *options, struct fuse_conn_info *connection)
{
    (void)options;
    /* We apply the umask, since a default ACL overrides it; the kernel enforces the ACLs. */
    connection->want |= connection->capable & (FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK);
    /* The kernel clears set-id bits. And since we say at open whether its pages are good, it need
     * not drop them at each change of the modification time, which our own writes cause. */
    connection->want &= ~(unsigned)(FUSE_CAP_HANDLE_KILLPRIV | FUSE_CAP_AUTO_INVAL_DATA);
}

static struct fuse_session *create_session(struct options *options, const char *store_path)
{
    struct fuse_lowlevel_ops handlers = {.init = handle_init};
    add_attribute_handlers(&handlers);
    add_creation_handlers(&handlers);
    add_data_handlers(&handlers);
    add_directory_handlers(&handlers);
    add_renaming_handlers(&handlers);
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
    /* Keeps root's powers while a thread creates a file under the caller's ids. The kernel has made
     * the permission checks, with supplementary groups that we do not have. */
    if (geteuid() == 0)
        prctl(PR_SET_SECUREBITS, SECBIT_NO_SETUID_FIXUP);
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
    grow_descriptor_table(fuse_session_fd(session),
                          MIN(descriptors, 2 * (size_t)PATH_DESCRIPTORS_MAX));
    const BWZ_FileOptions file_options = make_file_options(options);
    nodes_init(store, MIN(descriptors / 8 + 4, PATH_DESCRIPTORS_MAX));
    contents_init(session, &file_options, MIN(descriptors / 16, IDLE_FILES_MAX));
    if (!checkpoints_start(options->commit_seconds))
        return complain_errno(options->mountpoint, "cannot start a thread");

    struct fuse_loop_config *config = or_exit(fuse_loop_cfg_create());
    fuse_loop_cfg_set_max_threads(config, REQUEST_THREADS);
    const int result = fuse_session_loop_mt(session, config);
    fuse_loop_cfg_destroy(config);
    checkpoints_stop();

    /* A signal ends the loop while files are still open. */
    nodes_free_all();
    close_all_directories();
    BWZ_freeCache(file_options.cache);
    return result >= 0 || complain(options->mountpoint, "%s", strerror(-result));
}

static bool mount_at(struct options *options, int store, const char *store_path,
                     const char *mountpoint)
{
    struct stat status;
    if (stat(mountpoint, &status) != 0)
        return complain_errno(options->mountpoint, NULL);
    if (!S_ISDIR(status.st_mode))
        return complain(options->mountpoint, "%s", strerror(ENOTDIR));
    if (is_inside(mountpoint, store))
        return complain(options->mountpoint, "the mount point lies inside the store");
    if (!options->read_only &&
        (!lock_store(store, options->store) || !finish_replacements(store, options->store)))
        return false;
    if (is_bwzfs_mountpoint(mountpoint))
        return complain(options->mountpoint, "a store is already mounted here");

    struct fuse_session *session = create_session(options, store_path);
    mark_mountpoint(mountpoint);
    bool done =
        fuse_set_signal_handlers(session) == 0 && fuse_session_mount(session, mountpoint) == 0;
    if (done) {
        log_init(store_path, !options->foreground);
        done = fuse_daemonize(options->foreground) == 0 && serve(session, options, store);
        fuse_session_unmount(session);
    } else {
        complain(options->mountpoint, "cannot mount");
    }
    fuse_remove_signal_handlers(session);
    fuse_session_destroy(session);
    return done;
}

/* Resolves all but the last component, which may be a mount whose daemon has died. */
static char *resolve_mountpoint(const char *path)
{
    char *resolved = realpath(path, NULL);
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
    pid_t child;
    int status;
    errno = posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ);
    if (errno != 0 || waitpid(child, &status, 0) < 0)
        return complain_errno(arguments[0], NULL);
    return status == 0;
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
