/* The inodes that the kernel knows, and descriptors for them.
 *
 * There can be far more inodes than descriptors. So a node remembers its names, and its descriptor
 * is opened again, relative to a parent's, when it has been closed to make room. A node with no
 * name left keeps its descriptor: that is what keeps an unlinked file alive. */
#ifndef BWZFS_NODES_H
#define BWZFS_NODES_H

#include <pthread.h>
#include <stdint.h>
#include <sys/queue.h>
#include <sys/stat.h>

#include "content.h"

struct name;

struct node {
    dev_t device;
    ino_t inode;
    mode_t type;
    bool is_expanded;
    /* Under the table's lock: */
    uint64_t references; /* the kernel's lookups, its children's names, and passing users */
    struct name *names;
    int fd; /* O_PATH, or -1 */
    unsigned fd_users;
    bool is_closable;
    TAILQ_ENTRY(node) closable_link;
    /* Under its own locks: */
    struct content content;
};

void nodes_init(int store, size_t descriptor_limit);
void nodes_free_all(void);

struct node *root_node(void);

/* The inode number that the mount shows. It is the same after remounting. */
ino_t shown_inode(dev_t device, ino_t inode);

/* The node of a directory entry whose status has just been read, with one more reference. NULL if
 * memory is short. */
struct node *node_enter(struct node *parent, const char *name, const struct stat *status,
                        bool is_expanded);

/* The node of this inode, if there is one, with one more reference. */
struct node *node_find(const struct stat *status);

void node_retain(struct node *node);
void node_release(struct node *node, uint64_t count);

/* An O_PATH descriptor, valid until node_close. Returns -1, with errno, if it fails. */
int node_open(struct node *node);
void node_close(struct node *node);

/* After the store has changed, for a node that is held open. With no new parent the name is gone.
 */
void node_rename(struct node *node, struct node *parent, const char *name, struct node *new_parent,
                 const char *new_name);

/* A path from the store's root, for messages. Its start is cut off if it does not fit. */
void node_path(const struct node *node, char *path, size_t size);

#endif
