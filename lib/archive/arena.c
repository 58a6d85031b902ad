#include "archive/arena.h"

#include <bwz/archive.h>
#include <stdlib.h>

struct slab {
    struct slab *older;
    uint8_t bytes[];
};

void *bwz_arena_take(struct arena *arena, size_t size)
{
    size = round_up(size, sizeof(void *));
    if (arena->status == BWZ_OK && size > BWZ_ARCHIVE_STRINGS_MAX - arena->total)
        arena->status = BWZ_error_tar_limit;
    if (arena->status != BWZ_OK)
        return NULL;
    if (size > arena->room - arena->used || !arena->slab) {
        /* Slabs grow with the arena, so that a small archive stays small. */
        const size_t room = size + MIN(arena->total / 2 + KIB / 4, MIB);
        struct slab *slab = malloc(sizeof *slab + room);
        if (!slab) {
            arena->status = BWZ_NO_MEMORY;
            return NULL;
        }
        slab->older = arena->slab;
        *arena = (struct arena){slab, 0, room, arena->total, BWZ_OK};
    }
    arena->used += size;
    arena->total += size;
    return arena->slab->bytes + arena->used - size;
}

const char *bwz_arena_text(struct arena *arena, struct span text)
{
    char *copy = text.size > 0 ? bwz_arena_take(arena, text.size + 1) : NULL;
    if (!copy)
        return "";
    copy[text.size] = '\0';
    return memcpy(copy, text.data, text.size);
}

void bwz_arena_free(struct arena *arena)
{
    for (struct slab *slab = arena->slab, *older; slab; slab = older) {
        older = slab->older;
        free(slab);
    }
}
