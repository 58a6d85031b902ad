/* The inode numbers that the mount shows. */
#include <search.h>
#include <stdlib.h>

#include "nodes/table.h"

/* A file that has left its pack. When it is deleted, another may get its real number, and with it
 * the one that it showed, as on any filesystem. */
struct kept_number {
    ino_t real, shown;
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
    return inode ^ (ino_t)((device ^ node_table.root->identity.device) * GOLDEN_64 >> 48 << 47);
}

ino_t shown_inode(dev_t device, ino_t inode)
{
    const struct kept_number key = {.real = unique_number(device, inode)};
    if (!has_kept_numbers)
        return key.real;
    lock_table();
    struct kept_number *const *found = tfind(&key, &node_table.kept_numbers, compare_numbers);
    const ino_t shown = found ? (*found)->shown : key.real;
    unlock_table();
    return shown;
}

/* Without memory for it, only the number changes. */
void keep_number(const struct status *status, ino_t shown)
{
    struct kept_number *kept = malloc(sizeof *kept);
    if (!kept)
        return;
    *kept = (struct kept_number){unique_number(status->stat.st_dev, status->stat.st_ino), shown};
    lock_table();
    struct kept_number **slot = tsearch(kept, &node_table.kept_numbers, compare_numbers);
    const bool is_new = slot && *slot == kept;
    if (slot)
        (*slot)->shown = shown;
    has_kept_numbers = true;
    unlock_table();
    if (!is_new)
        free(kept);
}

void node_become(struct node *node, const struct status *status)
{
    lock_table();
    node->birth = status->birth;
    list_as(node, identity_of(&status->stat, false));
    unlock_table();
}
