/* Readers for packs. A limited number stay open while nobody uses them, with their decoded blocks.
 */
#ifndef BWZFS_PACKS_OPEN_PACKS_H
#define BWZFS_PACKS_OPEN_PACKS_H

#include <bwz/reader.h>

#include "nodes/nodes.h"

/* All zeros for a pack that is not open. `reader` is there while it is pinned. */
struct pack_opening {
    int fd;
    BWZ_Reader *reader;
    size_t pins;
    bool is_unwanted; /* it closes with its last pin */
    bool is_foreign;  /* as a node is */
    TAILQ_ENTRY(pack_opening) link;
};

void open_packs_init(const BWZ_ReaderOptions *options, size_t idle_limit);

/* Returns 0 or an errno. With no `directory` it must be open already. */
int pin_pack(struct pack_opening *opening, const struct pack *pack, struct node *directory);
void unpin_pack(struct pack_opening *opening);

/* Now, or if it is pinned when that ends. */
void close_pack(struct pack_opening *opening);

/* Those that nobody uses, and that lie on another mount than the store's root. */
void close_foreign_packs(void);

#endif
