#include "nodes.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backing.h"

/* A directory entry of a node. It holds a reference to the parent. */
struct name {
    struct node *parent;
    struct name *next;
    char text[];
};

/* The lock is the innermost one, and is never held while content is read or written. */
struct node_table {
    pthread_mutex_t lock;
    void *by_identity; /* a tsearch tree */
    struct node root;
    TAILQ_HEAD(, node) closable; /* with a descriptor that nobody uses; the oldest first */
    size_t closable_count, closable_limit;
};

static struct node_table table = {.lock = PTHREAD_MUTEX_INITIALIZER};

void nodes_init(int store, size_t descriptor_limit)
{
    struct stat status = {0};
    fstat(store, &status);
    table.root = (struct node){.device = status.st_dev,
                               .inode = status.st_ino,
                               .type = S_IFDIR,
                               .references = UINT64_MAX / 2,
                               .fd = store,
                               .fd_users = 1};
    content_init(&table.root.content);
    TAILQ_INIT(&table.closable);
    table.closable_limit = descriptor_limit;
}

struct node *root_node(void)
{
    return &table.root;
}

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

/* The type is part of the identity: someone may change the store behind us, and numbers get reused.
 */
static int compare_nodes(const void *left, const void *right)
{
    const struct node *a = left, *b = right;
    if (a->inode != b->inode)
        return ORDER(a->inode, b->inode);
    if (a->device != b->device)
        return ORDER(a->device, b->device);
    return a->type != b->type ? ORDER(a->type, b->type) : ORDER(a->is_expanded, b->is_expanded);
}

static struct node identity_of(const struct stat *status, bool is_expanded)
{
    return (struct node){.device = status->st_dev,
                         .inode = status->st_ino,
                         .type = status->st_mode & S_IFMT,
                         .is_expanded = is_expanded,
                         .fd = -1};
}

static struct node *find(const struct node *identity)
{
    struct node *const *found = tfind(identity, &table.by_identity, compare_nodes);
    return found ? *found : NULL;
}

static void set_closable(struct node *node, bool is_closable)
{
    if (node->is_closable) {
        TAILQ_REMOVE(&table.closable, node, closable_link);
        table.closable_count--;
    }
    node->is_closable = is_closable;
    if (is_closable) {
        TAILQ_INSERT_TAIL(&table.closable, node, closable_link);
        table.closable_count++;
    }
}

static void update_closable(struct node *node)
{
    set_closable(node, node->fd >= 0 && node->fd_users == 0 && node->names);
    while (table.closable_count > table.closable_limit) {
        struct node *oldest = TAILQ_FIRST(&table.closable);
        set_closable(oldest, false);
        close(oldest->fd);
        oldest->fd = -1;
    }
}

static struct name **find_name(struct node *node, const struct node *parent, const char *text)
{
    struct name **link = &node->names;
    while (*link && ((*link)->parent != parent || strcmp((*link)->text, text) != 0))
        link = &(*link)->next;
    return link;
}

static bool is_at_or_above(const struct node *node, const struct node *below)
{
    while (below != node && below->names)
        below = below->names->parent;
    return below == node;
}

/* A directory has one name. The one that it had before is returned in `dropped`. */
static bool add_name(struct node *node, struct node *parent, const char *text,
                     struct name **dropped)
{
    if (*find_name(node, parent, text))
        return true;
    if (S_ISDIR(node->type) && is_at_or_above(node, parent))
        return false;
    const size_t size = strlen(text) + 1;
    struct name *name = malloc(sizeof *name + size);
    if (!name)
        return false;
    *name = (struct name){parent, S_ISDIR(node->type) ? NULL : node->names};
    memcpy(name->text, text, size);
    if (S_ISDIR(node->type))
        *dropped = node->names;
    node->names = name;
    parent->references++;
    update_closable(node);
    return true;
}

static void free_names(struct name *name)
{
    while (name) {
        struct name *next = name->next;
        node_release(name->parent, 1);
        free(name);
        name = next;
    }
}

static struct node *create(const struct node *identity)
{
    struct node *node = malloc(sizeof *node);
    if (!node)
        return NULL;
    *node = *identity;
    content_init(&node->content);
    if (tsearch(node, &table.by_identity, compare_nodes))
        return node;
    free(node);
    return NULL;
}

struct node *node_enter(struct node *parent, const char *name, const struct stat *status,
                        bool is_expanded)
{
    const struct node identity = identity_of(status, is_expanded);
    struct name *dropped = NULL;
    pthread_mutex_lock(&table.lock);
    struct node *node = find(&identity);
    if (!node)
        node = create(&identity);
    if (node)
        node->references++;
    const bool named = node && add_name(node, parent, name, &dropped);
    pthread_mutex_unlock(&table.lock);
    free_names(dropped);
    if (node && !named)
        node_release(node, 1);
    return named ? node : NULL;
}

