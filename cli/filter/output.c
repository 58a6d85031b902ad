#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/openat2.h>

#include "cleanup.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "common/tree.h"

enum {
    HOLE_UNIT = 4096, /* a common filesystem block; a smaller run of zeros would save nothing */
    MOST_LINKS = 40,  /* that the kernel follows */
    NEW_FILE_MODE = 0666,
};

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

bool is_in_same_directory(const char *a, const char *b)
{
    char *directories[] = {sibling_path(a, "."), sibling_path(b, ".")};
    struct stat first, second;
    const bool is = stat(directories[0], &first) == 0 && stat(directories[1], &second) == 0 &&
                    is_same_file(&first, &second);
    free(directories[0]);
    free(directories[1]);
    return is;
}

/* ---- Opening ---- */

/* The name at the end of a chain of links, which need not exist. */
static char *follow_links(const char *start)
{
    char *path = or_exit(strdup(start)), target[PATH_MAX];
    ssize_t length;
    for (int i = 0; i < MOST_LINKS && (length = readlink(path, target, sizeof target - 1)) > 0;
         i++) {
        target[length] = '\0';
        char *next = target[0] == '/' ? or_exit(strdup(target)) : sibling_path(path, target);
        free(path);
        path = next;
    }
    return path;
}

/* Whether a link, such as /dev/fd/3, stands for an open file. Its holder would not see a new one.
 */
static bool leads_to_descriptor(const char *link, const struct stat *target, const char *followed)
{
    struct open_how how = {.flags = O_PATH | O_CLOEXEC, .resolve = RESOLVE_NO_MAGICLINKS};
    const int fd = (int)syscall(SYS_openat2, AT_FDCWD, link, &how, sizeof how);
    if (fd < 0 && errno == ELOOP)
        return true;
    if (fd >= 0)
        close(fd);
    struct stat status;
    return stat(followed, &status) != 0 || !is_same_file(&status, target);
}

/* A name in such a directory can be neither changed nor removed. */
static bool is_append_only(const char *directory)
{
    struct statx status;
    return statx(AT_FDCWD, directory, 0, 0, &status) == 0 &&
           (status.stx_attributes & STATX_ATTR_APPEND);
}

/* With nothing to inherit, it gets what the umask or the directory's ACL gives a new file.
 * Otherwise it is private until its content is whole. Sets errno if it fails. */
static bool create_temporary(struct output *output, bool is_private)
{
    const mode_t mode = is_private ? S_IRUSR | S_IWUSR : NEW_FILE_MODE;
    output->kind = OUTPUT_NEW;
    char *directory = sibling_path(output->path, ".");
    const bool stays_nameless = is_append_only(directory);
    if (stays_nameless)
        output->fd = open(directory, O_RDWR | O_TMPFILE | O_CLOEXEC, mode);
    free(directory);
    if (stays_nameless)
        return output->fd >= 0;
    uint64_t random = (uint64_t)getpid();
    do {
        char name[32];
        if (getrandom(&random, sizeof random, GRND_NONBLOCK) < 0)
            random++;
        snprintf(name, sizeof name, ".bwz-%08" PRIx32, (uint32_t)random);
        char *path = sibling_path(output->path, name);
        output->fd = create_doomed(path, mode);
        const int error = errno;
        if (output->fd >= 0)
            output->temporary_path = path;
        else
            free(path);
        errno = error;
    } while (output->fd < 0 && errno == EEXIST);
    return output->fd >= 0;
}

/* Whether a failure to put a new file under a name says nothing against writing the old one. */
static bool is_about_the_name(const struct output *output, int error)
{
    return output->request.named_by_user && (error == EACCES || error == EPERM || error == EROFS ||
                                             error == EBUSY || error == EXDEV);
}

