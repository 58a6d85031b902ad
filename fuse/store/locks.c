/* A directory cannot be opened for writing, so its byte locks are all shared ones. They serve as
 * marks: a process sets its own, and then looks for those that would conflict. */
#include "store/locks.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "store/mount_table.h"

enum mark { MARK_STORE, MARK_STORE_BELOW, MARK_MOUNTPOINT };

enum {
    POLL_MICROSECONDS = 2000,
    /* A daemon outlives its mount while it syncs the files that were updated. */
    DAEMON_PATIENCE_SECONDS = 5,
    UNMOUNT_PATIENCE_SECONDS = 60,
};

static void set_mark(int directory, enum mark mark)
{
    fcntl(directory, F_OFD_SETLK, &(struct flock){.l_type = F_RDLCK, .l_start = mark, .l_len = 1});
}

static bool others_have_mark(int directory, enum mark mark)
{
    struct flock probe = {.l_type = F_WRLCK, .l_start = mark, .l_len = 1};
    return fcntl(directory, F_OFD_GETLK, &probe) == 0 && probe.l_type != F_UNLCK;
}

/* -1 at the root, and where we may not look. */
static int open_parent(int directory)
{
    const int parent = openat(directory, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (parent < 0 || !is_same_descriptor(parent, directory))
        return parent;
    close(parent);
    return -1;
}

static bool take_flock(int store, const char *name)
{
    char *path = realpath(name, NULL);
    const double deadline = monotonic_seconds() + DAEMON_PATIENCE_SECONDS;
    int result;
    while ((result = flock(store, LOCK_EX | LOCK_NB)) != 0 && errno == EWOULDBLOCK) {
        if (monotonic_seconds() > deadline || (path && is_mounted_writable(path))) {
            free(path);
            return complain(name, "in use: the store is already mounted, or being converted");
        }
        usleep(POLL_MICROSECONDS);
    }
    free(path);
    return result == 0 || complain_errno(name, "cannot lock");
}

bool lock_store(int store, const char *name)
{
    if (!take_flock(store, name))
        return false;
    set_mark(store, MARK_STORE);
    if (others_have_mark(store, MARK_STORE_BELOW))
        return complain(name, "in use: a directory inside it is mounted as a store");
    /* These descriptors hold the marks, so they stay open. */
    for (int above = open_parent(store); above >= 0; above = open_parent(above)) {
        set_mark(above, MARK_STORE_BELOW);
        if (others_have_mark(above, MARK_STORE))
            return complain(name, "in use: it lies inside a store that is mounted");
    }
    return true;
}

bool is_inside(const char *path, int store)
{
    bool found = false;
    for (int directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC); directory >= 0;) {
        found = is_same_descriptor(directory, store);
        const int parent = found ? -1 : open_parent(directory);
        close(directory);
        directory = parent;
    }
    return found;
}

void mark_mountpoint(const char *path)
{
    set_mark(open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC), MARK_MOUNTPOINT);
}

bool wait_for_daemon(const char *mountpoint)
{
    const int directory = open(mountpoint, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0)
        return true;
    int32_t polls_left = UNMOUNT_PATIENCE_SECONDS * (1000000 / POLL_MICROSECONDS);
    for (; polls_left > 0 && others_have_mark(directory, MARK_MOUNTPOINT); polls_left--)
        usleep(POLL_MICROSECONDS);
    close(directory);
    return polls_left > 0 ||
           complain(mountpoint, "unmounted, but the daemon still runs: another mount namespace, or "
                                "a bind mount, may still have it");
}
