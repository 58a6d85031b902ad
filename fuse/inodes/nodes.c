#include "inodes/nodes.h"

#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "inodes/lock_order.h"

/* A directory entry of a node. It holds a reference to the parent. */
struct name {
    struct node *parent;
    struct name *next;
    char text[];
};

/* The lock is never held across a system call. */
static struct {
    pthread_mutex_t lock;
    struct node_settings settings;
    struct node *root;
    void *by_identity, *by_address; /* tsearch trees; the second only with `keeps_nodes` */
    LIST_HEAD(, node) all;
    TAILQ_HEAD(, node) closable; /* directories with a descriptor that nobody uses; oldest first */
    size_t closable_count;
    uint32_t last_generation;
} table = {.lock = PTHREAD_MUTEX_INITIALIZER, .closable = TAILQ_HEAD_INITIALIZER(table.closable)};

static void lock_table(void)
{
    lock_mutex(&table.lock, RANK_NODES);
}

static void unlock_table(void)
{
    unlock_mutex(&table.lock, RANK_NODES);
}

/* ---- Identities ---- */

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

/* An identity is the first member of its node. */
static int compare_identities(const void *left, const void *right)
{
    const struct identity *a = left, *b = right;
    if (a->inode != b->inode)
        return ORDER(a->inode, b->inode);
    if (a->device != b->device)
        return ORDER(a->device, b->device);
    if (a->twin != b->twin)
        return ORDER(a->twin, b->twin);
    return a->type != b->type ? ORDER(a->type, b->type) : ORDER(a->is_expanded, b->is_expanded);
}

static int compare_addresses(const void *a, const void *b)
{
    return ORDER((uintptr_t)a, (uintptr_t)b);
}

static struct identity identity_of(const struct stat *status, bool is_expanded)
{
    return (struct identity){.device = status->st_dev,
                             .inode = status->st_ino,
                             .type = status->st_mode & S_IFMT,
                             .is_expanded = is_expanded};
}

static bool is_inode_of(const struct node *node, const struct status *status)
{
    const struct identity *identity = &node->identity;
    return identity->inode == status->stat.st_ino && identity->device == status->stat.st_dev &&
           identity->type == (status->stat.st_mode & S_IFMT) &&
           (!node->filesystem.keeps_birth || node->birth == status->birth);
}

static struct node *find(const struct identity *identity)
{
    struct node *const *found = tfind(identity, &table.by_identity, compare_identities);
    return found ? *found : NULL;
}

static void unlist(struct node *node)
{
    if (node && node->is_listed) {
        tdelete(node, &table.by_identity, compare_identities);
        node->is_listed = false;
    }
}

/* Whichever node had that identity stands for an inode that is gone. */
static bool list_as(struct node *node, struct identity identity)
{
    unlist(node);
    unlist(find(&identity));
    node->identity = identity;
    node->is_listed = tsearch(node, &table.by_identity, compare_identities) != NULL;
    return node->is_listed;
}

ino_t shown_inode(dev_t device, ino_t inode)
{
    /* Numbers on another filesystem inside the store would collide with those of the store's own.
     */
    return inode ^
           (ino_t)((device ^ table.root->identity.device) * 0x9E3779B97F4A7C15U >> 48 << 47);
}

/* ---- References and names ---- */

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

/* Returns false if that was the last reference: the node is then out of the table. */
static bool drop_reference(struct node *node)
{
    lock_table();
    assert(node->references > node->lookups);
    const bool lives = --node->references > 0;
    if (!lives) {
        assert(node->fd_users == 0);
        unlist(node);
        set_closable(node, false);
        LIST_REMOVE(node, link);
        if (table.settings.keeps_nodes)
            tdelete(node, &table.by_address, compare_addresses);
    }
    unlock_table();
    return lives;
}

/* Returns its names, with `rest` behind them. */
static struct name *free_node(struct node *node, struct name *rest)
{
    struct name **end = &node->names;
    while (*end)
        end = &(*end)->next;
    *end = rest;
    struct name *names = node->names;
    if (node->fd >= 0)
        close(node->fd);
    free(node);
    return names;
}

/* A parent may die with its child's name, and so on up: a loop, since trees can be deep. */
static void free_names(struct name *name)
{
    while (name) {
        struct name *next = name->next;
        if (!drop_reference(name->parent))
            next = free_node(name->parent, next);
        free(name);
        name = next;
    }
}

void node_retain(struct node *node)
{
    lock_table();
    node->references++;
    unlock_table();
}

void node_release(struct node *node)
{
    const int error = errno;
    if (!drop_reference(node))
        free_names(free_node(node, NULL));
    errno = error;
}

void node_lend(struct node *node)
{
    lock_table();
    node->lookups++;
    unlock_table();
}

