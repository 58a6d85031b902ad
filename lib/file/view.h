/* The content of a compressed file, by offset. Any number of threads may read a view at once;
 * changing its map needs them all out. */
#ifndef BWZ_FILE_VIEW_H
#define BWZ_FILE_VIEW_H

#include <bwz/reader.h>
#include <stdatomic.h>

#include "block/copies/segment.h"
#include "file/extents.h"
#include "frame/walk.h"

/* Work that a higher layer has done on a view, and leaves there for its next call. */
struct keepsake {
    void (*free)(struct keepsake *keepsake);
};

struct view {
    struct block_source source;
    struct extent_map map;
    bool owns_cache;
    size_t block_size_max;
    uint64_t window_max;
    BWZ_Info info;
    struct frame_facts facts;
    /* If there are segments: the text of all frames, as a view that shares this one's cache. */
    struct view *text;
    size_t loan;               /* from that cache, and under its lock */
    bool has_plain_blocks;     /* of content, which is in no text */
    struct block_place copies; /* while loading: those that wait for their text, if of that kind */
    bwz_status fault;          /* why the content ends early, if it was opened as a prefix */
    struct buffer outlines;    /* as in a block_list; empty unless they cover all the content */
    /* Hints for reading ahead: how much a streak of reads has covered, and where it ends. */
    _Atomic uint64_t streak_size, streak_end;
    struct keepsake *_Atomic keepsake;
};

struct BWZ_Reader_s {
    struct view view;
};

/* Makes an empty view. Close it whatever the result. */
bwz_status bwz_view_init(struct view *view, const BWZ_IO *io, const BWZ_ReaderOptions *options);
void bwz_view_close(struct view *view);

/* Leaves a keepsake, or NULL, and frees the one before. */
void bwz_view_keep(struct view *view, struct keepsake *keepsake);

/* Shows a block at `offset`, over whatever was there. */
bwz_status bwz_view_add(struct view *view, uint64_t offset, const struct block_place *place,
                        bool is_tidy);

/* Shows a frame's block after all content so far. A segment is one extent, that of its copies, and
 * appears when its text comes. */
bwz_status bwz_view_append(struct view *view, const struct block_place *place);

/* The same for all the blocks of a file. */
bwz_status bwz_view_add_list(struct view *view, const struct block_list *list);

/* Holes, and all beyond the last extent, read as zeros. */
bwz_status bwz_view_read(struct view *view, uint8_t *to, size_t size, uint64_t offset);

/* Has a thread decode a block, or a segment's own text, if there is one and the cache has room. */
void bwz_view_prefetch(const struct view *view, struct stored_block *block);

/* Tells the view of a read that is about to happen, so that it can decode what will follow. */
void bwz_view_read_ahead(struct view *view, size_t size, uint64_t offset);

/* A hole after the last extent ends at `content_size`. */
BWZ_Extent bwz_view_extent(const struct view *view, uint64_t offset, uint64_t content_size);

static inline bool is_segment(const struct stored_block *block)
{
    return block && block->place.kind == BLOCK_COPIES;
}

/* Whether every short string of the content is in the text; see COPY_MARGIN. */
static inline bool is_covered_by_text(const struct view *view)
{
    return view->text && !view->has_plain_blocks && view->facts.dictionary_check == 0;
}

/* Whether a segment's head agrees with the indexes, and keeps to the limit on a window. */
bwz_status bwz_view_check_head(const struct view *view, const struct stored_block *block,
                               const struct segment_head *head);

static inline bwz_status view_check_block(const struct view *view, const struct stored_block *block)
{
    if (!block)
        return BWZ_CORRUPT;
    return (is_segment(block) ? block->text_size : block->place.content_size) <=
                   view->block_size_max
               ? BWZ_OK
               : BWZ_error_frameParameter_windowTooLarge;
}

#endif
