/* The files of a store. They are reached through descriptors, so that no link is ever followed, and
 * no name is trusted twice. */
#ifndef BWZFS_BACKING_H
#define BWZFS_BACKING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>
#include <sys/types.h>

#include "common/descriptors.h"
#include "common/packs.h"
#include "common/xattrs.h"

/* In a store's root while --pack or --unpack is at work. The mount does not show them. In a solid
 * store the first name is the mark's. */
#define WORK_DIRECTORY SOLID_MARK
#define SOLID_WORK_DIRECTORY PACK_PREFIX "work"

bool is_work_name(const char *name);

#define ACL_FOR_CHILDREN "system.posix_acl_default"
#define CAPABILITIES "security.capability"

enum { SET_ID_BITS = S_ISUID | S_ISGID };

/* An O_PATH descriptor of one directory entry, be it a link. */
int open_entry(int directory, const char *name);

/* An inode's attributes, and the time of its birth, which tells it from an earlier one of its
 * number.
 */
struct status {
    struct stat stat;
    uint64_t birth;                       /* in nanoseconds; 0 if the filesystem does not say */
    bool is_mount_root, knows_mount_root; /* the second from Linux 5.8 on */
};

/* Of a directory entry, or with "" of the descriptor itself. Sets errno if it fails. */
bool read_status(int directory, const char *name, struct status *status);

/* openat, which leaves the access time alone if we have the right to. */
int open_quietly(int directory, const char *path, int flags);

/* Opens a regular file with O_RDONLY or O_RDWR, and perhaps O_NONBLOCK, without touching its access
 * time. Even stat needs to read a file, and appending does too; so if the file is ours but its mode
 * forbids that, the mode is widened for a moment. */
int open_backing(int path_fd, int access);

/* The same for reading, by a name that has just been seen to be a regular file. It never waits. The
 * caller must check that it has got that file. */
int open_backing_entry(int directory, const char *name);

/* renameat, which replaces nothing where the filesystem can promise that. */
int rename_to_new_name(int from_directory, const char *from, int to_directory, const char *to);

/* fsync, for a directory's O_PATH descriptor. Sets errno if it fails. */
bool sync_directory(int directory);

/* Has the kernel start reading the first and last page of a regular file. */
void request_ends(int directory, const char *name);

enum backing_kind {
    BACKING_PLAIN,
    BACKING_FRAMES, /* from the command line; plain, too, unless it is expanded */
    BACKING_STORE,  /* an empty file is one */
};

/* Sets errno if it fails. */
bool classify_backing(int fd, enum backing_kind *kind);

/* The content of a plain file or a store file, if that is sound and could be packed by its size.
 * Free it whatever the result. `cache` may be NULL. */
bool read_small_content(int fd, BWZ_Cache *cache, struct contents *content);

/* What the kernel strips from a file when it is written. */
struct privileges {
    mode_t mode;
    ssize_t capabilities_size;
    char capabilities[64];
};

/* Returns whether the file has any. */
bool save_privileges(int fd, struct privileges *privileges);
void restore_privileges(int fd, const struct privileges *privileges);

/* The errno for a library error. */
int errno_of(size_t result);

#endif
