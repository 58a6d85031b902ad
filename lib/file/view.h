/* The content of a compressed file, by offset. Any number of threads may read a view at once;
 * changing its map needs them all out. */
#ifndef BWZ_FILE_VIEW_H
#define BWZ_FILE_VIEW_H

#include <bwz/reader.h>
#include <stdatomic.h>

#include "file/extents.h"
#include "frame/walk.h"

/* Work that a higher layer has done on a view, and leaves there for its next call. */
struct keepsake {
    void (*free)(struct keepsake *keepsake);
};

struct view {
    BWZ_IO io;
    struct extent_map map;
    bool owns_cache;
    size_t block_size_max;
    BWZ_Info info;
    bool is_reordered;
    bwz_status fault;       /* why the content ends early, if it was opened as a prefix */
    struct buffer outlines; /* as in a block_list; empty unless they cover all the content */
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

/* Shows the blocks one after another, from offset 0. */
bwz_status bwz_view_add_list(struct view *view, const struct block_list *list);

/* Holes, and all beyond the last extent, read as zeros. */
bwz_status bwz_view_read(struct view *view, uint8_t *to, size_t size, uint64_t offset);

/* Tells the view of a read that is about to happen, so that it can decode what will follow. */
void bwz_view_read_ahead(struct view *view, size_t size, uint64_t offset);

/* A hole after the last extent ends at `content_size`. */
BWZ_Extent bwz_view_extent(const struct view *view, uint64_t offset, uint64_t content_size);

static inline bwz_status view_check_block(const struct view *view, const struct stored_block *block)
{
    if (!block)
        return BWZ_CORRUPT;
    return block->place.content_size <= view->block_size_max
               ? BWZ_OK
               : BWZ_error_frameParameter_windowTooLarge;
}

#endif
