/* The inodes that the kernel knows, and descriptors for them.
 *
 * There can be far more inodes than descriptors, and a descriptor keeps a deleted file's space. So
 * a node remembers its names, and is opened again, relative to a parent, when it is needed; only
 * a limited number stay open. What a name leads to is checked to be the same inode. A
 * node with no name left keeps its descriptor: that is what keeps an unlinked file alive. */
#ifndef BWZFS_NODES_NODES_H
#define BWZFS_NODES_NODES_H

#include <dirent.h>
#include <stdint.h>
#include <sys/queue.h>

#include "common/numbers.h"
#include "store/backing.h"
#include "store/filesystem.h"

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

static inline bool is_same_time(struct timespec a, struct timespec b)
{
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

struct name;

struct identity {
    dev_t device;
    ino_t inode;
    uint64_t twin; /* not 0 for a name that shares its number with others, but not its content */
    mode_t type;
    bool is_expanded;
};

struct node {
    /* These never change, but for a file that an overlay copies up, or that leaves its pack. */
    struct identity identity;
    uint64_t birth;
    uint32_t generation; /* tells it from earlier nodes at this address, for file handles */
    struct filesystem filesystem;
    /* It lies on another mount than the store's root, which a descriptor would keep busy. */
    _Atomic bool is_foreign;
    /* Under the table's lock: */
    uint64_t references; /* the kernel's lookups, its children's names, and passing users */
    uint64_t lookups;    /* the first of those */
    struct name *names;
    uint32_t renamings;
    int fd; /* of any kind, or -1 */
    unsigned fd_users;
    bool is_closable;
    bool is_listed; /* it is the node of its identity; not so once another inode has its number */
    bool is_kept;   /* it holds a reference to itself while it has a name */
    struct node *next_in_bucket;
    TAILQ_ENTRY(node) closable_link;
    LIST_ENTRY(node) link;
};

/* Those that are open while nobody uses them. */
enum spare_kind { SPARE_DIRECTORIES, SPARE_FILES, SPARE_KINDS };

struct node_settings {
    /* How many stay open while not in use. An open file can be read after it has lost its name. */
    size_t spare_directories, spare_files;
    bool keeps_nodes; /* so that file handles stay valid */
    /* A higher layer keeps its own state behind each node. */
    size_t node_size;
    void (*prepare)(struct node *node), (*finish)(struct node *node);
    /* A name has been found to lead elsewhere, and is no longer the node's. */
    void (*on_stale_name)(const struct node *parent, const char *name);
};

/* Sets errno if it fails. */
bool nodes_init(int store, const struct node_settings *settings);
void nodes_free_all(void);

struct node *root_node(void);

/* The inode number that the mount shows. Ours fit in 53 bits, and so in a double. */
ino_t shown_inode(dev_t device, ino_t inode);

/* Puts that number into a backing file's status, and the change time that was kept for it. */
void apply_kept(struct stat *status);

/* For as long as the mount lasts, the inode of this status shows that number; and that change time,
 * until it gets another, or the third call says that the user has changed it. */
void keep_number(const struct stat *status, ino_t shown);
void keep_change_time(const struct stat *status, struct timespec shown);
void forget_change_time(const struct node *node);

/* A directory entry whose status has just been read. */
struct dentry {
    struct node *parent;
    int directory; /* the parent's descriptor */
    const char *name;
    const struct status *status;
    bool is_expanded;
    uint64_t twin; /* not 0 for a packed file, whose status is made up */
};

/* These give a node with one more reference, or NULL. */

/* Finds or makes it, and notes the name. Sets errno if it fails. */
struct node *node_enter(const struct dentry *dentry);
struct node *node_find(const struct dentry *dentry);
struct node *node_parent(const struct node *node);

/* For an address out of a file handle, which can be anything. Only with `keeps_nodes`. */
struct node *node_at(uintptr_t address);

/* A guess, from a directory's listing: the one of this number and type in `parent`. */
struct node *node_beside(const struct node *parent, ino_t inode, mode_t type);

/* Each in turn. */
struct node *node_next_spare(enum spare_kind kind);

bool node_is_at(const struct node *node, int directory, const char *name);

/* No lock is held during a visit. */
typedef void name_visitor(struct node *node, struct node *parent, const char *name);
void node_visit_names(struct node *node, name_visitor *visit);

ino_t node_number(const struct node *node);

void node_retain(struct node *node);
void node_release(struct node *node);

/* For one whose `finish` has not returned. Fails if it is dying. */
bool node_try_retain(struct node *node);

/* Whether the kernel has it, or is about to. */
bool node_is_lent(const struct node *node);

/* Makes one of the caller's references a lookup of the kernel's. */
void node_lend(struct node *node);

/* Makes `count` lookups one reference of the caller's. Returns whether they were the last. */
bool node_reclaim(struct node *node, uint64_t count);

/* A descriptor, valid until node_close, which keeps errno. Returns -1, with errno, if it fails. The
 * time that it takes grows with the node's depth, and holds up no other thread. */
int node_open(struct node *node);
void node_close(struct node *node);

size_t node_spare_count(enum spare_kind kind);

/* Closes its descriptor, if that is spare, or if it has no name and nobody has it. */
void node_shut(struct node *node);

/* A descriptor of its own for reading a directory, and a stream that leaves its access time alone.
 * `flags` is 0 or O_NOATIME. They set errno if they fail. */
int node_open_directory(struct node *node, int flags);
DIR *node_list(struct node *node);

/* As node_open, for a caller who has a descriptor already, and hands it over. The result is another
 * one if the node was open. */
int node_open_with(struct node *node, int fd);

/* After the store has changed, for a node that is held open. With no new parent the name is gone.
 */
void node_rename(struct node *node, struct node *parent, const char *name, struct node *new_parent,
                 const char *new_name);

/* For a packed file, which has no descriptor. The first is for when it is deleted. After the second
 * it is the real file of that status. */
void node_lose_name(struct node *node, struct node *parent, const char *name);
void node_become(struct node *node, const struct status *status);

/* A path from the store's root, for messages. Its start is cut off if it does not fit. */
void node_path(const struct node *node, char *path, size_t size);

#endif
