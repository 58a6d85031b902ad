#include "file/store.h"

#include <bwz/file.h>

#include "frame/scan.h"

struct loading {
    struct view *view; /* NULL: only the size is wanted */
    size_t block_size;
};

static bwz_status show_block(void *context, uint64_t offset, const struct block_place *place,
                             bool is_update)
{
    const struct loading *loading = context;
    if (!loading->view)
        return BWZ_OK;
    return bwz_view_add(loading->view, offset, place,
                        is_tidy_block(place, is_update, loading->block_size));
}

static bwz_status clear_range(void *context, uint64_t start, uint64_t end, bool is_lost)
{
    const struct loading *loading = context;
    if (!loading->view)
        return BWZ_OK;
    struct extent_map *map = &loading->view->map;
    TRY(bwz_extents_prepare(map));
    (is_lost ? bwz_extents_lose : bwz_extents_erase)(map, start, end);
    return BWZ_OK;
}

bwz_status bwz_store_load(struct view *view, struct store_state *state, size_t block_size)
{
    bwz_extents_clear(&view->map);
    view->info = (BWZ_Info){.frameCount = 1, .isStoreFile = 1};
    struct window window = {.io = &view->source.io};
    TRY(bwz_io_size(&view->source.io, &window.end));

    struct loading loading = {view, block_size};
    struct survey survey;
    const bwz_status status =
        bwz_survey(&window, &(struct survey_visitor){&loading, show_block, clear_range}, &survey);
    bwz_buffer_free(&window.bytes);
    TRY(status);
    *state = survey.state;
    view->info.contentSize = survey.content_size;
    view->info.compressedSize = window.end;
    view->info.updateCount = survey.update_count;
    view->info.ignoredSize = window.end - state->end;
    view->info.isUnfinished = survey.is_unfinished;
    view->info.isDamaged = survey.is_damaged;
    return BWZ_OK;
}

size_t BWZ_File_probe(const BWZ_IO *io, uint64_t *size)
{
    struct window window = {.io = io};
    bwz_status status = bwz_io_size(io, &window.end);
    if (status == BWZ_OK)
        status = bwz_survey_ends(&window, size);
    if (is_data_error(status)) {
        struct survey survey;
        const struct survey_visitor visitor = {&(struct loading){0}, show_block, clear_range};
        status = bwz_survey(&window, &visitor, &survey);
        *size = survey.content_size;
    }
    bwz_buffer_free(&window.bytes);
    return to_result(status);
}
