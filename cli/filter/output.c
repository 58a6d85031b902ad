#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "common/tree.h"

static const int fatal_signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE, SIGXCPU};
enum { FATAL_SIGNAL_COUNT = sizeof fatal_signals / sizeof fatal_signals[0] };

static _Atomic(const char *) doomed_path;

static void die_by(int signal_number)
{
    const char *path = doomed_path;
    if (path)
        unlink(path);
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

void output_handle_signals(void)
{
    for (size_t i = 0; i < FATAL_SIGNAL_COUNT; i++) {
        /* nohup and background jobs ignore some of these on purpose. */
        struct sigaction before;
        if (sigaction(fatal_signals[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(fatal_signals[i], &(struct sigaction){.sa_handler = die_by}, NULL);
    }
    /* A write beyond ulimit -f then fails like any other. */
    signal(SIGXFSZ, SIG_IGN);
}

struct output output_to_stdout(void)
{
    return (struct output){.name = "(stdout)", .fd = STDOUT_FILENO};
}

struct output output_to_nowhere(void)
{
    return (struct output){.name = "", .fd = -1};
}

static char *sibling_path(const char *path, const char *name)
{
    const char *slash = strrchr(path, '/');
    char *directory = or_exit(strndup(path, slash ? (size_t)(slash - path) + 1 : 0));
    char *sibling = join_path(directory, name);
    free(directory);
    return sibling;
}

static bool create_temporary(struct output *output)
{
    char *path = sibling_path(output->path, ".bwz-XXXXXX");
    sigset_t all, saved;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    /* Mode 0600, until the content is whole. */
    output->fd = mkostemp(path, O_CLOEXEC);
    const int error = errno;
    if (output->fd >= 0)
        doomed_path = output->temporary_path = path;
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    if (output->fd >= 0)
        return true;
    free(path);
    return complain(output->name, "cannot create: %s", strerror(error));
}

bool output_open(struct output *output, const struct output_request *request)
{
    *output = (struct output){.name = request->path, .fd = -1, .replace = request->replace};
    struct stat entry, target, standard;
    const bool exists = lstat(request->path, &entry) == 0;
    if (!exists && errno != ENOENT)
        return complain_errno(output->name, NULL);
    const bool has_target = exists && stat(request->path, &target) == 0;
    if (has_target && is_same_file(&target, request->input) && !S_ISCHR(target.st_mode))
        return complain(output->name, "is the input too; not overwritten");
    if (has_target && S_ISDIR(target.st_mode))
        return complain(output->name, "is a directory");

    const bool follow = has_target && request->named_by_user;
    if (follow && S_ISLNK(entry.st_mode) && fstat(STDOUT_FILENO, &standard) == 0 &&
        is_same_file(&target, &standard)) {
        output->fd = STDOUT_FILENO;
        return true;
    }
    if (exists && !request->replace &&
        !(follow && !S_ISREG(target.st_mode) && !S_ISBLK(target.st_mode)))
        return complain(output->name, "already exists; use -f to overwrite it");
    if (follow && !S_ISREG(target.st_mode)) {
        output->fd = open(request->path, O_WRONLY | O_NOCTTY | O_CLOEXEC);
        return output->fd >= 0 || complain_errno(output->name, NULL);
    }
    output->path = follow ? realpath(request->path, NULL) : strdup(request->path);
    return output->path ? create_temporary(output) : complain_errno(output->name, NULL);
}

bool output_write(struct output *output, const void *data, size_t size)
{
    output->size += size;
    if (output->fd < 0 || write_all(output->fd, data, size))
        return true;
    /* Our reader has what it wanted. End as we would have, had our parent not ignored SIGPIPE. */
    if (errno == EPIPE)
        die_by(SIGPIPE);
    return complain_errno(output->name, "write error");
}

static void copy_metadata(const struct output *output, const struct stat *input)
{
    if (!S_ISREG(input->st_mode)) {
        const mode_t mask = umask(0);
        umask(mask);
        fchmod(output->fd, 0666 & ~mask);
        return;
    }
    mode_t mode = input->st_mode & 07777;
    if (fchown(output->fd, input->st_uid, (gid_t)-1) != 0)
        mode &= ~(mode_t)S_ISUID;
    if (fchown(output->fd, (uid_t)-1, input->st_gid) != 0) {
        /* It has another group now: neither that nor the old one may gain access. */
        const mode_t common = mode >> 3 & mode & 7;
        mode = (mode & (S_ISUID | S_IRWXU)) | common << 3 | common;
    }
    /* Some filesystems have no modes or times. The content matters more. */
    if (fchmod(output->fd, mode) != 0)
        complain_errno(output->name, "warning: cannot set the mode");
    if (futimens(output->fd, (struct timespec[]){input->st_atim, input->st_mtim}) != 0)
        complain_errno(output->name, "warning: cannot set the times");
}

static bool give_name(const struct output *output)
{
    const char *from = output->temporary_path, *to = output->path;
    if (!output->replace) {
        if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
            return true;
        /* A filesystem that lacks the flag leaves a moment between this look and the rename. */
        struct stat existing;
        if (errno == EEXIST || lstat(to, &existing) == 0)
            return complain(output->name, "already exists; use -f to overwrite it");
    }
    return rename(from, to) == 0 || complain_errno(output->name, "cannot create");
}

/* A filesystem that cannot sync says EINVAL; there is nothing more to ask of it. */
static bool sync_descriptor(int fd)
{
    return fsync(fd) == 0 || errno == EINVAL;
}

static bool sync_directory(const struct output *output)
{
    char *path = sibling_path(output->path, ".");
    const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(path);
    if (fd < 0 && errno == EACCES) {
        sync(); /* a directory that we may write but not read */
        return true;
    }
    const bool synced = (fd >= 0 && sync_descriptor(fd)) ||
                        complain_errno(output->name, "cannot sync its directory");
    if (fd >= 0)
        close(fd);
    return synced;
}

bool output_finish(struct output *output, const struct stat *input, bool durable)
{
    if (output->fd < 0 || output->fd == STDOUT_FILENO)
        return true;
    if (output->path)
        copy_metadata(output, input);
    /* Replacing a file destroys data too. */
    durable = output->path && (durable || (output->replace && access(output->path, F_OK) == 0));
    if (durable && !sync_descriptor(output->fd))
        return complain_errno(output->name, "write error");
    const int closed = close(output->fd);
    output->fd = -1;
    if (closed != 0)
        return complain_errno(output->name, "write error");
    if (!output->path)
        return true;
    if (!give_name(output))
        return false;
    doomed_path = NULL;
    free(output->temporary_path);
    output->temporary_path = NULL;
    return !durable || sync_directory(output);
}

void output_close(struct output *output)
{
    if (output->fd >= 0 && output->fd != STDOUT_FILENO)
        close(output->fd);
    if (output->temporary_path)
        unlink(output->temporary_path);
    doomed_path = NULL;
    free(output->temporary_path);
    free(output->path);
}
