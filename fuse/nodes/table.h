/* What the files behind nodes.h share. The functions need the table's lock, unless they say not. */
#ifndef BWZFS_NODES_TABLE_H
#define BWZFS_NODES_TABLE_H

#include "nodes/lock_order.h"
#include "nodes/nodes.h"

/* A directory entry of a node. It holds a reference to the parent. */
struct name {
    struct node *parent;
    struct name *next;
    char text[];
};

/* Nodes with a descriptor that nobody uses; the oldest first. */
struct spares {
    TAILQ_HEAD(, node) nodes;
    size_t count, limit;
};

/* The lock is never held across a system call. */
extern struct node_table {
    pthread_mutex_t lock;
    struct node_settings settings;
    struct node *root;
    struct node **buckets; /* by identity */
    unsigned bucket_bits;
    size_t listed_count;
    void *by_address;   /* a tsearch tree; only with `keeps_nodes` */
    void *kept_numbers; /* another, of numbers.c */
    LIST_HEAD(, node) all;
    struct spares spares[SPARE_KINDS];
    uint32_t last_generation;
} node_table;

static inline void lock_table(void)
{
    lock_mutex(&node_table.lock, RANK_NODES);
}

static inline void unlock_table(void)
{
    unlock_mutex(&node_table.lock, RANK_NODES);
}

/* table.c */
struct identity identity_of(const struct stat *status, bool is_expanded);
bool node_is(const struct node *node, const struct status *status);
struct node *find_identity(const struct identity *identity);
void list_as(struct node *node, struct identity identity);
struct spares *spares_for(const struct node *node);
void set_closable(struct node *node, bool is_closable);

/* These two without the lock. */
struct node *create_node(const struct status *status, struct identity identity,
                         struct filesystem filesystem);
void free_names(struct name *name);

/* names.c */
struct name **find_name(struct node *node, const struct node *parent, const char *text);
struct name *take_name(struct node *node, struct name **link);
int add_name(struct node *node, struct node *parent, const char *text, struct name **dropped);

#endif