struct node *node_find(const struct stat *status)
{
    const struct node identity = identity_of(status, false);
    pthread_mutex_lock(&table.lock);
    struct node *node = find(&identity);
    if (node)
        node->references++;
    pthread_mutex_unlock(&table.lock);
    return node;
}

void node_retain(struct node *node)
{
    pthread_mutex_lock(&table.lock);
    node->references++;
    pthread_mutex_unlock(&table.lock);
}

ino_t shown_inode(dev_t device, ino_t inode)
{
    /* Numbers on another filesystem inside the store would collide with those of the store's own.
     */
    return inode ^ (ino_t)((device ^ table.root.device) * 0x9E3779B97F4A7C15U >> 48 << 47);
}

void node_release(struct node *node, uint64_t count)
{
    pthread_mutex_lock(&table.lock);
    /* Closing content can write to the backing file. Until that is over the node must stay in the
     * table, or a lookup would make a second one for the same file. */
    while (node->references == count && content_is_open(&node->content)) {
        pthread_mutex_unlock(&table.lock);
        content_close_if_idle(node);
        pthread_mutex_lock(&table.lock);
    }
    node->references -= count;
    const bool is_dead = node->references == 0;
    if (is_dead) {
        tdelete(node, &table.by_identity, compare_nodes);
        set_closable(node, false);
    }
    pthread_mutex_unlock(&table.lock);
    if (!is_dead)
        return;
    if (node->fd >= 0)
        close(node->fd);
    free_names(node->names);
    free(node);
}

/* Opens the node through one of its names. The parents have descriptors, or can get them. */
static bool open_by_name(struct node *node, const struct name *name)
{
    const int fd = open_entry(name->parent->fd, name->text);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0) {
        errno = errno == ENOENT ? ESTALE : errno;
    } else {
        const struct node identity = identity_of(&status, node->is_expanded);
        node->fd = compare_nodes(node, &identity) == 0 ? fd : -1;
        errno = ESTALE;
    }
    if (fd >= 0 && node->fd < 0)
        close(fd);
    return node->fd >= 0;
}

/* From the nearest ancestor that has a descriptor downwards: a loop, since trees can be deep. */
static bool reopen_directory(struct node *directory)
{
    while (directory->fd < 0) {
        struct node *top = directory;
        while (top->names && top->names->parent->fd < 0)
            top = top->names->parent;
        errno = ESTALE;
        if (!top->names || !open_by_name(top, top->names))
            return false;
        update_closable(top);
    }
    update_closable(directory);
    return true;
}

int node_open(struct node *node)
{
    pthread_mutex_lock(&table.lock);
    errno = ESTALE;
    for (const struct name *name = node->names; name && node->fd < 0; name = name->next)
        if (reopen_directory(name->parent))
            open_by_name(node, name);
    const int fd = node->fd;
    node->fd_users += fd >= 0;
    set_closable(node, false);
    pthread_mutex_unlock(&table.lock);
    return fd;
}

void node_close(struct node *node)
{
    const int error = errno;
    pthread_mutex_lock(&table.lock);
    node->fd_users--;
    update_closable(node);
    pthread_mutex_unlock(&table.lock);
    errno = error;
}

void node_rename(struct node *node, struct node *parent, const char *name, struct node *new_parent,
                 const char *new_name)
{
    pthread_mutex_lock(&table.lock);
    struct name **link = find_name(node, parent, name), *old = *link, *dropped = NULL;
    if (old) {
        *link = old->next;
        old->next = NULL;
    }
    /* If there is no memory for the new name, the node keeps its descriptor instead. */
    if (new_parent)
        add_name(node, new_parent, new_name, &dropped);
    pthread_mutex_unlock(&table.lock);
    free_names(old);
    free_names(dropped);
}

void node_path(const struct node *node, char *path, size_t size)
{
    char *start = path + size - 1;
    *start = '\0';
    pthread_mutex_lock(&table.lock);
    for (; node->names; node = node->names->parent) {
        const size_t length = strlen(node->names->text);
        if (length >= (size_t)(start - path))
            break;
        if (*start)
            *--start = '/';
        start = memcpy(start - length, node->names->text, length);
    }
    pthread_mutex_unlock(&table.lock);
    memmove(path, start, strlen(start) + 1);
}

static void close_content(const void *slot, VISIT visit, int depth)
{
    (void)depth;
    if (visit == postorder || visit == leaf)
        content_close_finally(*(struct node *const *)slot);
}

static void free_node(void *item)
{
    struct node *node = item;
    while (node->names) {
        struct name *name = node->names;
        node->names = name->next;
        free(name);
    }
    if (node->fd >= 0)
        close(node->fd);
    free(node);
}

void nodes_free_all(void)
{
    twalk(table.by_identity, close_content);
    tdestroy(table.by_identity, free_node);
    table.by_identity = NULL;
}
