/* The files of a store, reached through O_PATH descriptors so that no link is ever followed. */
#ifndef BWZFS_BACKING_H
#define BWZFS_BACKING_H

#include <stdbool.h>
#include <stddef.h>

/* In a store's root while --pack or --unpack is at work. The mount does not show it. */
#define WORK_DIRECTORY ".bwzfs-converting"

#define ACL_OF_ACCESS "system.posix_acl_access"
#define ACL_FOR_CHILDREN "system.posix_acl_default"

/* A path to exactly the descriptor's inode, for calls that take no O_PATH descriptor. */
struct proc_path {
    char text[32];
};
struct proc_path proc_path(int fd);

/* An O_PATH descriptor of one directory entry, be it a link. */
int open_entry(int directory, const char *name);

/* Opens a regular file with O_RDONLY or O_RDWR, without touching its access time. Even stat needs
 * to read a file, and appending does too; so if the file is ours but its mode forbids that, the
 * mode is widened for a moment. */
int open_backing(int path_fd, int access);

/* Has the kernel start reading the first and last page of a regular file. */
void request_ends(int directory, const char *name);

enum backing_kind {
    BACKING_PLAIN,
    BACKING_FRAMES, /* from the command line; plain, too, unless it is expanded */
    BACKING_STORE,  /* an empty file is one */
};

/* Sets errno if it fails. */
bool classify_backing(int fd, enum backing_kind *kind);

/* The errno for a library error. */
int errno_of(size_t result);

#endif
