#include "frame/walk.h"

#include "base/check.h"
#include "frame/index.h"
#include "frame/scan.h"

/* A frame's records. Positions count from the frame's start. */
struct body {
    struct window *window;
    const struct frame_header *header;
    uint64_t origin; /* what turns a position into an offset in the window */
    struct trailer end;
    struct record only_block; /* of a frame with a plain END; content_size is 0 if it has none */
};

static bwz_status read_record(const struct body *body, uint64_t position, struct record *record)
{
    struct span bytes;
    TRY(bwz_window_read(body->window, body->origin + position, RECORD_HEADER_MAX, &bytes));
    TRY(bwz_record_parse(record, bytes, body->header->id));
    const uint64_t expected = position == body->header->encoded.size ? 0 : position;
    return record->position == expected && !record->is_update ? BWZ_OK : BWZ_error_block_misplaced;
}

static bwz_status open_body(struct body *body, uint64_t start, uint64_t end)
{
    const size_t header_size = body->header->encoded.size;
    if (start < header_size || end <= start)
        return BWZ_CORRUPT;
    body->origin = start - header_size;
    TRY(bwz_read_last_trailer(body->window, end, &body->end));
    const uint64_t position = body->end.end.position;
    if (!is_end(&body->end) || position < header_size ||
        position != end - body->end.encoded.size - body->origin)
        return BWZ_CORRUPT;

    if (body->end.type == TRAILER_END && position > header_size) {
        TRY(read_record(body, header_size, &body->only_block));
        struct item only = {ITEM_RECORD, start, record_size(&body->only_block),
                            .record = body->only_block};
        if (is_run(&only))
            TRY(bwz_item_measure_run(body->window, &only));
        body->only_block = only.record;
        if (body->only_block.is_index || header_size + record_size(&body->only_block) != position)
            return BWZ_CORRUPT;
        body->end.end.content_size = body->only_block.block.content_size;
    }
    if (!bwz_trailer_verify(&body->end,
                            bwz_end_seed(body->header, body->end.type, body->only_block.check)))
        return BWZ_error_checksum_wrong;
    const bool size_agrees =
        !body->header->has_content_size || body->header->content_size == body->end.end.content_size;
    return size_agrees ? BWZ_OK : BWZ_CORRUPT;
}

static bwz_status add_place(const struct body *body, struct block_list *list,
                            const struct block_place *place)
{
    if (body->header->is_store && is_foreign_to_store(place->kind, place->purpose))
        return BWZ_CORRUPT;
    list->content_size += place->purpose == FOR_CONTENT ? place->content_size : 0;
    /* Only a store's holes are larger than a block. */
    if (list->content_size > INT64_MAX ||
        (place->content_size > BWZ_BLOCKSIZE_MAX && !body->header->is_store))
        return BWZ_CORRUPT;
    return bwz_buffer_append(&list->places, (struct span){(const void *)place, sizeof *place},
                             SIZE_MAX);
}

/* Takes the parts of an outline out of the places from `first` on. */
static bwz_status set_outline_apart(struct block_list *list, size_t first)
{
    struct block_place *places = listed_places(list);
    size_t kept = first;
    for (size_t i = first; i < listed_count(list); i++) {
        if (places[i].purpose == FOR_OUTLINE)
            TRY(bwz_buffer_append(&list->outlines,
                                  (struct span){(const void *)&places[i], sizeof *places},
                                  SIZE_MAX));
        else
            places[kept++] = places[i];
    }
    list->places.size = kept * sizeof *places;
    return BWZ_OK;
}

/* Lists the blocks of one index, and moves `*position` from the index to the first of them. */
static bwz_status list_entries(const struct body *body, const struct record *index,
                               uint64_t *position, struct block_list *list)
{
    struct byte_reader reader = {0};
    TRY(bwz_window_read(body->window, body->origin + *position + index->encoded.size,
                        (size_t)index->block.payload_size, &reader.bytes));
    TRY(bwz_block_check_payload(&index->block, reader.bytes));

    const size_t first = listed_count(list);
    do {
        struct block_place place;
        if (!read_index_entry(&reader, &place))
            return BWZ_CORRUPT;
        TRY(add_place(body, list, &place));
    } while (reader.position < reader.bytes.size);

    struct block_place *places = listed_places(list);
    for (size_t low = first, high = listed_count(list) - 1; low < high; low++, high--) {
        const struct block_place swapped = places[low];
        places[low] = places[high];
        places[high] = swapped;
    }
    for (size_t i = first; i < listed_count(list); i++) {
        if (places[i].record_size > *position - body->header->encoded.size)
            return BWZ_CORRUPT;
        *position -= places[i].record_size;
        places[i].position = body->origin + *position;
        places[i].id = body->header->id;
    }
    return set_outline_apart(list, first);
}

static bwz_status list_indexes(const struct body *body, struct block_list *list)
{
    const size_t header_size = body->header->encoded.size;
    const uint64_t listed_after = list->content_size + body->end.end.content_size;
    /* The chain runs from the end through all indexes. Each link gives a distance and a check. */
    const size_t outlines_before = list->outlines.size;
    uint64_t link = body->end.end.position, unlisted_end = link;
    uint64_t distance = body->end.end.index_distance, check = body->end.end.index_check;
    while (distance != 0) {
        if (distance >= link - header_size)
            return BWZ_CORRUPT;
        link -= distance;
        struct record index;
        TRY(read_record(body, link, &index));
        if (!index.is_index || check > UINT32_MAX || !check_matches((uint32_t)check, index.check) ||
            link + record_size(&index) != unlisted_end ||
            index.content_offset != listed_after - list->content_size)
            return BWZ_CORRUPT;
        unlisted_end = link;
        TRY(list_entries(body, &index, &unlisted_end, list));
        distance = index.block.content_size;
        check = index.block.content_check;
    }
    if (list->outlines.size > outlines_before)
        list->outlined_size += body->end.end.content_size;
    return unlisted_end == header_size && list->content_size == listed_after ? BWZ_OK : BWZ_CORRUPT;
}

