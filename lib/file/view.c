#include "file/view.h"

#include <bwz.h>

#define OWN_CACHE_CAPACITY (64 * MIB)

/* The kernel's own read-ahead arrives in pieces and out of order, so reads this near each other
 * count as one streak. */
#define STREAK_GAP (512 * KIB)
/* Longer than what the kernel reads around one random access. */
#define STREAK_TO_READ_AHEAD (192 * KIB)
/* A short streak does not earn a look far ahead, where a large block would be decoded in vain. */
enum { REACH_PER_STREAK = 16 };

bwz_status bwz_view_init(struct view *view, const BWZ_IO *io, const BWZ_ReaderOptions *options)
{
    const BWZ_ReaderOptions given = options ? *options : (BWZ_ReaderOptions){0};
    *view = (struct view){
        .io = *io,
        .map.cache = given.cache ? given.cache : BWZ_createCache(OWN_CACHE_CAPACITY, 0),
        .owns_cache = !given.cache,
        .block_size_max = given.blockSizeMax ? given.blockSizeMax : BWZ_BLOCKSIZE_LIMIT_DEFAULT,
    };
    return view->map.cache ? BWZ_OK : BWZ_NO_MEMORY;
}

void bwz_view_keep(struct view *view, struct keepsake *keepsake)
{
    struct keepsake *old = atomic_exchange(&view->keepsake, keepsake);
    if (old)
        old->free(old);
}

void bwz_view_close(struct view *view)
{
    bwz_view_keep(view, NULL);
    bwz_extents_clear(&view->map);
    bwz_buffer_free(&view->outlines);
    if (view->owns_cache)
        BWZ_freeCache(view->map.cache);
}

bwz_status bwz_view_add(struct view *view, uint64_t offset, const struct block_place *place,
                        bool is_tidy)
{
    if (place->kind != BLOCK_ZEROS && place->content_size > BWZ_BLOCKSIZE_MAX)
        return BWZ_CORRUPT;
    TRY(bwz_extents_prepare(&view->map));
    bwz_extents_put(&view->map, offset, place, is_tidy);
    view->info.blockCount++;
    if (place->kind != BLOCK_ZEROS)
        view->info.largestBlock = MAX(view->info.largestBlock, place->content_size);
    return BWZ_OK;
}

bwz_status bwz_view_add_list(struct view *view, const struct block_list *list)
{
    uint64_t offset = 0;
    for (size_t i = listed_count(list); i-- > 0;) {
        const struct block_place *place = &listed_places(list)[i];
        TRY(bwz_view_add(view, offset, place, true));
        offset += place->content_size;
    }
    view->info.contentSize = list->content_size;
    view->info.frameCount = list->frame_count;
    return BWZ_OK;
}

static bwz_status copy_from_block(struct view *view, struct stored_block *block, uint8_t *to,
                                  size_t size, uint64_t offset)
{
    TRY(view_check_block(view, block));
    struct cache_entry *entry;
    const uint8_t *content;
    TRY(bwz_cache_get(view->map.cache, &view->io, block, &entry, &content));
    memcpy(to, content + (offset - block->content_offset), size);
    bwz_cache_release(view->map.cache, entry);
    return BWZ_OK;
}

bwz_status bwz_view_read(struct view *view, uint8_t *to, size_t size, uint64_t offset)
{
    while (size > 0) {
        const struct extent *extent = bwz_extents_find(&view->map, offset);
        size_t step;
        if (extent && extent->start <= offset) {
            step = (size_t)MIN(size, extent->end - offset);
            TRY(copy_from_block(view, extent->block, to, step, offset));
        } else {
            step = extent ? (size_t)MIN(size, extent->start - offset) : size;
            memset(to, 0, step);
        }
        to += step;
        size -= step;
        offset += step;
    }
    return BWZ_OK;
}

/* Returns the length of the streak that this read continues. */
static uint64_t extend_streak(struct view *view, size_t size, uint64_t offset)
{
    const uint64_t last_end = atomic_exchange(&view->streak_end, offset + size);
    if (offset > last_end + STREAK_GAP || offset + STREAK_GAP < last_end)
        atomic_store(&view->streak_size, 0);
    return atomic_fetch_add(&view->streak_size, size) + size;
}

void bwz_view_read_ahead(struct view *view, size_t size, uint64_t offset)
{
    BWZ_Cache *cache = view->map.cache;
    const uint64_t streak = cache->threads > 0 ? extend_streak(view, size, offset) : 0;
    if (streak < STREAK_TO_READ_AHEAD)
        return;
    /* The block being read and one for each thread, in half the cache at most: more would evict
     * blocks before they are used. */
    uint64_t room = cache->capacity / 2;
    const struct extent *extent = bwz_extents_find(&view->map, offset);
    for (unsigned ahead = 0; extent && ahead <= cache->threads + 1; ahead++) {
        if (view_check_block(view, extent->block) != BWZ_OK ||
            extent->block->place.content_size > room ||
            extent->start / REACH_PER_STREAK > offset / REACH_PER_STREAK + streak)
            return;
        room -= extent->block->place.content_size;
        if (extent->block->place.kind == BLOCK_CODED)
            bwz_cache_prefetch(cache, &view->io, extent->block);
        extent = bwz_extents_find(&view->map, extent->end);
    }
}

BWZ_Extent bwz_view_extent(const struct view *view, uint64_t offset, uint64_t content_size)
{
    const struct extent *extent = bwz_extents_find(&view->map, offset);
    if (!extent || extent->start > offset)
        return (BWZ_Extent){extent ? extent->start : content_size, BWZ_extent_hole};
    return (BWZ_Extent){extent->end, extent->block ? BWZ_extent_data : BWZ_extent_lost};
}