bool node_reclaim(struct node *node, uint64_t count)
{
    lock_table();
    /* The kernel has the root without having looked it up. */
    count = count < node->lookups ? count : node->lookups;
    node->lookups -= count;
    node->references += 1 - count;
    const bool was_last = node->lookups == 0;
    unlock_table();
    return was_last;
}

static struct name **find_name(struct node *node, const struct node *parent, const char *text)
{
    struct name **link = &node->names;
    while (*link && ((*link)->parent != parent || strcmp((*link)->text, text) != 0))
        link = &(*link)->next;
    return link;
}

static struct name *take_name(struct node *node, struct name **link)
{
    struct name *name = *link;
    if (name) {
        *link = name->next;
        name->next = NULL;
        node->renamings++;
    }
    return name;
}

static bool is_at_or_above(const struct node *node, const struct node *below)
{
    while (below != node && below->names)
        below = below->names->parent;
    return below == node;
}

/* Returns 0 or an errno. A directory has one name; the one that it had is left in `dropped`. */
static int add_name(struct node *node, struct node *parent, const char *text, struct name **dropped)
{
    if (*find_name(node, parent, text))
        return 0;
    const bool is_directory = S_ISDIR(node->identity.type);
    /* Without another reference it has no children, which saves the walk for a new directory. */
    if (is_directory && node->references > 1 && is_at_or_above(node, parent))
        return ELOOP;
    const size_t size = strlen(text) + 1;
    struct name *name = malloc(sizeof *name + size);
    if (!name)
        return ENOMEM;
    if (is_directory)
        *dropped = take_name(node, &node->names);
    *name = (struct name){parent, node->names};
    memcpy(name->text, text, size);
    node->names = name;
    node->renamings++;
    parent->references++;
    if (table.settings.keeps_nodes && !node->is_kept) {
        node->is_kept = true;
        node->references++;
    }
    return 0;
}

void node_rename(struct node *node, struct node *parent, const char *name, struct node *new_parent,
                 const char *new_name)
{
    lock_table();
    assert(node->fd_users > 0);
    struct name *old = take_name(node, find_name(node, parent, name)), *dropped = NULL;
    /* If there is no memory for the new name, the node keeps its descriptor instead. */
    if (new_parent)
        add_name(node, new_parent, new_name, &dropped);
    if (node->is_kept && !node->names) {
        node->is_kept = false;
        node->references--;
    }
    unlock_table();
    free_names(old);
    free_names(dropped);
}

struct node *node_parent(const struct node *node)
{
    lock_table();
    struct node *parent = node->names ? node->names->parent : NULL;
    if (parent)
        parent->references++;
    unlock_table();
    return parent;
}

void node_path(const struct node *node, char *path, size_t size)
{
    char *start = path + size - 1;
    *start = '\0';
    lock_table();
    for (; node->names; node = node->names->parent) {
        const size_t length = strlen(node->names->text);
        if (length >= (size_t)(start - path))
            break;
        if (*start)
            *--start = '/';
        start = memcpy(start - length, node->names->text, length);
    }
    unlock_table();
    memmove(path, start, strlen(start) + 1);
}

/* ---- Descriptors ---- */

static int pin(struct node *node)
{
    node->fd_users++;
    set_closable(node, false);
    return node->fd;
}

/* Returns a descriptor to close, or -1. */
static int unpin(struct node *node)
{
    if (--node->fd_users > 0 || !node->names)
        return -1;
    if (S_ISDIR(node->identity.type)) {
        set_closable(node, true);
        if (table.closable_count <= table.settings.descriptor_limit)
            return -1;
        node = TAILQ_FIRST(&table.closable);
        set_closable(node, false);
    }
    const int fd = node->fd;
    node->fd = -1;
    return fd;
}

void node_close(struct node *node)
{
    const int error = errno;
    struct stat now;
    const bool may_have_moved = node->filesystem.copies_up && fstat(node->fd, &now) == 0;
    lock_table();
    if (may_have_moved && node->is_listed &&
        (now.st_ino != node->identity.inode || now.st_dev != node->identity.device))
        list_as(node, identity_of(&now, node->identity.is_expanded));
    const int unused = unpin(node);
    unlock_table();
    if (unused >= 0)
        close(unused);
    errno = error;
}

int node_open_with(struct node *node, int fd)
{
    lock_table();
    if (node->fd < 0)
        node->fd = fd;
    const int pinned = pin(node);
    unlock_table();
    if (pinned != fd)
        close(fd);
    return pinned;
}

enum step { STEP_OPENED, STEP_NEEDS_PARENT, STEP_AGAIN, STEP_FAILED };

