/* Nodes by identity, and their lives. */
#include "nodes/table.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

struct node_table node_table = {.lock = PTHREAD_MUTEX_INITIALIZER};

/* ---- Identities ---- */

enum { FIRST_BUCKET_BITS = 10 };

static bool is_same_identity(const struct identity *a, const struct identity *b)
{
    return a->inode == b->inode && a->device == b->device && a->twin == b->twin &&
           a->type == b->type && a->is_expanded == b->is_expanded;
}

static struct node **bucket_of(const struct identity *identity)
{
    const uint64_t hash = (identity->inode ^ identity->twin) * GOLDEN_64;
    return &node_table.buckets[hash >> (64 - node_table.bucket_bits)];
}

static void put_in_bucket(struct node *node)
{
    struct node **bucket = bucket_of(&node->identity);
    node->next_in_bucket = *bucket;
    *bucket = node;
}

/* Without memory for more buckets, the chains grow instead. */
static bool spread_over(unsigned bucket_bits)
{
    struct node **buckets = calloc((size_t)1 << bucket_bits, sizeof(struct node *));
    if (!buckets)
        return false;
    free(node_table.buckets);
    node_table.buckets = buckets;
    node_table.bucket_bits = bucket_bits;
    for (struct node *node = LIST_FIRST(&node_table.all); node; node = LIST_NEXT(node, link))
        if (node->is_listed)
            put_in_bucket(node);
    return true;
}

static int compare_addresses(const void *a, const void *b)
{
    return ORDER((uintptr_t)a, (uintptr_t)b);
}

struct identity identity_of(const struct stat *status, bool is_expanded)
{
    return (struct identity){.device = status->st_dev,
                             .inode = status->st_ino,
                             .type = status->st_mode & S_IFMT,
                             .is_expanded = is_expanded};
}

bool node_is(const struct node *node, const struct status *status)
{
    const struct identity *identity = &node->identity;
    return identity->inode == status->stat.st_ino && identity->device == status->stat.st_dev &&
           identity->type == (status->stat.st_mode & S_IFMT) &&
           (!node->filesystem.keeps_birth || node->birth == status->birth);
}

struct node *find_identity(const struct identity *identity)
{
    ASSERT_HELD(RANK_NODES);
    struct node *node = *bucket_of(identity);
    while (node && !is_same_identity(&node->identity, identity))
        node = node->next_in_bucket;
    return node;
}

static void unlist(struct node *node)
{
    if (!node || !node->is_listed)
        return;
    struct node **link = bucket_of(&node->identity);
    while (*link != node)
        link = &(*link)->next_in_bucket;
    *link = node->next_in_bucket;
    node->is_listed = false;
    node_table.listed_count--;
}

/* Whichever node had that identity stands for an inode that is gone. */
void list_as(struct node *node, struct identity identity)
{
    ASSERT_HELD(RANK_NODES);
    unlist(node);
    unlist(find_identity(&identity));
    if (++node_table.listed_count >> node_table.bucket_bits)
        spread_over(node_table.bucket_bits + 1);
    node->identity = identity;
    node->is_listed = true;
    put_in_bucket(node);
}

/* ---- References ---- */

struct spares *spares_for(const struct node *node)
{
    return &node_table.spares[S_ISDIR(node->identity.type) ? SPARE_DIRECTORIES : SPARE_FILES];
}

void set_closable(struct node *node, bool is_closable)
{
    ASSERT_HELD(RANK_NODES);
    struct spares *spares = spares_for(node);
    if (node->is_closable) {
        TAILQ_REMOVE(&spares->nodes, node, closable_link);
        spares->count--;
    }
    node->is_closable = is_closable;
    if (is_closable) {
        TAILQ_INSERT_TAIL(&spares->nodes, node, closable_link);
        spares->count++;
    }
}

/* Returns false if that was the last reference: the node is then out of the node_table. */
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
        if (node_table.settings.keeps_nodes)
            tdelete(node, &node_table.by_address, compare_addresses);
    }
    unlock_table();
    return lives;
}

/* Returns its names, with `rest` behind them. */
static struct name *free_node(struct node *node, struct name *rest)
{
    node_table.settings.finish(node);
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
void free_names(struct name *name)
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

bool node_try_retain(struct node *node)
{
    lock_table();
    const bool lives = node->references > 0;
    node->references += lives;
    unlock_table();
    return lives;
}

bool node_is_lent(const struct node *node)
{
    lock_table();
    const bool is_lent = node->lookups > 0;
    unlock_table();
    return is_lent;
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

/* ---- The table ---- */

static struct node *allocate(const struct status *status, struct filesystem filesystem)
{
    struct node *node = malloc(node_table.settings.node_size);
    if (!node)
        return NULL;
    *node = (struct node){.identity = identity_of(&status->stat, false),
                          .birth = status->birth,
                          .filesystem = filesystem,
                          .references = 1,
                          .fd = -1};
    node_table.settings.prepare(node);
    return node;
}

/* Another thread may have been quicker; its node is then the result. */
struct node *create_node(const struct status *status, struct identity identity,
                         struct filesystem filesystem)
{
    struct node *made = allocate(status, filesystem);
    if (!made)
        return NULL;
    lock_table();
    struct node *node = find_identity(&identity);
    if (node && node_is(node, status)) {
        node->references++;
    } else {
        list_as(made, identity);
        node = made;
        node->generation = ++node_table.last_generation;
        LIST_INSERT_HEAD(&node_table.all, node, link);
        /* Without memory for this, only its handles suffer. */
        if (node_table.settings.keeps_nodes)
            tsearch(node, &node_table.by_address, compare_addresses);
    }
    unlock_table();
    if (node != made)
        free(made);
    return node;
}

struct node *node_at(uintptr_t address)
{
    lock_table();
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): it is only compared. */
    struct node *const *found = tfind((void *)address, &node_table.by_address, compare_addresses);
    struct node *node = found ? *found : NULL;
    if (node)
        node->references++;
    unlock_table();
    return node;
}

bool nodes_init(int store, const struct node_settings *settings)
{
    struct status status;
    node_table.settings = *settings;
    for (size_t i = 0; i < SPARE_KINDS; i++)
        TAILQ_INIT(&node_table.spares[i].nodes);
    node_table.spares[SPARE_DIRECTORIES].limit = settings->spare_directories;
    node_table.spares[SPARE_FILES].limit = settings->spare_files;
    /* A handle from an earlier mount must not fit a node of this one. */
    if (getrandom(&node_table.last_generation, sizeof node_table.last_generation, GRND_NONBLOCK) <
        0)
        node_table.last_generation = (uint32_t)getpid() << 16;
    if (!spread_over(FIRST_BUCKET_BITS) || !read_status(store, "", &status) ||
        !(node_table.root = allocate(&status, filesystem_of(store))))
        return false;
    node_table.root->fd = store;
    node_table.root->fd_users = 1;
    return true;
}

struct node *root_node(void)
{
    return node_table.root;
}

static void leave_alone(void *node)
{
    (void)node;
}

void nodes_free_all(void)
{
    free(node_table.buckets);
    tdestroy(node_table.by_address, leave_alone);
    tdestroy(node_table.kept_numbers, free);
    for (struct node *node = LIST_FIRST(&node_table.all), *next; node; node = next) {
        next = LIST_NEXT(node, link);
        for (struct name *name = free_node(node, NULL), *rest; name; name = rest) {
            rest = name->next;
            free(name);
        }
    }
    node_table.settings.finish(node_table.root);
    free(node_table.root);
}
