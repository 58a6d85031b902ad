#include "archive/requests.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "daemon/loop.h"
#include "daemon/requests.h"
#include "nodes/log.h"

#define FOR_EVER 1e9

enum { IO_SIZE = 4096, IMPLIED_MODE = 0755 };

struct mounted_archive mounted_archive;

static unsigned kernel_features;

static void handle_init(void *context, struct fuse_conn_info *connection)
{
    const struct options *options = context;
    connection->max_read = options->max_read;
    kernel_features = connection->capable;
    connection->want |= connection->capable & (FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_EXPORT_SUPPORT |
                                               (options->checks_modes ? FUSE_CAP_POSIX_ACL : 0));
    /* Attributes cost nothing here, so every listing has them. */
    connection->want &= ~(unsigned)(FUSE_CAP_READDIRPLUS_AUTO | FUSE_CAP_AUTO_INVAL_DATA);
}

static const struct entry *entry_of(fuse_ino_t id)
{
    return &mounted_archive.tree.entries[id];
}

/* NULL for an implied directory. */
static const BWZ_Member *member_of(fuse_ino_t id)
{
    return BWZ_Archive_member(mounted_archive.members, entry_of(id)->member);
}

/* NULL if it has no ACL. */
static const struct rights *rights_of(fuse_ino_t id)
{
    return member_of(id) ? mounted_archive.tree.rights[entry_of(id)->member] : NULL;
}

static struct stat status_of(fuse_req_t request, fuse_ino_t id)
{
    static const mode_t types[] = {
        [BWZ_member_file] = S_IFREG,        [BWZ_member_symbolicLink] = S_IFLNK,
        [BWZ_member_directory] = S_IFDIR,   [BWZ_member_characterDevice] = S_IFCHR,
        [BWZ_member_blockDevice] = S_IFBLK, [BWZ_member_fifo] = S_IFIFO};
    const struct stat *file = &mounted_archive.status;
    const BWZ_Member *member = member_of(id);
    struct stat status = {.st_ino = id,
                          .st_mode = S_IFDIR | IMPLIED_MODE,
                          .st_nlink = entry_of(id)->links,
                          .st_uid = file->st_uid,
                          .st_gid = file->st_gid,
                          .st_blksize = IO_SIZE,
                          .st_mtim = file->st_mtim};
    if (member) {
        const bool is_link = member->type == BWZ_member_symbolicLink;
        status.st_mode = types[member->type] | (is_link         ? ACCESSPERMS
                                                : rights_of(id) ? rights_of(id)->mode
                                                                : member->mode);
        status.st_uid = member->user;
        status.st_gid = member->group;
        status.st_rdev = makedev(member->deviceMajor, member->deviceMinor);
        status.st_size = (off_t)(is_link                   ? strlen(member->linkName)
                                 : S_ISREG(status.st_mode) ? member->size
                                                           : 0);
        status.st_blocks = (blkcnt_t)((member->end - member->dataOffset) / S_BLKSIZE);
        status.st_mtim = (struct timespec){member->seconds, member->nanoseconds};
    }
    status.st_atim = status.st_ctim = status.st_mtim;
    apply_overrides(options_of(request), &status);
    return status;
}

/* With NO_ENTRY, it says that there is none. */
static struct fuse_entry_param describe(fuse_req_t request, uint32_t number)
{
    struct fuse_entry_param entry = {.attr_timeout = FOR_EVER, .entry_timeout = FOR_EVER};
    if (number != NO_ENTRY) {
        entry.ino = entry_of(number)->inode;
        entry.attr = status_of(request, entry.ino);
    }
    return entry;
}

/* For a file handle, the kernel asks for "." or ".." of any number. */
static void handle_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    const struct tree *tree = &mounted_archive.tree;
    if (parent < ROOT_ENTRY || parent >= tree->count || entry_of(parent)->is_lost) {
        fuse_reply_err(request, ESTALE);
        return;
    }
    const uint32_t number = strcmp(name, ".") == 0 ? (uint32_t)parent
                            : strcmp(name, "..") == 0
                                ? entry_of(parent)->parent
                                : find_entry(tree, (uint32_t)parent, name, strlen(name));
    const struct fuse_entry_param entry = describe(request, number);
    fuse_reply_entry(request, &entry);
}

static void handle_getattr(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    (void)handle;
    const struct stat status = status_of(request, id);
    fuse_reply_attr(request, &status, FOR_EVER);
}

