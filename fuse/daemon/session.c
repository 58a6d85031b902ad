#include "daemon/session.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "common/child.h"
#include "common/messages.h"
#include "common/tree.h"
#include "nodes/log.h"
#include "store/locks.h"
#include "store/mount_table.h"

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

char *resolve_mountpoint(const char *path)
{
    char *resolved = is_open_device(path) ? strdup(path) : realpath(path, NULL);
    if (resolved || errno == ENOENT)
        return resolved;
    char *parent = realpath(dirname(strdupa(path)), NULL);
    resolved = parent ? join_path(parent, basename(strdupa(path))) : NULL;
    free(parent);
    return resolved;
}

bool find_paths(struct options *options, int source)
{
    struct expansion *paths = &options->expansion;
    *paths = (struct expansion){source, realpath(options->store, NULL), NULL};
    if (!paths->store_path || !(paths->mountpoint = resolve_mountpoint(options->mountpoint)))
        return complain_errno(paths->store_path ? options->mountpoint : options->store, NULL);
    return is_open_device(paths->mountpoint) ||
           check_mountpoint(options, source, paths->mountpoint);
}

void free_paths(const struct options *options)
{
    free((void *)options->expansion.store_path);
    free((void *)options->expansion.mountpoint);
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

struct fuse_session *create_session(struct options *options,
                                    const struct fuse_lowlevel_ops *handlers, bool checks_modes)
{
    inherit_restrictions(options, options->expansion.store);
    char *source = NULL, *own = NULL;
    /* Ours go first, so that the user's fsname, nosuid and nodev win. */
    if (asprintf(&source, "fsname=%s", options->expansion.store_path) < 0 ||
        fuse_opt_add_opt_escaped(&own, source) ||
        fuse_opt_add_opt(&own,
                         checks_modes ? "subtype=bwzfs,default_permissions" : "subtype=bwzfs") ||
        fuse_opt_add_opt(&own, options->read_only ? "ro" : "rw") ||
        (options->allows_set_id && fuse_opt_add_opt(&own, "suid")) ||
        (options->allows_devices && fuse_opt_add_opt(&own, "dev")) ||
        fuse_opt_insert_arg(&options->fuse_arguments, 1, own) ||
        fuse_opt_insert_arg(&options->fuse_arguments, 1, "-o"))
        or_exit(NULL);
    free(source);
    free(own);
    struct fuse_session *session =
        fuse_session_new(&options->fuse_arguments, handlers, sizeof *handlers, options);
    if (!session)
        usage_error("libfuse does not accept these options");
    return session;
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

bool run_session(struct fuse_session *session, const struct options *options,
                 bool (*serve)(struct fuse_session *session, const struct options *options))
{
    const struct expansion *paths = &options->expansion;
    if (find_bwzfs_mount(paths->mountpoint, NULL))
        return complain(options->mountpoint, "a store is already mounted here");
    if (!is_open_device(paths->mountpoint))
        mark_mountpoint(paths->mountpoint);
    const bool is_mounted = fuse_set_signal_handlers(session) == 0 &&
                            fuse_session_mount(session, paths->mountpoint) == 0;
    bool done = is_mounted && agree_with_kernel(session);
    if (done) {
        log_init(paths->store_path, !options->foreground);
        done = fuse_daemonize(options->foreground) == 0 && serve(session, options);
    } else {
        complain(options->mountpoint, "cannot mount");
    }
    if (is_mounted)
        fuse_session_unmount(session);
    fuse_remove_signal_handlers(session);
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
    bool done = find_bwzfs_mount(path, NULL) || complain(mountpoint, "no store is mounted here");
    if (done && umount2(path, UMOUNT_NOFOLLOW) != 0)
        done = errno == EPERM ? run_fusermount(path) : complain_errno(mountpoint, "cannot unmount");
    done = done && wait_for_daemon(path);
    free(path);
    return done;
}
