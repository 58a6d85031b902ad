#include <stdlib.h>

#include "file/store.h"
#include "frame/scan.h"

static bwz_status add_block(void *context, const struct frame_header *header,
                            const struct item *item)
{
    struct view *view = context;
    const struct block_place place = place_of(&item->record, item->offset, header->id);
    if (item->record.is_update)
        return BWZ_CORRUPT;
    TRY(bwz_view_append(view, &place));
    view->info.frameCount += item->record.position == 0;
    bwz_note_header(&view->facts, header);
    return BWZ_OK;
}

static bwz_status load_prefix(struct view *view, struct window *window)
{
    view->fault = bwz_diagnose(window, &(struct block_visitor){add_block, view});
    view->info.isUnfinished = true;
    return is_data_error(view->fault) && view->info.contentSize > 0 ? BWZ_OK : view->fault;
}

static bwz_status load_frames(struct view *view, struct window *window,
                              bwz_status (*walk)(struct window *, struct block_list *),
                              bool *is_walked)
{
    struct block_list list = {0};
    bwz_status status = walk(window, &list);
    *is_walked = !is_data_error(status);
    struct frame_header header;
    if (status == BWZ_OK && list.frame_count == 1 && bwz_read_header(window, 0, &header) == BWZ_OK)
        view->info.isStoreFile = header.is_store;
    if (status == BWZ_OK)
        status = bwz_view_add_list(view, &list);
    if (status == BWZ_OK && list.outlined_size == list.content_size)
        swap_buffers(&view->outlines, &list.outlines);
    free_block_list(&list);
    return status;
}

/* Tries the quickest way first. */
static bwz_status load_by_any_way(struct view *view, struct window *window, bool takes_prefix)
{
    bool is_walked;
    bwz_status status = load_frames(view, window, bwz_walk_file, &is_walked);
    if (is_walked)
        return status;
    struct store_state state;
    status = window->end > 0 ? bwz_store_load(view, &state, 0) : BWZ_error_prefix_unknown;
    if (status != BWZ_error_prefix_unknown)
        return status;
    view->info = (BWZ_Info){.compressedSize = window->end};
    status = load_frames(view, window, bwz_walk_past_skippables, &is_walked);
    if (is_walked)
        return status;
    return takes_prefix ? load_prefix(view, window) : bwz_diagnose(window, NULL);
}

/* A block is read whole, and each takes memory in the map. */
static bwz_status load_plain(struct view *view, uint64_t size)
{
    enum { SMALLEST_BLOCK = 64 << 10, MOST_BLOCKS = 1 << 17 };
    const uint64_t block_size = MIN(MAX(size / MOST_BLOCKS, SMALLEST_BLOCK), view->block_size_max);
    for (uint64_t at = 0; at < size; at += block_size)
        TRY(bwz_view_append(view, &(struct block_place){.position = at,
                                                        .content_size = MIN(block_size, size - at),
                                                        .kind = BLOCK_STORED,
                                                        .purpose = FOR_CONTENT}));
    return BWZ_OK;
}

enum opening { OPEN_WHOLE, OPEN_PREFIX, OPEN_PLAIN };

static bwz_status load(struct view *view, enum opening opening)
{
    struct window window = {.io = &view->source.io};
    TRY(bwz_io_size(window.io, &window.end));
    view->info.compressedSize = window.end;
    const bwz_status status = opening == OPEN_PLAIN
                                  ? load_plain(view, window.end)
                                  : load_by_any_way(view, &window, opening == OPEN_PREFIX);
    bwz_buffer_free(&window.bytes);
    return status;
}

static size_t open_reader(BWZ_Reader **reader, const BWZ_IO *io, const BWZ_ReaderOptions *options,
                          enum opening opening)
{
    *reader = malloc(sizeof **reader);
    if (!*reader)
        return to_result(BWZ_NO_MEMORY);
    bwz_status status = bwz_view_init(&(*reader)->view, io, options);
    if (status == BWZ_OK)
        status = load(&(*reader)->view, opening);
    if (status != BWZ_OK) {
        BWZ_Reader_close(*reader);
        *reader = NULL;
    }
    return to_result(status);
}

size_t BWZ_Reader_open(BWZ_Reader **reader, const BWZ_IO *io, const BWZ_ReaderOptions *options)
{
    return open_reader(reader, io, options, OPEN_WHOLE);
}

size_t BWZ_Reader_openPrefix(BWZ_Reader **reader, const BWZ_IO *io,
                             const BWZ_ReaderOptions *options)
{
    return open_reader(reader, io, options, OPEN_PREFIX);
}

size_t BWZ_Reader_openPlain(BWZ_Reader **reader, const BWZ_IO *io, const BWZ_ReaderOptions *options)
{
    return open_reader(reader, io, options, OPEN_PLAIN);
}

void BWZ_Reader_close(BWZ_Reader *reader)
{
    if (reader)
        bwz_view_close(&reader->view);
    free(reader);
}

uint64_t BWZ_Reader_size(const BWZ_Reader *reader)
{
    return reader->view.info.contentSize;
}

BWZ_Info BWZ_Reader_info(const BWZ_Reader *reader)
{
    return reader->view.info;
}

unsigned BWZ_Reader_isReordered(const BWZ_Reader *reader)
{
    return reader->view.facts.is_reordered;
}

unsigned long long BWZ_Reader_windowMemory(const BWZ_Reader *reader)
{
    return reader->view.facts.memory;
}

size_t BWZ_Reader_refDDict(BWZ_Reader *reader, const BWZ_DDict *ddict)
{
    struct view *view = &reader->view;
    const struct dictionary *dictionary = ddict ? ddict->dictionary : NULL;
    if (view->source.dictionary)
        return to_result(BWZ_error_stage_wrong);
    if (view->facts.has_two_dictionaries ||
        require_dictionary(dictionary, view->facts.dictionary_check) != BWZ_OK)
        return to_result(BWZ_error_dictionary_wrong);
    view->source.dictionary = dictionary;
    return 0;
}

BWZ_Extent BWZ_Reader_extent(const BWZ_Reader *reader, uint64_t offset)
{
    return bwz_view_extent(&reader->view, offset, BWZ_Reader_size(reader));
}

size_t BWZ_Reader_pread(BWZ_Reader *reader, void *dst, size_t size, uint64_t offset)
{
    const uint64_t content_size = BWZ_Reader_size(reader);
    if (offset >= content_size)
        return 0;
    size = (size_t)MIN(size, content_size - offset);
    bwz_view_read_ahead(&reader->view, size, offset);
    const bwz_status status = bwz_view_read(&reader->view, dst, size, offset);
    return status == BWZ_OK ? size : to_result(status);
}
