#include "replace.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "backing.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "common/tree.h"

/* The entries of the work directory. */
#define PARTIAL "partial" /* the replacement, while it is written */
#define OLD "old"         /* a link to a file with several names; it keeps its number in use */
#define NEW "new"         /* that file's replacement, whole */
#define LINK "link"       /* a link to it, about to be renamed */
#define NOTE                                                                                       \
    "directory-note" /* a struct note, then a path in the directory that is being changed */

struct note {
    struct timespec modified;
    mode_t mode;
};

static struct note note_of(const struct stat *status)
{
    return (struct note){status->st_mtim, status->st_mode & 07777};
}

static void restore_directory(int directory, const struct note *note)
{
    const int error = errno;
    const struct proc_path path = proc_path(directory);
    if (!(note->mode & S_IWUSR))
        chmod(path.text, note->mode);
    utimensat(AT_FDCWD, path.text, (struct timespec[]){{.tv_nsec = UTIME_OMIT}, note->modified}, 0);
    errno = error;
}

/* An ordinary user must make a read-only directory writable for a moment. */
static void unprotect_directory(int directory, const struct note *note)
{
    if (!(note->mode & S_IWUSR))
        chmod(proc_path(directory).text, note->mode | S_IWUSR);
}

static int open_work_directory(int store)
{
    return openat(store, WORK_DIRECTORY, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

static bool change_root(int store, bool create)
{
    struct stat status;
    if (fstat(store, &status) != 0)
        return false;
    const struct note note = note_of(&status);
    unprotect_directory(store, &note);
    const int result = create ? mkdirat(store, WORK_DIRECTORY, S_IRWXU)
                              : unlinkat(store, WORK_DIRECTORY, AT_REMOVEDIR);
    restore_directory(store, &note);
    return result == 0;
}

int create_work_directory(int store)
{
    const int work = change_root(store, true) ? open_work_directory(store) : -1;
    /* Replacements must not inherit an ACL from the root. */
    if (work >= 0)
        fremovexattr(work, ACL_FOR_CHILDREN);
    return work;
}

bool remove_work_directory(int store, int work)
{
    static const char *const entries[] = {NEW, OLD, LINK, PARTIAL, NOTE};
    for (size_t i = 0; i < sizeof entries / sizeof entries[0]; i++)
        unlinkat(work, entries[i], 0);
    close(work);
    return change_root(store, false);
}

static int create_entry(int work, const char *name)
{
    unlinkat(work, name, 0);
    return openat(work, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
}

int start_replacement(int work)
{
    return create_entry(work, PARTIAL);
}

/* The ACL goes last, since it can take away the write permission that the others need. */
static bool copy_xattrs(int old, int replacement)
{
    static char names[XATTR_LIST_MAX], value[XATTR_SIZE_MAX];
    const ssize_t list_size = flistxattr(old, names, sizeof names);
    if (list_size < 0)
        return errno == ENOTSUP;
    for (int acl_pass = 0; acl_pass <= 1; acl_pass++) {
        for (const char *name = names; name < names + list_size; name += strlen(name) + 1) {
            if ((strcmp(name, ACL_OF_ACCESS) == 0) != acl_pass)
                continue;
            const ssize_t size = fgetxattr(old, name, value, sizeof value);
            if (size < 0 || fsetxattr(replacement, name, value, (size_t)size, 0) != 0)
                return false;
        }
    }
    return true;
}

bool copy_metadata(int old, const struct stat *status, int replacement)
{
    return fchown(replacement, status->st_uid, status->st_gid) == 0 &&
           copy_xattrs(old, replacement) && fchmod(replacement, status->st_mode & 07777) == 0 &&
           futimens(replacement, (struct timespec[]){status->st_atim, status->st_mtim}) == 0;
}

static bool write_note(int work, const struct note *note, const char *path)
{
    const int fd = create_entry(work, NOTE);
    if (fd < 0)
        return false;
    /* The terminator shows that the note is whole. */
    const bool written = write_all(fd, note, sizeof *note) && write_all(fd, path, strlen(path) + 1);
    return close(fd) == 0 && written;
}

static void obey_note(int store, int work)
{
    const int fd = openat(work, NOTE, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "r");
    if (!file)
        return;
    struct note note;
    char *path = NULL;
    size_t capacity = 0;
    const ssize_t length =
        fread(&note, sizeof note, 1, file) == 1 ? getdelim(&path, &capacity, '\0', file) : 0;
    const char *name;
    /* The note is a file in the store, so it is not trusted to stay inside. */
    const bool is_sound = length > 0 && path[length - 1] == '\0' && strncmp(path, "../", 3) != 0 &&
                          !strstr(path, "/../");
    const int directory = is_sound ? open_holder(store, path, &name) : -1;
    struct stat status;
    if (directory >= 0 && fstat(directory, &status) == 0 &&
        (status.st_mode & 07777 & ~(mode_t)S_IWUSR) == (note.mode & ~(mode_t)S_IWUSR))
        restore_directory(directory, &note);
    if (directory >= 0)
        close(directory);
    free(path);
    fclose(file);
}

static bool rename_over(int store, int work, const char *entry, const char *path)
{
    const char *name;
    const int directory = open_holder(store, path, &name);
    if (directory < 0)
        return false;
    struct stat status = {0};
    bool done = fstat(directory, &status) == 0;
    const struct note note = note_of(&status);
    if (done && (done = write_note(work, &note, path))) {
        unprotect_directory(directory, &note);
        done = renameat(work, entry, directory, name) == 0;
        restore_directory(directory, &note);
    }
    const int error = errno;
    unlinkat(work, NOTE, 0);
    close(directory);
    errno = error;
    return done;
}

static bool relink(int store, int work, struct group group)
{
    for (size_t i = 0; i < group.count; i++) {
        unlinkat(work, LINK, 0);
        if (linkat(work, NEW, work, LINK, 0) != 0 ||
            !rename_over(store, work, LINK, group.names[i].path))
            return false;
    }
    /* The renames must be on disk before the record of them goes. */
    return syncfs(work) == 0 && unlinkat(work, NEW, 0) == 0 && unlinkat(work, OLD, 0) == 0;
}

bool install_replacement(int store, int work, struct group group)
{
    if (group.count == 1)
        return rename_over(store, work, PARTIAL, group.names->path);
    const char *name;
    const int directory = open_holder(store, group.names->path, &name);
    if (directory < 0)
        return false;
    unlinkat(work, OLD, 0);
    const bool linked = linkat(directory, name, work, OLD, 0) == 0;
    close(directory);
    return linked && renameat(work, PARTIAL, work, NEW) == 0 && fsync(work) == 0 &&
           relink(store, work, group);
}

bool has_unfinished_links(int work)
{
    return faccessat(work, NEW, F_OK, AT_SYMLINK_NOFOLLOW) == 0;
}

static bool finish_links(int store, const char *store_name, int work)
{
    struct stat old, new;
    if (fstatat(work, NEW, &new, AT_SYMLINK_NOFOLLOW) != 0 ||
        fstatat(work, OLD, &old, AT_SYMLINK_NOFOLLOW) != 0)
        return true;
    /* If either has been changed since, they are two files now, and must stay so. */
    new.st_size = old.st_size;
    if (!is_unmodified(&old, &new) || !S_ISREG(new.st_mode) || new.st_uid != old.st_uid)
        return true;
    struct inventory inventory;
    bool done = take_inventory(&inventory, store, store_name);
    for (struct group group = {0}; next_group(&inventory, &group);)
        if (group.names->inode == old.st_ino && group.names->device == old.st_dev &&
            !relink(store, work, group))
            done = complain_about(&inventory, group.names->path, strerror(errno));
    free_inventory(&inventory);
    return done;
}

bool finish_replacements(int store, const char *store_name)
{
    const int work = open_work_directory(store);
    if (work < 0)
        return errno == ENOENT || complain_errno(store_name, WORK_DIRECTORY);
    /* Acting on another user's notes would lend that user our powers. */
    struct stat status;
    if (fstat(work, &status) != 0 || status.st_uid != geteuid()) {
        close(work);
        return complain(store_name, "another user's conversion is unfinished: that user must run "
                                    "it again, or remove " WORK_DIRECTORY);
    }
    obey_note(store, work);
    if (!finish_links(store, store_name, work)) {
        close(work);
        return false;
    }
    return remove_work_directory(store, work) ||
           complain_errno(store_name, "cannot remove " WORK_DIRECTORY);
}
