/* A treap: a search tree by offset and a heap by random priority, which keeps it balanced. Any
 * range is replaced by splitting it out and joining the sides. */
#include "file/extents.h"

#include <stdlib.h>

/* A change adds an extent, and may cut one in two at each end. */
enum { EXTENTS_PER_CHANGE = 3 };

const struct extent *bwz_extents_find(const struct extent_map *map, uint64_t offset)
{
    const struct extent *found = NULL;
    for (const struct extent *node = map->root; node;) {
        if (node->end > offset)
            found = node;
        node = node->end > offset ? node->left : node->right;
    }
    return found;
}

bwz_status bwz_extents_prepare(struct extent_map *map)
{
    struct extent **link = &map->spares;
    for (unsigned i = 0; i < EXTENTS_PER_CHANGE; i++, link = &(*link)->left)
        if (!*link && !(*link = calloc(1, sizeof **link)))
            return BWZ_NO_MEMORY;
    if (!map->spare_block)
        map->spare_block = malloc(sizeof *map->spare_block);
    return map->spare_block ? BWZ_OK : BWZ_NO_MEMORY;
}

static uint64_t live_share(const struct extent *extent)
{
    const struct stored_block *block = extent->block;
    if (!block || !block->is_tidy)
        return 0;
    return block->place.record_size * (extent->end - extent->start) / block->place.content_size;
}

static struct extent *new_extent(struct extent_map *map, uint64_t start, uint64_t end,
                                 struct stored_block *block)
{
    struct extent *extent = map->spares;
    map->spares = extent->left;
    map->random = map->random * 6364136223846793005U + 1442695040888963407U;
    *extent = (struct extent){start, end, block, .priority = (uint32_t)(map->random >> 32)};
    if (block)
        block->extent_count++;
    map->lost_count += !block;
    map->live_bytes += live_share(extent);
    return extent;
}

static void free_tree(struct extent_map *map, struct extent *node)
{
    while (node) {
        struct extent *next = node->left;
        if (next) { /* rotate, until the node has no left child */
            node->left = next->right;
            next->right = node;
        } else {
            next = node->right;
            map->lost_count -= !node->block;
            map->live_bytes -= live_share(node);
            if (node->block && --node->block->extent_count == 0) {
                bwz_cache_forget(map->cache, node->block);
                free(node->block);
            }
            free(node);
        }
        node = next;
    }
}

/* All of `low` lies before all of `high`. */
static struct extent *join(struct extent *low, struct extent *high)
{
    struct extent *root, **link = &root;
    while (low && high) {
        if (low->priority > high->priority) {
            *link = low;
            link = &low->right;
            low = low->right;
        } else {
            *link = high;
            link = &high->left;
            high = high->left;
        }
    }
    *link = low ? low : high;
    return root;
}

/* Leaves in `*tree` what lies before `offset`, and returns the rest. */
static struct extent *split(struct extent_map *map, struct extent **tree, uint64_t offset)
{
    struct extent *node = *tree, *high, *last_low = NULL;
    struct extent **low_link = tree, **high_link = &high;
    while (node) {
        if (node->start < offset) {
            last_low = *low_link = node;
            low_link = &node->right;
            node = node->right;
        } else {
            *high_link = node;
            high_link = &node->left;
            node = node->left;
        }
    }
    *low_link = *high_link = NULL;
    if (!last_low || last_low->end <= offset)
        return high;
    struct extent *tail = new_extent(map, offset, last_low->end, last_low->block);
    map->live_bytes -= live_share(last_low);
    last_low->end = offset;
    map->live_bytes += live_share(last_low);
    return join(tail, high);
}

static void replace(struct extent_map *map, uint64_t start, uint64_t end, struct extent *extent)
{
    struct extent *middle = split(map, &map->root, start);
    struct extent *high = split(map, &middle, end);
    free_tree(map, middle);
    map->root = join(join(map->root, extent), high);
}

void bwz_extents_erase(struct extent_map *map, uint64_t start, uint64_t end)
{
    if (start < end)
        replace(map, start, end, NULL);
}

void bwz_extents_lose(struct extent_map *map, uint64_t start, uint64_t end)
{
    if (start < end)
        replace(map, start, end, new_extent(map, start, end, NULL));
}

void bwz_extents_put(struct extent_map *map, uint64_t offset, const struct block_place *place,
                     bool is_tidy)
{
    const uint64_t end = offset + place->content_size;
    if (place->kind == BLOCK_ZEROS) {
        bwz_extents_erase(map, offset, end);
        return;
    }
    struct stored_block *block = map->spare_block;
    map->spare_block = NULL;
    *block = (struct stored_block){.place = *place, .content_offset = offset, .is_tidy = is_tidy};
    replace(map, offset, end, new_extent(map, offset, end, block));
}

void bwz_extents_clear(struct extent_map *map)
{
    free_tree(map, map->root);
    while (map->spares) {
        struct extent *spare = map->spares;
        map->spares = spare->left;
        free(spare);
    }
    free(map->spare_block);
    *map = (struct extent_map){.cache = map->cache};
}
