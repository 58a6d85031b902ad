/* The inode numbers that the mount shows, and the change times that leaving a pack must not move.
 */
#include <search.h>
#include <stdlib.h>

#include "nodes/table.h"

/* A file that has left its pack, or its directory. When it is deleted, another may get its real
 * number, and with it the one that it showed, as on any filesystem. */
struct kept_number {
    ino_t real, shown;
    struct timespec hidden_change, shown_change;
};

static _Atomic bool has_kept_numbers;

static int compare_numbers(const void *a, const void *b)
{
    return ORDER(((const struct kept_number *)a)->real, ((const struct kept_number *)b)->real);
}

static ino_t unique_number(dev_t device, ino_t inode)
{
    /* Numbers on another filesystem inside the store would collide with those of the store's own.
     */
    enum { DEVICE_BITS = 16, DEVICE_SHIFT = 52 - DEVICE_BITS };
    const uint64_t hash = (device ^ node_table.root->identity.device) * GOLDEN_64;
    return inode ^ (ino_t)(hash >> (64 - DEVICE_BITS) << DEVICE_SHIFT);
}

static struct kept_number *find_kept(ino_t real)
{
    ASSERT_HELD(RANK_NODES);
    struct kept_number *const *found =
        tfind(&(struct kept_number){.real = real}, &node_table.kept_numbers, compare_numbers);
    return found ? *found : NULL;
}

void apply_kept(struct stat *status)
{
    status->st_ino = unique_number(status->st_dev, status->st_ino);
    if (!has_kept_numbers)
        return;
    lock_table();
    const struct kept_number *kept = find_kept(status->st_ino);
    if (kept) {
        status->st_ino = kept->shown;
        if (is_same_time(status->st_ctim, kept->hidden_change))
            status->st_ctim = kept->shown_change;
    }
    unlock_table();
}

ino_t shown_inode(dev_t device, ino_t inode)
{
    struct stat status = {.st_dev = device, .st_ino = inode};
    apply_kept(&status);
    return status.st_ino;
}

/* NULL if memory is short; the file then shows what its backing file has. */
static struct kept_number *make_kept(const struct stat *status)
{
    const ino_t real = unique_number(status->st_dev, status->st_ino);
    struct kept_number *kept = find_kept(real);
    if (kept || !(kept = malloc(sizeof *kept)))
        return kept;
    *kept = (struct kept_number){.real = real, .shown = real};
    has_kept_numbers = true;
    if (tsearch(kept, &node_table.kept_numbers, compare_numbers))
        return kept;
    free(kept);
    return NULL;
}

void keep_number(const struct stat *status, ino_t shown)
{
    lock_table();
    struct kept_number *kept = make_kept(status);
    if (kept)
        kept->shown = shown;
    unlock_table();
}

void keep_change_time(const struct stat *status, struct timespec shown)
{
    lock_table();
    struct kept_number *kept = make_kept(status);
    if (kept) {
        kept->hidden_change = status->st_ctim;
        kept->shown_change = shown;
    }
    unlock_table();
}

void forget_change_time(const struct node *node)
{
    if (!has_kept_numbers)
        return;
    lock_table();
    struct kept_number *kept =
        find_kept(unique_number(node->identity.device, node->identity.inode));
    if (kept)
        kept->shown_change = kept->hidden_change;
    unlock_table();
}

void node_become(struct node *node, const struct status *status)
{
    lock_table();
    node->birth = status->birth;
    list_as(node, identity_of(&status->stat, false));
    unlock_table();
}
