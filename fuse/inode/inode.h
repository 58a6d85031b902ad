/* All that the daemon keeps of an inode: its node, and a part for each job. A job changes its own
 * part, and may read another's under that one's lock. nodes/lock_order.h orders the locks. */
#ifndef BWZFS_INODE_INODE_H
#define BWZFS_INODE_INODE_H

#include "inode/cache_state.h"
#include "inode/known_attributes.h"
#include "inode/open_content.h"
#include "inode/packing.h"
#include "inode/waiting.h"
#include "nodes/lock_order.h"
#include "nodes/nodes.h"

struct inode {
    struct node node;
    struct open_content content;
    struct known_attributes attributes;
    struct cache_state cache;
    struct packing packing;
    struct waiting waiting;
};

static inline struct inode *inode_of(struct node *node)
{
    return (struct inode *)node;
}

static inline bool is_packed(const struct inode *inode)
{
    return inode->content.state == CONTENT_PACKED;
}

/* For node_settings. */
void inode_prepare(struct node *node);

static inline void lock_content_shared(struct inode *inode)
{
    note_sharing(RANK_CONTENT);
    pthread_rwlock_rdlock(&inode->content.lock);
}

static inline void lock_content(struct inode *inode)
{
    note_locking(RANK_CONTENT);
    pthread_rwlock_wrlock(&inode->content.lock);
}

static inline void unlock_content(struct inode *inode)
{
    pthread_rwlock_unlock(&inode->content.lock);
    note_unlocked(RANK_CONTENT);
}

static inline void lock_attributes(struct inode *inode)
{
    lock_mutex(&inode->attributes.lock, RANK_ATTRIBUTES);
}

static inline void unlock_attributes(struct inode *inode)
{
    unlock_mutex(&inode->attributes.lock, RANK_ATTRIBUTES);
}

/* Whether a second change could still get this time: a filesystem counts seconds, or ticks. */
bool is_recent(struct timespec changed);

#endif