static bool open_in_place(struct output *output)
{
    output->kind = OUTPUT_IN_PLACE;
    output->fd = open(output->name, O_WRONLY | O_NOCTTY | O_CLOEXEC);
    struct stat status;
    if (output->fd < 0 || fstat(output->fd, &status) != 0)
        return complain_errno(output->name, NULL);
    return !is_same_file(&status, output->request.input.status) ||
           complain(output->name, "is the input too; not overwritten");
}

static bool open_file(struct output *output, const struct stat *existing, bool is_link)
{
    const struct output_request *request = &output->request;
    output->path =
        request->named_by_user ? follow_links(request->path) : or_exit(strdup(request->path));
    if (existing && is_link && leads_to_descriptor(request->path, existing, output->path))
        return open_in_place(output);
    if (create_temporary(output, existing || request->heritage == HERITAGE_ALL)) {
        if (!existing && request->heritage == HERITAGE_LIMIT)
            narrow_permissions(output->fd, request->input);
        return true;
    }
    return existing && is_about_the_name(output, errno)
               ? open_in_place(output)
               : complain_errno(output->name, "cannot create");
}

bool output_open(struct output *output, const struct output_request *request)
{
    *output = (struct output){.name = request->path, .fd = -1, .request = *request};
    struct stat entry, target, standard;
    const bool exists = lstat(request->path, &entry) == 0;
    if (!exists && errno != ENOENT)
        return complain_errno(output->name, NULL);
    const bool has_target = exists && stat(request->path, &target) == 0;
    /* The kernel has refused to follow the link, so we must not do it by hand. */
    if (exists && !has_target && errno != ENOENT && request->named_by_user)
        return complain_errno(output->name, NULL);
    if (has_target && is_same_file(&target, request->input.status) && !S_ISCHR(target.st_mode))
        return complain(output->name, "is the input too; not overwritten");
    if (has_target && S_ISDIR(target.st_mode))
        return complain(output->name, "is a directory");

    const bool follow = has_target && request->named_by_user;
    if (follow && S_ISLNK(entry.st_mode) && fstat(STDOUT_FILENO, &standard) == 0 &&
        is_same_file(&target, &standard)) {
        output->fd = STDOUT_FILENO;
        return true;
    }
    output->resumes = exists && !request->replace && request->may_resume &&
                      S_ISREG(entry.st_mode) &&
                      entry.st_mtim.tv_sec == request->input.status->st_mtim.tv_sec;
    if (exists && !request->replace && !output->resumes &&
        !(follow && !S_ISREG(target.st_mode) && !S_ISBLK(target.st_mode)))
        return complain(output->name, "already exists; use -f to overwrite it");
    if (follow && !S_ISREG(target.st_mode)) {
        output->fd = open(request->path, O_WRONLY | O_NOCTTY | O_CLOEXEC);
        return output->fd >= 0 || complain_errno(output->name, NULL);
    }
    return open_file(output, follow ? &target : NULL, exists && S_ISLNK(entry.st_mode));
}

/* ---- Writing ---- */

void output_allow_holes(struct output *output)
{
    struct stat status;
    /* Passing over bytes leaves zeros only beyond the file's end. */
    output->makes_holes = output->kind != OUTPUT_STREAM ||
                          (fstat(output->fd, &status) == 0 && S_ISREG(status.st_mode) &&
                           !(fcntl(output->fd, F_GETFL) & O_APPEND) &&
                           lseek(output->fd, 0, SEEK_CUR) == status.st_size);
}

static bool start_writing(struct output *output)
{
    if (output->kind != OUTPUT_IN_PLACE || output->is_half_written)
        return true;
    const struct output_request *request = &output->request;
    if (request->heritage != HERITAGE_NONE && !narrow_permissions(output->fd, request->input))
        complain(output->name, "warning: more people can read it than its source");
    output->is_half_written = true;
    doom_content(output->fd);
    return ftruncate(output->fd, 0) == 0;
}

