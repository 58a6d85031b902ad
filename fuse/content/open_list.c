#include "content/open_list.h"

struct open_list {
    TAILQ_HEAD(, inode) inodes;
    size_t length;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct open_list lists[USE_COUNT] = {
    {.inodes = TAILQ_HEAD_INITIALIZER(lists[USE_IDLE].inodes)},
    {.inodes = TAILQ_HEAD_INITIALIZER(lists[USE_READING].inodes)},
    {.inodes = TAILQ_HEAD_INITIALIZER(lists[USE_WRITING].inodes)},
};

/* Returns whether it was on a list. */
static bool move(struct inode *inode, struct open_list *list)
{
    struct open_list *old = inode->content.list;
    if (old) {
        TAILQ_REMOVE(&old->inodes, inode, content.link);
        old->length--;
    }
    if (list) {
        TAILQ_INSERT_TAIL(&list->inodes, inode, content.link);
        list->length++;
    }
    inode->content.list = list;
    return old != NULL;
}

void open_list_put(struct inode *inode, enum use use)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    lock_mutex(&lock, RANK_LISTS);
    if (!move(inode, &lists[use]))
        node_retain(&inode->node);
    unlock_mutex(&lock, RANK_LISTS);
}

void open_list_remove(struct inode *inode)
{
    ASSERT_HELD(RANK_ATTRIBUTES);
    lock_mutex(&lock, RANK_LISTS);
    const bool was_listed = move(inode, NULL);
    unlock_mutex(&lock, RANK_LISTS);
    if (was_listed)
        node_release(&inode->node);
}

size_t open_list_length(enum use use)
{
    lock_mutex(&lock, RANK_LISTS);
    const size_t length = lists[use].length;
    unlock_mutex(&lock, RANK_LISTS);
    return length;
}

struct inode *open_list_next(enum use use)
{
    lock_mutex(&lock, RANK_LISTS);
    struct inode *inode = TAILQ_FIRST(&lists[use].inodes);
    if (inode) {
        move(inode, &lists[use]);
        node_retain(&inode->node);
    }
    unlock_mutex(&lock, RANK_LISTS);
    return inode;
}
