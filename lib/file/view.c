#include "file/view.h"

#include <bwz.h>
#include <stdlib.h>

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
        .source.io = *io,
        .map.cache = given.cache ? given.cache : BWZ_createCache(OWN_CACHE_CAPACITY, 0),
        .owns_cache = !given.cache,
        .block_size_max = given.blockSizeMax ? given.blockSizeMax : BWZ_BLOCKSIZE_LIMIT_DEFAULT,
        .window_max = bwz_window_limit(given.blockSizeMax),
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
    if (view->text) {
        bwz_cache_lend(view->map.cache, &view->loan, 0);
        bwz_view_close(view->text);
        free(view->text);
    }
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
    if (place->kind != BLOCK_ZEROS && place->kind != BLOCK_COPIES)
        view->info.largestBlock = MAX(view->info.largestBlock, place->content_size);
    return BWZ_OK;
}

static bwz_status append_extent(struct view *view, const struct block_place *place)
{
    if (place->content_size > INT64_MAX - view->info.contentSize)
        return BWZ_CORRUPT;
    TRY(bwz_view_add(view, view->info.contentSize, place, true));
    view->info.contentSize += place->content_size;
    return BWZ_OK;
}

static bwz_status append_segment(struct view *view, const struct block_place *copies,
                                 const struct block_place *text)
{
    if (!view->text) {
        view->text = malloc(sizeof *view->text);
        if (!view->text)
            return BWZ_NO_MEMORY;
        TRY(bwz_view_init(view->text, &view->source.io,
                          &(BWZ_ReaderOptions){view->map.cache, view->block_size_max}));
    }
    const uint64_t start = view->info.contentSize, text_start = view->text->info.contentSize;
    TRY(append_extent(view->text, text));
    TRY(append_extent(view, copies));
    struct stored_block *block = bwz_extents_find(&view->map, start)->block;
    block->text_start = text_start;
    block->text_size = text->content_size;
    view->info.largestBlock = MAX(view->info.largestBlock, view->text->info.largestBlock);
    return BWZ_OK;
}

bwz_status bwz_view_append(struct view *view, const struct block_place *place)
{
    const struct block_place before = view->copies;
    view->copies = *place;
    if ((place->purpose == FOR_TEXT) != (before.kind == BLOCK_COPIES))
        return BWZ_CORRUPT;
    if (place->purpose == FOR_TEXT)
        return append_segment(view, &before, place);
    if (place->kind == BLOCK_COPIES)
        return BWZ_OK;
    view->has_plain_blocks = true;
    return append_extent(view, place);
}

bwz_status bwz_view_add_list(struct view *view, const struct block_list *list)
{
    for (size_t i = listed_count(list); i-- > 0;)
        TRY(bwz_view_append(view, &listed_places(list)[i]));
    view->info.frameCount = list->frame_count;
    view->facts = list->facts;
    return view->info.contentSize == list->content_size ? BWZ_OK : BWZ_CORRUPT;
}

bwz_status bwz_view_check_head(const struct view *view, const struct stored_block *block,
                               const struct segment_head *head)
{
    if (head->text_size != block->text_size || head->text_offset > block->text_start)
        return BWZ_CORRUPT;
    return head->reach <= view->window_max ? BWZ_OK : BWZ_error_frameParameter_windowTooLarge;
}

/* `offset` counts from the segment's start. */
static bwz_status assemble(struct view *view, const struct stored_block *block,
                           const struct segment *segment, uint8_t *to, size_t size, uint64_t offset)
{
    const struct segment_head *head = &segment->head;
    TRY(bwz_view_check_head(view, block, head));
    /* The reach can start within a block. The rest is for the list and for the entries. */
    const uint64_t blocks =
        head->reach + head->text_size + (head->reach ? view->info.largestBlock : 0);
    bwz_cache_lend(view->map.cache, &view->loan,
                   (size_t)(blocks + blocks / 8 + segment->part_count * sizeof(struct part) + MIB));
    for (size_t done = 0, step; done < size; done += step) {
        int64_t address;
        const uint64_t adjoining = bwz_segment_find(segment, offset + done, &address);
        step = (size_t)MIN(adjoining, size - done);
        if (address < 0) {
            const struct span dictionary = view->source.dictionary->bytes;
            memcpy(to + done, dictionary.data + dictionary.size + address, step);
        } else {
            TRY(bwz_view_read(view->text, to + done, step,
                              block->text_start - head->text_offset + (uint64_t)address));
        }
    }
    return BWZ_OK;
}

static bwz_status copy_from_block(struct view *view, struct stored_block *block, uint8_t *to,
                                  size_t size, uint64_t offset)
{
    TRY(view_check_block(view, block));
    struct cache_entry *entry;
    const uint8_t *content;
    TRY(bwz_cache_get(view->map.cache, &view->source, block, &entry, &content));
    bwz_status status = BWZ_OK;
    if (is_segment(block))
        status =
            assemble(view, block, (const void *)content, to, size, offset - block->content_offset);
    else
        memcpy(to, content + (offset - block->content_offset), size);
    bwz_cache_release(view->map.cache, entry);
    return status;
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

/* The block that an extent's own bytes are coded in: itself, or a segment's text. Zeros have none.
 */
static struct stored_block *own_block(const struct view *view, struct stored_block *block)
{
    if (!is_segment(block))
        return block;
    const struct extent *text = bwz_extents_find(&view->text->map, block->text_start);
    return text && text->start == block->text_start ? text->block : NULL;
}

void bwz_view_prefetch(const struct view *view, struct stored_block *block)
{
    block = own_block(view, block);
    if (block && block->place.kind != BLOCK_STORED && view->map.cache->threads > 0)
        bwz_cache_prefetch(view->map.cache, &view->source, block);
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
        const struct stored_block *own = own_block(view, extent->block);
        const uint64_t needed = own ? own->place.content_size : 0;
        if (view_check_block(view, extent->block) != BWZ_OK || needed > room ||
            extent->start / REACH_PER_STREAK > offset / REACH_PER_STREAK + streak)
            return;
        room -= needed;
        bwz_view_prefetch(view, extent->block);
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