static bool put(struct output *output, const char *bytes, size_t size)
{
    if (size == 0)
        return true;
    const off_t hole_size = (off_t)output->hole_size;
    output->hole_size = 0;
    return (hole_size == 0 || lseek(output->fd, hole_size, SEEK_CUR) >= 0) &&
           write_all(output->fd, bytes, size);
}

/* `output->size` is the offset of `bytes`. */
static bool put_with_holes(struct output *output, const char *bytes, size_t size)
{
    size_t unwritten = 0;
    for (size_t at = 0, step; at < size; at += step) {
        step = MIN(size - at, HOLE_UNIT - (size_t)((output->size + at) % HOLE_UNIT));
        if (bytes[at] != 0 || memcmp(bytes + at, bytes + at + 1, step - 1) != 0)
            continue;
        if (!put(output, bytes + unwritten, at - unwritten))
            return false;
        output->hole_size += step;
        unwritten = at + step;
    }
    return put(output, bytes + unwritten, size - unwritten);
}

/* Seeking alone does not make a file longer. */
static bool end_hole(struct output *output)
{
    if (output->hole_size == 0)
        return true;
    const off_t end = lseek(output->fd, (off_t)output->hole_size, SEEK_CUR);
    output->hole_size = 0;
    return end >= 0 && ftruncate(output->fd, end) == 0;
}

bool output_write(struct output *output, const void *data, size_t size)
{
    const bool done =
        output->fd < 0 || size == 0 ||
        (start_writing(output) && (output->makes_holes ? put_with_holes : put)(output, data, size));
    output->size += size;
    /* Our reader has what it wanted. End as we would have, had our parent not ignored SIGPIPE. */
    if (!done && errno == EPIPE)
        die_by(SIGPIPE);
    return done || complain_errno(output->name, "write error");
}

/* ---- Finishing ---- */

/* With nothing from the input, the file that is replaced passes on its permissions, as under ">".
 */