/* With the lock held, which it lets go of. */
static enum step open_by_name(struct node *node)
{
    struct node *parent = node->names->parent;
    const uint32_t renamings = node->renamings;
    char text[NAME_MAX + 1] = "";
    strncat(text, node->names->text, NAME_MAX);
    parent->references++;
    const int directory = pin(parent);
    unlock_table();

    const int fd = open_entry(directory, text);
    struct status status;
    const int error = fd >= 0 && read_status(fd, "", &status) ? 0 : errno;
    node_close(parent);
    node_release(parent);

    lock_table();
    const bool is_found = fd >= 0 && error == 0 && is_inode_of(node, &status);
    const bool is_outrun = node->fd >= 0 || node->renamings != renamings;
    const bool is_stale = !is_found && !is_outrun && (error == 0 || error == ENOENT);
    /* Its last name stays, for messages. */
    struct name *stale = is_stale && node->names->next ? take_name(node, &node->names) : NULL;
    unlock_table();
    if (is_found) {
        node_open_with(node, fd);
        return STEP_OPENED;
    }
    if (fd >= 0)
        close(fd);
    const bool has_other_name = stale != NULL;
    free_names(stale);
    errno = is_stale ? ESTALE : error;
    return is_outrun || has_other_name ? STEP_AGAIN : STEP_FAILED;
}

/* Pins the node; or gives its parent, with a reference, if that must be opened first. */
static enum step try_to_open(struct node *node, struct node **parent)
{
    lock_table();
    enum step step = STEP_FAILED;
    if (node->fd >= 0) {
        pin(node);
        step = STEP_OPENED;
    } else if (node->names && node->is_listed) {
        *parent = node->names->parent;
        if ((*parent)->fd >= 0)
            return open_by_name(node);
        (*parent)->references++;
        step = STEP_NEEDS_PARENT;
    }
    unlock_table();
    errno = ESTALE;
    return step;
}

/* The ancestors that wait for their own parents, the highest last. */
struct ancestors {
    struct node **nodes;
    size_t count, capacity;
};

static bool push_ancestor(struct ancestors *ancestors, struct node *node)
{
    if (ancestors->count == ancestors->capacity) {
        const size_t capacity = 2 * ancestors->capacity + 16;
        struct node **nodes = reallocarray(ancestors->nodes, capacity, sizeof(struct node *));
        if (!nodes) {
            node_release(node);
            return false;
        }
        *ancestors = (struct ancestors){nodes, ancestors->count, capacity};
    }
    ancestors->nodes[ancestors->count++] = node;
    return true;
}

static void let_go(struct node *node)
{
    if (node) {
        node_close(node);
        node_release(node);
    }
}

/* Up to the nearest open ancestor, and down again; each stays open until its child is. */
int node_open(struct node *node)
{
    struct ancestors waiting = {0};
    struct node *held = NULL;
    enum step step;
    for (;;) {
        struct node *next = waiting.count > 0 ? waiting.nodes[waiting.count - 1] : node, *parent;
        step = try_to_open(next, &parent);
        if (step == STEP_NEEDS_PARENT && !push_ancestor(&waiting, parent))
            step = STEP_FAILED;
        if (step == STEP_FAILED || (step == STEP_OPENED && waiting.count == 0))
            break;
        if (step == STEP_OPENED) {
            let_go(held);
            held = waiting.nodes[--waiting.count];
        }
    }
    let_go(held);
    while (waiting.count > 0)
        node_release(waiting.nodes[--waiting.count]);
    free(waiting.nodes);
    return step == STEP_OPENED ? node->fd : -1;
}

/* ---- Finding and making nodes ---- */

static struct node *find_and_retain(const struct identity *identity, const struct status *status)
{
    lock_table();
    struct node *node = find(identity);
    if (node && !is_inode_of(node, status))
        node = NULL;
    if (node)
        node->references++;
    unlock_table();
    return node;
}

static uint64_t twin_number(const struct sighting *sighting)
{
    static const uint64_t fnv_prime = 0x100000001B3;
    uint64_t hash = (uintptr_t)sighting->parent;
    for (const char *byte = sighting->name; *byte; byte++)
        hash = (hash ^ (uint8_t)*byte) * fnv_prime;
    return hash | (uint64_t)1 << 63;
}

/* Whether a name with this node's number is a file of its own all the same. */
static bool is_twin_of(struct node *node, const struct sighting *sighting)
{
    lock_table();
    const bool is_known = *find_name(node, sighting->parent, sighting->name) != NULL;
    unlock_table();
    const int known = is_known ? -1 : node_open(node);
    if (known < 0)
        return false;
    const int sighted = open_entry(sighting->directory, sighting->name);
    const bool is_twin = sighted >= 0 && !share_inode(known, sighted);
    if (sighted >= 0)
        close(sighted);
    node_close(node);
    return is_twin;
}

