/* The handlers of the kernel's requests, by file. */
#ifndef BWZFS_REQUESTS_H
#define BWZFS_REQUESTS_H

#include <fuse_lowlevel.h>

#include "nodes.h"
#include "options.h"

/* How long the kernel may trust a name or attributes. Short, so that a change made directly in the
 * store, such as a new archive under a read-only mount, soon shows. */
#define TRUST_SECONDS 1.0

static inline const struct options *options_of(fuse_req_t request)
{
    return fuse_req_userdata(request);
}

static inline struct node *node_of(fuse_ino_t id)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel hands back the number we gave it. */
    return id == FUSE_ROOT_ID ? root_node() : (struct node *)(uintptr_t)id;
}

/* Each adds its handlers. */
void add_attribute_handlers(struct fuse_lowlevel_ops *handlers);
void add_creation_handlers(struct fuse_lowlevel_ops *handlers);
void add_data_handlers(struct fuse_lowlevel_ops *handlers);
void add_directory_handlers(struct fuse_lowlevel_ops *handlers);
void add_renaming_handlers(struct fuse_lowlevel_ops *handlers);
void add_xattr_handlers(struct fuse_lowlevel_ops *handlers);

/* directory.c. These return 0 or an errno. An entry holds a reference for the kernel. */
int make_entry(struct node *parent, int parent_fd, const char *name, bool is_expanded,
               struct fuse_entry_param *entry);
void reply_entry(fuse_req_t request, int error, const struct fuse_entry_param *entry);
bool is_reserved_name(const struct node *parent, const char *name);
void close_all_directories(void);

/* data.c */
int open_handle(struct node *node, struct fuse_file_info *handle);
int resize_file(struct node *node, uint64_t size, bool is_open);

#endif