static bool take_over_permissions(const struct output *output)
{
    const int old = open(output->path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    struct stat status;
    bool done = true;
    if ((old >= 0 ? fstat(old, &status) : lstat(output->path, &status)) == 0 &&
        S_ISREG(status.st_mode)) {
        status.st_mode &= ~(mode_t)(S_ISUID | S_ISGID);
        done = copy_permissions(output->fd, (struct model_file){old, &status});
    }
    if (old >= 0)
        close(old);
    return done;
}

/* Some filesystems have no modes or times. The content matters more. */
static void bequeath(const struct output *output)
{
    const struct output_request *request = &output->request;
    const struct stat *input = request->input.status;
    if (request->heritage == HERITAGE_ALL &&
        futimens(output->fd, (struct timespec[]){input->st_atim, input->st_mtim}) != 0)
        complain_errno(output->name, "warning: cannot set the times");
    if (request->heritage == HERITAGE_ALL ? !copy_permissions(output->fd, request->input)
                                          : request->replace && !take_over_permissions(output))
        complain_errno(output->name, "warning: cannot set the mode");
    if (request->heritage == HERITAGE_LIMIT)
        narrow_permissions(output->fd, request->input);
}

/* Sets errno if it fails. */
static bool give_name(const struct output *output, int whole)
{
    const char *from = output->temporary_path, *to = output->path;
    if (!from) {
        const bool is_linked =
            linkat(AT_FDCWD, proc_path(whole).text, AT_FDCWD, to, AT_SYMLINK_FOLLOW) == 0;
        errno = errno == EEXIST && output->request.replace ? EPERM : errno;
        return is_linked;
    }
    if (!output->request.replace) {
        if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
            return true;
        /* A filesystem that lacks the flag leaves a moment between this look and the rename. */
        struct stat existing;
        if (errno == EEXIST || lstat(to, &existing) == 0) {
            errno = EEXIST;
            return false;
        }
    }
    return rename(from, to) == 0;
}

/* A filesystem that cannot sync says EINVAL; there is nothing more to ask of it. */
bool sync_descriptor(int fd)
{
    return fsync(fd) == 0 || errno == EINVAL;
}

bool sync_directory_of(const char *file, const char *name)
{
    char *path = sibling_path(file, ".");
    const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(path);
    if (fd < 0 && errno == EACCES) {
        sync(); /* a directory that we may write but not read */
        return true;
    }
    const bool synced =
        (fd >= 0 && sync_descriptor(fd)) || complain_errno(name, "cannot sync its directory");
    if (fd >= 0)
        close(fd);
    return synced;
}

static bool close_file(struct output *output, bool durable)
{
    if (!start_writing(output) || !end_hole(output) || (durable && !sync_descriptor(output->fd)))
        return complain_errno(output->name, "write error");
    doom_content(-1);
    output->is_half_written = false;
    const int closed = close(output->fd);
    output->fd = -1;
    return closed == 0 || complain_errno(output->name, "write error");
}

/* For a name that turns out not to be ours to replace: in a sticky directory, or a mount point. */
static bool copy_into_place(struct output *output, int whole)
{
    char chunk[64 << 10];
    output->size = 0;
    bool done = open_in_place(output);
    for (ssize_t got = 1; done && got > 0;) {
        got = pread(whole, chunk, sizeof chunk, (off_t)output->size);
        done = got >= 0 ? output_write(output, chunk, (size_t)got)
                        : complain_errno(output->name, NULL);
    }
    return done && close_file(output, true);
}

static bool has_same_bytes(int fd, const char *path)
{
    char ours[16 << 10], theirs[sizeof ours];
    const int other = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    bool is_same = other >= 0;
    for (ssize_t at = 0, got = 1; is_same && got > 0; at += got) {
        got = pread(fd, ours, sizeof ours, at);
        is_same = got >= 0 && pread(other, theirs, sizeof theirs, at) == got &&
                  memcmp(ours, theirs, (size_t)got) == 0;
    }
    close_keeping_errno(other);
    return is_same;
}

static bool finish_new_file(struct output *output, bool durable)
{
    if (!end_hole(output))
        return complain_errno(output->name, "write error");
    bequeath(output);
    output->request.replace |= output->resumes && has_same_bytes(output->fd, output->path);
    /* Replacing a file destroys data too. */
    const bool replaces = output->request.replace && access(output->path, F_OK) == 0;
    durable |= replaces;
    const int whole =
        replaces || !output->temporary_path ? fcntl(output->fd, F_DUPFD_CLOEXEC, 0) : -1;
    bool done = close_file(output, durable);
    if (done && give_name(output, whole)) {
        spare_doomed();
        free(output->temporary_path);
        output->temporary_path = NULL;
        done = !durable || sync_directory_of(output->path, output->name);
    } else if (done) {
        done = errno == EEXIST ? complain(output->name, "already exists; use -f to overwrite it")
               : whole >= 0 && is_about_the_name(output, errno)
                   ? copy_into_place(output, whole)
                   : complain_errno(output->name, "cannot create");
    }
    if (whole >= 0)
        close(whole);
    return done;
}

bool output_finish(struct output *output, bool durable)
{
    if (output->fd < 0)
        return true;
    if (output->fd == STDOUT_FILENO)
        return end_hole(output) || complain_errno(output->name, "write error");
    return output->kind == OUTPUT_NEW
               ? finish_new_file(output, durable)
               : close_file(output, durable && output->kind == OUTPUT_IN_PLACE);
}

void output_close(struct output *output)
{
    /* What came before a fault stays on stdout, to its last zero. */
    if (output->fd == STDOUT_FILENO)
        end_hole(output);
    if (output->is_half_written && ftruncate(output->fd, 0) != 0)
        complain_errno(output->name, "cannot remove the partial output");
    doom_content(-1);
    if (output->fd >= 0 && output->fd != STDOUT_FILENO)
        close(output->fd);
    if (output->temporary_path)
        unlink(output->temporary_path);
    spare_doomed();
    free(output->temporary_path);
    free(output->path);
}
