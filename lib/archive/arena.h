/* Memory for an archive's strings. It never moves, and is freed all at once. */
#ifndef BWZ_ARCHIVE_ARENA_H
#define BWZ_ARCHIVE_ARENA_H

#include "base/bytes.h"
#include "base/status.h"

/* All zeros is an empty arena. After a failure `status` says so, and texts come out empty; so a
 * user tests once, after its last call. */
struct arena {
    struct slab *slab;
    size_t used, room; /* in that one */
    size_t total;
    bwz_status status;
};

/* Aligned for pointers. NULL after a failure. */
void *bwz_arena_take(struct arena *arena, size_t size);

/* A copy, with a NUL after it. */
const char *bwz_arena_text(struct arena *arena, struct span text);

void bwz_arena_free(struct arena *arena);

#endif