/* The kernel asks only if it does not check modes itself. Whoever has mounted may then read all,
 * but run only what is marked as a program. */
static void handle_access(fuse_req_t request, fuse_ino_t id, int wanted)
{
    const mode_t mode = status_of(request, id).st_mode;
    const bool can_execute = S_ISDIR(mode) || (mode & (S_IXUSR | S_IXGRP | S_IXOTH));
    fuse_reply_err(request, (wanted & X_OK) && !can_execute ? EACCES : 0);
}

static void handle_readlink(fuse_req_t request, fuse_ino_t id)
{
    const char *target = member_of(id)->linkName;
    if (strlen(target) < PATH_MAX)
        fuse_reply_readlink(request, target);
    else
        fuse_reply_err(request, ENAMETOOLONG);
}

/* The kernel takes ENOSYS for success, and sends no more. */
static void reply_open(fuse_req_t request, struct fuse_file_info *handle, unsigned feature)
{
    handle->keep_cache = handle->cache_readdir = true;
    if ((kernel_features & feature) && !options_of(request)->admits_root)
        fuse_reply_err(request, ENOSYS);
    else
        fuse_reply_open(request, handle);
}

static void handle_open(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    (void)id;
    reply_open(request, handle, FUSE_CAP_NO_OPEN_SUPPORT);
}

static void handle_opendir(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    (void)id;
    reply_open(request, handle, FUSE_CAP_NO_OPENDIR_SUPPORT);
}

/* An offset in a listing is one of these, or else stands for the next entry's number. */
enum { AT_DOT, AT_DOTS, AT_CHILDREN };

static off_t offset_of(uint32_t next)
{
    return AT_CHILDREN + 1 + (off_t)next;
}

/* Moves `*offset` on. Returns NO_ENTRY at the end, and for an offset that we never gave. */
static uint32_t next_listed(fuse_ino_t id, off_t *offset, char name[NAME_MAX + 1])
{
    if (*offset == AT_DOT || *offset == AT_DOTS) {
        snprintf(name, NAME_MAX + 1, "%s", *offset == AT_DOT ? "." : "..");
        return (*offset)++ == AT_DOT ? (uint32_t)id : entry_of(id)->parent;
    }
    const uint64_t number = *offset == AT_CHILDREN ? entry_of(id)->first_child
                                                   : (uint64_t)*offset - (uint64_t)offset_of(0);
    if (number <= ROOT_ENTRY || number >= mounted_archive.tree.count ||
        entry_of(number)->parent != id || entry_of(number)->is_lost)
        return NO_ENTRY;
    const struct entry *entry = entry_of(number);
    *(char *)mempcpy(name, entry->name, entry->name_length) = '\0';
    *offset = offset_of(entry->next_sibling);
    return (uint32_t)number;
}

static void list(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset, bool with_attributes)
{
    char *bytes = malloc(size), name[NAME_MAX + 1];
    size_t used = 0;
    for (uint32_t number; bytes && (number = next_listed(id, &offset, name)) != NO_ENTRY;) {
        const struct fuse_entry_param entry = describe(request, number);
        const size_t room = size - used;
        const size_t needed =
            with_attributes
                ? fuse_add_direntry_plus(request, bytes + used, room, name, &entry, offset)
                : fuse_add_direntry(request, bytes + used, room, name, &entry.attr, offset);
        if (needed > room)
            break;
        used += needed;
    }
    if (bytes)
        fuse_reply_buf(request, bytes, used);
    else
        fuse_reply_err(request, ENOMEM);
    free(bytes);
}

static void handle_readdir(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                           struct fuse_file_info *handle)
{
    (void)handle;
    list(request, id, size, offset, false);
}

static void handle_readdirplus(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                               struct fuse_file_info *handle)
{
    (void)handle;
    list(request, id, size, offset, true);
}

static void reply_failure(fuse_req_t request, fuse_ino_t id, size_t result)
{
    static _Atomic fuse_ino_t last_logged;
    fuse_reply_err(request, atomic_exchange(&last_logged, id) == id
                                ? errno_of(result)
                                : log_failure_of(member_of(id)->path, "cannot read", result));
}

