#include "store/replace.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <linux/fs.h>
#include <linux/limits.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "common/tree.h"
#include "store/backing.h"
#include "store/marks.h"
#include "store/solid_mark.h"

/* The entries of the work directory. */
#define PARTIAL                                                                                    \
    "partial"       /* a replacement, while it is written; all but the first have a number         \
                     */
#define OLD "old"   /* a link to a file with several names; it keeps its number in use */
#define NEW "new"   /* that file's replacement, whole */
#define LINK "link" /* a link to it, about to be renamed */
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

static const char *work_name(int store)
{
    return is_solid_mark(store, SOLID_MARK) ? SOLID_WORK_DIRECTORY : WORK_DIRECTORY;
}

static int open_work_directory(int store)
{
    return openat(store, work_name(store), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

enum root_change { ADD_WORK, REMOVE_WORK, ADD_MARK, REMOVE_MARK };

static bool change_root(int store, enum root_change change)
{
    struct stat status;
    if (fstat(store, &status) != 0)
        return false;
    const struct note note = note_of(&status);
    unprotect_directory(store, &note);
    const int result = change == ADD_WORK      ? mkdirat(store, work_name(store), S_IRWXU)
                       : change == REMOVE_WORK ? unlinkat(store, work_name(store), AT_REMOVEDIR)
                       : change == ADD_MARK    ? create_solid_mark(store)
                                               : unlinkat(store, SOLID_MARK, 0);
    restore_directory(store, &note);
    return result == 0;
}

int create_work_directory(int store)
{
    const int work = change_root(store, ADD_WORK) ? open_work_directory(store) : -1;
    /* Replacements must not inherit an ACL from the root. */
    if (work >= 0)
        fremovexattr(work, ACL_FOR_CHILDREN);
    return work;
}

bool mark_as_solid(int store, bool is_solid)
{
    /* The mark is there before any pack, and until the last is gone. */
    return is_solid_mark(store, SOLID_MARK) == is_solid ||
           (is_solid ? change_root(store, ADD_MARK) && fsync(store) == 0
                     : syncfs(store) == 0 && change_root(store, REMOVE_MARK));
}

struct slot_name {
    char text[32];
};

static struct slot_name name_of(size_t slot)
{
    struct slot_name name = {PARTIAL};
    if (slot > 0)
        snprintf(name.text, sizeof name.text, PARTIAL "-%zu", slot);
    return name;
}

void drop_replacement(int work, size_t slot)
{
    unlinkat(work, name_of(slot).text, 0);
}

bool remove_work_directory(int store, int work)
{
    struct name_list list = {0};
    const bool is_listed = list_directory(work, ".", &list);
    for (size_t i = 0; is_listed && i < list.count; i++)
        if (strncmp(list.names[i], PARTIAL, strlen(PARTIAL)) == 0)
            unlinkat(work, list.names[i], 0);
    if (is_listed)
        free_name_list(&list);
    static const char *const entries[] = {NEW, OLD, LINK, NOTE};
    for (size_t i = 0; i < sizeof entries / sizeof entries[0]; i++)
        unlinkat(work, entries[i], 0);
    close(work);
    return change_root(store, REMOVE_WORK);
}

static int create_entry(int work, const char *name)
{
    unlinkat(work, name, 0);
    return openat(work, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
}

int start_replacement(int work, size_t slot)
{
    return create_entry(work, name_of(slot).text);
}

/* These two forbid the replacing itself, or bind the file to its bytes. */
#define FIXING_FLAGS (FS_IMMUTABLE_FL | FS_APPEND_FL | FS_VERITY_FL)

/* What chattr can choose. The rest tell how the filesystem has laid the file out. */
#define CHOSEN_FLAGS                                                                               \
    (FS_SECRM_FL | FS_UNRM_FL | FS_COMPR_FL | FS_SYNC_FL | FS_NODUMP_FL | FS_NOATIME_FL |          \
     FS_NOCOMP_FL | FS_JOURNAL_DATA_FL | FS_NOTAIL_FL | FS_NOCOW_FL | FS_DAX_FL)

static bool copy_project(int old, int replacement)
{
    struct fsxattr wanted, found;
    if (ioctl(old, FS_IOC_FSGETXATTR, &wanted) != 0 ||
        ioctl(replacement, FS_IOC_FSGETXATTR, &found) != 0 || wanted.fsx_projid == found.fsx_projid)
        return true;
    found.fsx_projid = wanted.fsx_projid;
    return ioctl(replacement, FS_IOC_FSSETXATTR, &found) == 0;
}

bool has_flags(int fd)
{
    int flags = 0;
    struct fsxattr more = {0};
    ioctl(fd, FS_IOC_GETFLAGS, &flags);
    ioctl(fd, FS_IOC_FSGETXATTR, &more);
    return (flags & (FIXING_FLAGS | CHOSEN_FLAGS | FS_ENCRYPT_FL)) || more.fsx_projid != 0;
}

bool copy_flags(int old, int replacement)
{
    int wanted = 0, found = 0;
    if (ioctl(old, FS_IOC_GETFLAGS, &wanted) != 0)
        return true; /* the filesystem has none */
    ioctl(replacement, FS_IOC_GETFLAGS, &found);
    /* It may also have inherited flags that the old file lacks. */
    const int flags = (found & ~CHOSEN_FLAGS) | (wanted & CHOSEN_FLAGS);
    if (flags != found && (ioctl(replacement, FS_IOC_SETFLAGS, &flags) != 0 ||
                           ioctl(replacement, FS_IOC_GETFLAGS, &found) != 0))
        return false;
    return !(wanted & FIXING_FLAGS) && ((wanted ^ found) & (CHOSEN_FLAGS | FS_ENCRYPT_FL)) == 0 &&
           copy_project(old, replacement);
}

/* The ACL goes last, since it can take away the write permission that the others need. */
bool copy_metadata(int old, const struct stat *status, int replacement)
{
    return fchown(replacement, status->st_uid, status->st_gid) == 0 &&
           copy_xattrs(old, replacement, is_own_xattr) &&
           fchmod(replacement, status->st_mode & 07777) == 0 &&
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

void leave_directory(struct visit *visit)
{
    if (!visit->path)
        return;
    const int error = errno;
    restore_directory(visit->directory, &(struct note){visit->modified, visit->mode});
    unlinkat(visit->work, NOTE, 0);
    close(visit->directory);
    visit->path = NULL;
    errno = error;
}

static size_t directory_length(const char *path)
{
    return (size_t)(last_component(path) - path);
}

bool enter_directory(struct visit *visit, const char *path)
{
    const size_t length = directory_length(path);
    if (visit->path && directory_length(visit->path) == length &&
        memcmp(visit->path, path, length) == 0)
        return true;
    leave_directory(visit);
    const char *name;
    const int directory = open_holder(visit->store, path, &name);
    if (directory < 0)
        return false;
    struct stat status = {0};
    const bool has_status = fstat(directory, &status) == 0;
    const struct note note = note_of(&status);
    if (!has_status || !write_note(visit->work, &note, path)) {
        const int error = errno;
        unlinkat(visit->work, NOTE, 0);
        close(directory);
        errno = error;
        return false;
    }
    unprotect_directory(directory, &note);
    *visit = (struct visit){visit->store, visit->work, path, directory, note.modified, note.mode};
    return true;
}

/* Only while the name is still that of `inode`: any other file there is not ours to destroy. */
static bool rename_in(struct visit *visit, const char *entry, const char *path, ino_t inode)
{
    if (!enter_directory(visit, path))
        return false;
    const char *name = path + directory_length(path);
    struct stat status;
    errno = ESTALE;
    return fstatat(visit->directory, name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
           status.st_ino == inode && renameat(visit->work, entry, visit->directory, name) == 0;
}

bool install_lone_replacement(struct visit *visit, size_t slot, const struct listed_file *file)
{
    return rename_in(visit, name_of(slot).text, file->path, file->inode);
}

bool install_new_file(struct visit *visit, size_t slot, const char *name)
{
    return rename_to_new_name(visit->work, name_of(slot).text, visit->directory, name) == 0;
}

static bool rename_over(int store, int work, const char *entry, const char *path, ino_t inode)
{
    struct visit visit = {.store = store, .work = work};
    const bool done = rename_in(&visit, entry, path, inode);
    leave_directory(&visit);
    return done;
}

/* Gives the group's names, as far as they are those of `inode`, to the work directory's `entry`.
 * Returns how many it has done. */
static size_t relink(int store, int work, const char *entry, struct group group, ino_t inode)
{
    size_t done = 0;
    for (; done < group.count; done++) {
        unlinkat(work, LINK, 0);
        if (linkat(work, entry, work, LINK, 0) != 0 ||
            !rename_over(store, work, LINK, group.names[done].path, inode))
            break;
    }
    return done;
}

/* The renames must be on disk before the record of them goes. */
static bool end_relinking(int work)
{
    unlinkat(work, LINK, 0);
    return syncfs(work) == 0 && unlinkat(work, NEW, 0) == 0 && unlinkat(work, OLD, 0) == 0;
}

static bool relink_all_or_none(int store, int work, struct group group)
{
    struct stat new;
    if (fstatat(work, NEW, &new, AT_SYMLINK_NOFOLLOW) != 0)
        return false;
    const struct group replaced = {group.names,
                                   relink(store, work, NEW, group, group.names->inode)};
    if (replaced.count == group.count)
        return end_relinking(work);
    const int error = errno;
    if (relink(store, work, OLD, replaced, new.st_ino) == replaced.count)
        end_relinking(work);
    errno = error;
    return false;
}

bool install_replacement(int store, int work, struct group group)
{
    if (group.count == 1)
        return rename_over(store, work, PARTIAL, group.names->path, group.names->inode);
    const char *name;
    const int directory = open_holder(store, group.names->path, &name);
    if (directory < 0)
        return false;
    unlinkat(work, OLD, 0);
    const bool linked = linkat(directory, name, work, OLD, 0) == 0;
    close(directory);
    return linked && renameat(work, PARTIAL, work, NEW) == 0 && fsync(work) == 0 &&
           relink_all_or_none(store, work, group);
}

bool has_unfinished_links(int work)
{
    return faccessat(work, NEW, F_OK, AT_SYMLINK_NOFOLLOW) == 0;
}

/* Gives all the names that `from` has in the store to `entry`. Complains if `is_last_resort`. */
static bool move_names(int store, const char *store_name, int work, const struct stat *from,
                       const char *entry, bool is_last_resort)
{
    struct inventory inventory;
    take_inventory(&inventory, store, store_name);
    /* One link is in the work directory, and perhaps one that was about to be renamed. */
    unlinkat(work, LINK, 0);
    struct stat status;
    bool done =
        fstatat(work, strcmp(entry, NEW) == 0 ? OLD : NEW, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
        status.st_nlink == 1;
    for (struct group group = {0}; next_group(&inventory, &group);) {
        if (group.names->inode != from->st_ino || group.names->device != from->st_dev)
            continue;
        const size_t moved = relink(store, work, entry, group, from->st_ino);
        done = moved + 1 == status.st_nlink;
        if (moved < group.count && is_last_resort)
            complain_about(&inventory, group.names[moved].path, strerror(errno));
    }
    free_inventory(&inventory);
    return done;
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
    if (move_names(store, store_name, work, &old, NEW, false) ||
        move_names(store, store_name, work, &new, OLD, true))
        return end_relinking(work) || complain_errno(store_name, work_name(store));
    return complain(store_name,
                    "a conversion has left a file's names split, and they cannot be joined");
}

bool finish_replacements(int store, const char *store_name)
{
    const int work = open_work_directory(store);
    if (work < 0)
        return errno == ENOENT || complain_errno(store_name, work_name(store));
    /* Acting on another user's notes would lend that user our powers. */
    struct stat status;
    if (fstat(work, &status) != 0 || status.st_uid != geteuid()) {
        close(work);
        return complain(store_name,
                        "another user's conversion is unfinished: that user must run "
                        "it again, or remove %s",
                        work_name(store));
    }
    obey_note(store, work);
    if (!finish_links(store, store_name, work)) {
        close(work);
        return false;
    }
    return remove_work_directory(store, work) ||
           complain(store_name, "cannot remove %s: %s", work_name(store), strerror(errno));
}