/* Sets the identity that the node has, or would have. */
static struct node *identify(const struct sighting *sighting, struct identity *identity)
{
    const struct status *status = sighting->status;
    *identity = identity_of(&status->stat, sighting->is_expanded);
    if (!sighting->parent->filesystem.copies_up || !S_ISREG(identity->type) ||
        status->stat.st_nlink < 2)
        return find_and_retain(identity, status);
    struct identity own = *identity;
    own.twin = twin_number(sighting);
    struct node *node = find_and_retain(&own, status);
    if (node || !(node = find_and_retain(identity, status)) || !is_twin_of(node, sighting))
        return node;
    node_release(node);
    *identity = own;
    return NULL;
}

struct node *node_find(const struct sighting *sighting)
{
    struct identity identity;
    return identify(sighting, &identity);
}

bool node_is_known(const struct node *parent, ino_t inode)
{
    struct identity identity = {.device = parent->identity.device, .inode = inode, .type = S_IFREG};
    lock_table();
    bool is_known = find(&identity) != NULL;
    identity.is_expanded = true;
    is_known = is_known || find(&identity);
    unlock_table();
    return is_known;
}

static struct node *allocate(const struct status *status, struct filesystem filesystem)
{
    struct node *node = malloc(table.settings.node_size);
    if (!node)
        return NULL;
    *node = (struct node){.identity = identity_of(&status->stat, false),
                          .birth = status->birth,
                          .filesystem = filesystem,
                          .references = 1,
                          .fd = -1};
    table.settings.prepare(node);
    return node;
}

static struct filesystem filesystem_at(const struct sighting *sighting)
{
    const struct node *parent = sighting->parent;
    const int fd = sighting->status->stat.st_dev == parent->identity.device
                       ? -1
                       : open_entry(sighting->directory, sighting->name);
    if (fd < 0)
        return parent->filesystem;
    const struct filesystem filesystem = filesystem_of(fd);
    close(fd);
    return filesystem;
}

/* Another thread may have been quicker; its node is then the result. */
static struct node *create(const struct sighting *sighting, struct identity identity)
{
    struct node *made = allocate(sighting->status, filesystem_at(sighting));
    if (!made)
        return NULL;
    lock_table();
    struct node *node = find(&identity);
    if (node && is_inode_of(node, sighting->status)) {
        node->references++;
    } else if (list_as(made, identity)) {
        node = made;
        node->generation = ++table.last_generation;
        LIST_INSERT_HEAD(&table.all, node, link);
        /* Without memory for this, only its handles suffer. */
        if (table.settings.keeps_nodes)
            tsearch(node, &table.by_address, compare_addresses);
    } else {
        node = NULL;
    }
    unlock_table();
    if (node != made)
        free(made);
    return node;
}

struct node *node_enter(const struct sighting *sighting)
{
    struct identity identity;
    struct node *node = identify(sighting, &identity);
    if (!node && !(node = create(sighting, identity))) {
        errno = ENOMEM;
        return NULL;
    }
    struct name *dropped = NULL;
    lock_table();
    const int error = add_name(node, sighting->parent, sighting->name, &dropped);
    unlock_table();
    free_names(dropped);
    if (error != 0)
        node_release(node);
    errno = error;
    return error == 0 ? node : NULL;
}

struct node *node_at(uintptr_t address)
{
    lock_table();
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): it is only compared. */
    struct node *const *found = tfind((void *)address, &table.by_address, compare_addresses);
    struct node *node = found ? *found : NULL;
    if (node)
        node->references++;
    unlock_table();
    return node;
}

/* ---- The table ---- */

bool nodes_init(int store, const struct node_settings *settings)
{
    struct status status;
    table.settings = *settings;
    /* A handle from an earlier mount must not fit a node of this one. */
    if (getrandom(&table.last_generation, sizeof table.last_generation, GRND_NONBLOCK) < 0)
        table.last_generation = (uint32_t)getpid() << 16;
    if (!read_status(store, "", &status) || !(table.root = allocate(&status, filesystem_of(store))))
        return false;
    table.root->fd = store;
    table.root->fd_users = 1;
    return true;
}

struct node *root_node(void)
{
    return table.root;
}

static void leave_alone(void *node)
{
    (void)node;
}

void nodes_free_all(void)
{
    tdestroy(table.by_identity, leave_alone);
    tdestroy(table.by_address, leave_alone);
    for (struct node *node = LIST_FIRST(&table.all), *next; node; node = next) {
        next = LIST_NEXT(node, link);
        for (struct name *name = free_node(node, NULL), *rest; name; name = rest) {
            rest = name->next;
            free(name);
        }
    }
    free(table.root);
}