static void handle_read(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                        struct fuse_file_info *handle)
{
    (void)handle;
    if (member_of(id)->size > SLOW_CONTENT_SIZE)
        loop_expect_delay();
    char *bytes = malloc(size + 1);
    const size_t result =
        bytes ? BWZ_Archive_pread(mounted_archive.members, mounted_archive.reader,
                                  entry_of(id)->member, bytes, size, (uint64_t)offset)
              : BWZ_ERROR_RESULT(BWZ_error_memory_allocation);
    if (BWZ_isError(result))
        reply_failure(request, id, result);
    else
        fuse_reply_buf(request, bytes, result);
    free(bytes);
}

static void handle_lseek(fuse_req_t request, fuse_ino_t id, off_t offset, int whence,
                         struct fuse_file_info *handle)
{
    (void)handle;
    const uint64_t size = member_of(id)->size;
    uint64_t found = (uint64_t)offset;
    for (BWZ_Extent extent; found < size; found = extent.end) {
        const size_t result = BWZ_Archive_extent(mounted_archive.members, mounted_archive.reader,
                                                 entry_of(id)->member, found, &extent);
        if (BWZ_isError(result)) {
            reply_failure(request, id, result);
            return;
        }
        if ((extent.kind == BWZ_extent_hole) == (whence == SEEK_HOLE))
            break;
    }
    if ((uint64_t)offset >= size || (found >= size && whence != SEEK_HOLE))
        fuse_reply_err(request, ENXIO);
    else
        fuse_reply_lseek(request, (off_t)found);
}

/* The ACLs, and then the member's own. One that is not shown has an empty name. */
static BWZ_Xattr xattr_of(fuse_ino_t id, size_t index)
{
    const struct rights *rights = rights_of(id);
    if (index < ACL_KINDS) {
        const struct contents acl = rights ? rights->acls[index] : (struct contents){0};
        return (BWZ_Xattr){acl.size > 0 ? acl_names[index] : "", acl.bytes, acl.size};
    }
    BWZ_Xattr xattr = member_of(id)->xattrs[index - ACL_KINDS];
    for (enum acl_kind kind = 0; kind < ACL_KINDS; kind++)
        xattr.name = strcmp(xattr.name, acl_names[kind]) == 0 ? "" : xattr.name;
    return xattr;
}

static size_t xattr_count(fuse_ino_t id)
{
    return member_of(id) ? ACL_KINDS + member_of(id)->xattrCount : 0;
}

static void handle_getxattr(fuse_req_t request, fuse_ino_t id, const char *name, size_t size)
{
    for (size_t i = 0; i < xattr_count(id); i++) {
        const BWZ_Xattr xattr = xattr_of(id, i);
        if (strcmp(xattr.name, name) == 0) {
            reply_xattr(request, xattr.value, (ssize_t)xattr.size, size);
            return;
        }
    }
    fuse_reply_err(request, ENODATA);
}

static void handle_listxattr(fuse_req_t request, fuse_ino_t id, size_t size)
{
    const size_t count = xattr_count(id);
    size_t length = 0;
    for (size_t i = 0; i < count; i++)
        length += strlen(xattr_of(id, i).name) + 1;
    char *names = malloc(length + 1), *next = names;
    for (size_t i = 0; names && i < count; i++) {
        const char *name = xattr_of(id, i).name;
        if (*name && may_list_xattr(request, name))
            next = stpcpy(next, name) + 1;
    }
    reply_xattr(request, names, names ? next - names : -1, size);
    free(names);
}

static void handle_statfs(fuse_req_t request, fuse_ino_t id)
{
    (void)id;
    const struct tree *tree = &mounted_archive.tree;
    fuse_reply_statfs(request, &(struct statvfs){.f_bsize = IO_SIZE,
                                                 .f_frsize = IO_SIZE,
                                                 .f_blocks = tree->content_size / IO_SIZE + 1,
                                                 .f_files = tree->count - 1,
                                                 .f_namemax = NAME_MAX});
}

const struct fuse_lowlevel_ops archive_handlers = {
    .init = handle_init,
    .lookup = handle_lookup,
    .getattr = handle_getattr,
    .access = handle_access,
    .readlink = handle_readlink,
    .open = handle_open,
    .opendir = handle_opendir,
    .readdir = handle_readdir,
    .readdirplus = handle_readdirplus,
    .read = handle_read,
    .lseek = handle_lseek,
    .getxattr = handle_getxattr,
    .listxattr = handle_listxattr,
    .statfs = handle_statfs,
};
