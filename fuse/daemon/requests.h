/* The handlers of the kernel's requests, by file. */
#ifndef BWZFS_REQUESTS_H
#define BWZFS_REQUESTS_H

#include <errno.h>

#include "inode/inode.h"
#include "nodes/kernel.h"
#include "options/options.h"

static inline const struct options *options_of(fuse_req_t request)
{
    return fuse_req_userdata(request);
}

/* EROFS or 0. The kernel's own flag is not enough: a remount can clear it without telling us. */
static inline int refuse_change(fuse_req_t request)
{
    return options_of(request)->read_only ? EROFS : 0;
}

/* Each adds its handlers. */
void add_attribute_handlers(struct fuse_lowlevel_ops *handlers);
void add_creation_handlers(struct fuse_lowlevel_ops *handlers);
void add_directory_handlers(struct fuse_lowlevel_ops *handlers);
void add_lookup_handlers(struct fuse_lowlevel_ops *handlers);
void add_opening_handlers(struct fuse_lowlevel_ops *handlers);
void add_reading_handlers(struct fuse_lowlevel_ops *handlers);
void add_renaming_handlers(struct fuse_lowlevel_ops *handlers);
void add_writing_handlers(struct fuse_lowlevel_ops *handlers);
void add_xattr_handlers(struct fuse_lowlevel_ops *handlers);

/* The functions that return int give 0 or an errno. */

/* attributes.c. Those of any inode, before the second applies uid=, gid= and umask=. */
int get_attributes(struct inode *inode, struct stat *status);
void apply_overrides(const struct options *options, struct stat *status);

/* After a request has changed an inode, or its names; see reveal_change. Accepts NULL. */
void note_users_change(struct node *node);

/* lookup.c. An entry holds a reference to its node, which reply_entry passes on. The moment is the
 * watches', from before the directory was looked at. */
int make_entry(fuse_req_t request, struct dentry dentry, uint64_t moment,
               struct fuse_entry_param *entry);
int look_up_entry(fuse_req_t request, struct dentry dentry, uint64_t moment,
                  struct fuse_entry_param *entry);
void reply_entry(fuse_req_t request, int error, const struct fuse_entry_param *entry);
bool is_reserved_name(const struct node *parent, const char *name);

/* As look_up_entry, and in the directory's packs too. */
int look_up_anywhere(fuse_req_t request, struct dentry dentry, uint64_t moment,
                     struct fuse_entry_param *entry);

/* As refuse_change, and EPERM for a name that the store needs for itself. */
int refuse_new_name(fuse_req_t request, const struct node *parent, const char *name);

/* The kernel has given up `count` lookups, or has never heard of one. */
void forget_node(struct node *node, uint64_t count);

/* directory.c */
void close_all_directories(void);

/* opening.c: a handle's `fh` tells who has opened it for writing, if anyone has. */
#define READING_HANDLE UINT64_MAX
#define PACKED_HANDLE (UINT64_MAX - 1) /* for reading too; see open_packed */
enum { HANDLE_USER_SHIFT = 32 };
int open_handle(fuse_req_t request, struct inode *inode, struct fuse_file_info *handle);

void close_handle(struct inode *inode, int flags);

/* Before a change to an inode: as refuse_change, and then extract_inode. */
int prepare_change(fuse_req_t request, struct inode *inode, bool empties);

/* Whether the caller may open it with these flags, by its mode of this instant. */
int check_access(fuse_req_t request, struct node *node, int flags);

/* writing.c */
int resize_file(fuse_req_t request, struct inode *inode, uint64_t size, bool is_open);

/* Takes the set-id bits that the caller's write to a file with these attributes would. */
int drop_set_id_bits(fuse_req_t request, struct inode *inode, const struct stat *status);

/* xattrs.c. A value or a list of names is for a buffer of `size`; with a `length` of -1 it is
 * errno. */
void reply_xattr(fuse_req_t request, const char *value, ssize_t length, size_t size);
bool may_list_xattr(fuse_req_t request, const char *name);

/* reading.c: notes that the kernel has these bytes of the content in its pages. */
void note_cached(struct inode *inode, const char *bytes, size_t size, off_t offset);

#endif