bwz_status bwz_walk_body(struct window *window, const struct frame_header *header, uint64_t start,
                         uint64_t end, struct block_list *list)
{
    struct body body = {.window = window, .header = header};
    TRY(open_body(&body, start, end));
    list->frame_count++;
    if (body.end.type == TRAILER_END_INDEXED)
        return list_indexes(&body, list);
    const struct block_place place = place_of(&body.only_block, start, header->id);
    return place.content_size > 0 ? add_place(&body, list, &place) : BWZ_OK;
}

bwz_status bwz_body_content_size(struct window *window, const struct frame_header *header,
                                 uint64_t start, uint64_t end, uint64_t *content_size)
{
    struct body body = {.window = window, .header = header};
    TRY(open_body(&body, start, end));
    *content_size = body.end.end.content_size;
    return BWZ_OK;
}

void bwz_note_header(struct frame_facts *facts, const struct frame_header *header)
{
    const uint32_t check = header->dictionary_check;
    const uint64_t memory = bwz_header_memory(header);
    facts->is_reordered |= header->is_reordered;
    facts->has_two_dictionaries |=
        check && facts->dictionary_check && check != facts->dictionary_check;
    facts->dictionary_check = check ? check : facts->dictionary_check;
    facts->memory = MAX(facts->memory, memory);
}

/* Lists the frame that ends at `*end`, and moves `*end` to its start. */
static bwz_status walk_frame(struct window *window, uint64_t *end, struct block_list *list)
{
    struct trailer trailer;
    TRY(bwz_read_last_trailer(window, *end, &trailer));
    if (!is_end(&trailer) || trailer.end.position > *end - trailer.encoded.size)
        return BWZ_CORRUPT;
    const uint64_t start = *end - trailer.encoded.size - trailer.end.position;
    struct frame_header header;
    TRY(bwz_read_header(window, start, &header));
    TRY(bwz_walk_body(window, &header, start + header.encoded.size, *end, list));
    bwz_note_header(&list->facts, &header);
    *end = start;
    return BWZ_OK;
}

bwz_status bwz_walk_file(struct window *window, struct block_list *list)
{
    uint64_t end = window->end;
    do {
        TRY(bwz_skip_zeros_back(window, &end));
        TRY(walk_frame(window, &end, list));
    } while (end > 0);
    return BWZ_OK;
}

static bwz_status find_frame_ends(struct window *window, struct buffer *ends)
{
    bool has_skipped = false;
    for (uint64_t offset = 0; offset < window->end;) {
        const bwz_status status = bwz_pass_skippable(window, &offset);
        has_skipped |= status == BWZ_OK;
        if (status == BWZ_error_prefix_unknown) {
            TRY(bwz_pass_frame(window, &offset, NULL));
            TRY(bwz_buffer_append(ends, (struct span){(const void *)&offset, sizeof offset},
                                  SIZE_MAX));
        } else {
            TRY(status);
        }
        TRY(bwz_skip_zeros(window, &offset));
    }
    return has_skipped ? BWZ_OK : BWZ_CORRUPT;
}

bwz_status bwz_walk_past_skippables(struct window *window, struct block_list *list)
{
    struct buffer ends = {0};
    bwz_status status = find_frame_ends(window, &ends);
    for (size_t i = ends.size / sizeof(uint64_t); status == BWZ_OK && i-- > 0;)
        status = walk_frame(window, (uint64_t *)(void *)ends.data + i, list);
    bwz_buffer_free(&ends);
    return status;
}

static bwz_status read_plain_block(const BWZ_IO *io, const struct block_place *place,
                                   struct block_info *info, struct buffer *payload)
{
    const size_t size = (size_t)place->content_size;
    TRY(bwz_buffer_renew(payload, size));
    payload->size = size;
    TRY(bwz_io_read(io, payload->data, size, place->position));
    *info = (struct block_info){BLOCK_STORED, size, size, check_of(buffer_span(payload), 0), 0};
    return BWZ_OK;
}

bwz_status bwz_read_block(const BWZ_IO *io, const struct block_place *place,
                          struct block_info *info, struct buffer *payload)
{
    const size_t size = (size_t)place->record_size;
    if (size == 0)
        return read_plain_block(io, place, info, payload);
    TRY(bwz_buffer_renew(payload, size));
    TRY(bwz_io_read(io, payload->data, size, place->position));
    struct record record;
    const bwz_status status =
        bwz_record_parse(&record, (struct span){payload->data, size}, place->id);
    TRY(status == BWZ_error_truncated ? BWZ_CORRUPT : status);
    if (record.block.kind == BLOCK_PIECES) {
        record.block.content_size = place->content_size;
        record.block.payload_size = size - record.encoded.size;
    }
    if (record.is_index || !check_matches(place->check, record.check) ||
        record_size(&record) != size || record.block.kind != place->kind ||
        record.purpose != place->purpose || record.block.content_size != place->content_size)
        return BWZ_error_block_misplaced;
    *info = record.block;
    payload->size = size - record.encoded.size;
    memmove(payload->data, payload->data + record.encoded.size, payload->size);
    return BWZ_OK;
}
