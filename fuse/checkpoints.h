/* sync(2) does not reach a FUSE daemon. So that a file which stays open for days does not keep its
 * data in our memory that long, a thread writes out such files at intervals. */
#ifndef BWZFS_CHECKPOINTS_H
#define BWZFS_CHECKPOINTS_H

#include <stdbool.h>
#include <stdint.h>

struct node;

/* Sets errno if it fails. */
bool checkpoints_start(uint32_t seconds);
void checkpoints_stop(void);

/* A node must be referenced for as long as it is included. */
void checkpoints_include(struct node *node, bool is_included);

#endif
