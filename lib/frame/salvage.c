/* Salvage goes forwards from item to item, and hands over each block that continues the current
 * frame. Every record but a frame's first states its position and its content offset. So where
 * something is wrong, the next record that can be trusted tells exactly how much has been lost.
 *
 * The difficulty is trust. A stored block can hold a whole .bwz file, whose records pass every
 * check:
 *
 *     header  record  record [ header  record  end ]  record  end
 *     ^ our origin             ^ theirs
 *
 * What tells them from ours is their origin: each record's offset less the position that it states.
 * After damage, `resume` tries these in turn:
 *
 * 1. The record that should be here, with one byte of its header mended.
 * 2. Anything with the current frame's origin, however far on. All before it is passed over.
 * 3. Another origin, as there must be when a frame's end is gone or bytes were cut out. Its items
 *    must adjoin each other up to an end that lies in no other frame, or start too near the last
 *    thing known for a stored block to have begun between.
 *
 * A frame that is left without its end may have lost blocks that nothing tells of. That is reported
 * as a loss of unknown size, unless what was found shows the frame to be whole. */
#include "frame/salvage.h"

#include <bwz/reader.h>

#include "block/pieces.h"
#include "frame/index.h"

/* Origins wrap around for a frame whose start has been cut off. */
#define NO_ORIGIN ((uint64_t)1 << 63)

enum {
    SHORTEST_HEADER = 5,
    LONGEST_HEADER = SHORTEST_HEADER + VARINT_MAX,
    LONGEST_EXTENSION = 15,
};

struct salvager {
    struct window *window;
    const struct salvage_visitor *visitor;
    bool has_found;
    /* The current frame: */
    bool is_open;
    uint64_t origin;
    struct frame_header header; /* of size 0 if it was not found */
    uint64_t content_size, largest_block;
    struct item last; /* record */
};

/* Anything that is no part of a frame is none. */
static void parse_find(struct span bytes, uint64_t offset, uint32_t id, struct item *find)
{
    const bool is_found = bytes.size > 0 && bwz_may_start_item(bytes.data[0]) &&
                          bwz_item_parse(find, bytes, offset, id) == BWZ_OK && !is_in_log(find);
    if (!is_found) {
        find->kind = ITEM_NONE;
        find->offset = offset;
        find->size = 0;
    }
}

/* NO_ORIGIN for a frame's first record. */
static uint64_t origin_of(const struct item *find)
{
    if (find->kind == ITEM_RECORD)
        return find->record.position ? find->offset - find->record.position : NO_ORIGIN;
    return find->offset - (find->kind == ITEM_TRAILER ? find->trailer.end.position : 0);
}

/* That serves to follow a chain. Only decoding tells how far a run is whole. */
static bwz_status measure_roughly(struct window *window, struct item *find)
{
    const bwz_status status = is_run(find) ? bwz_item_measure_run(window, find) : BWZ_OK;
    return is_data_error(status) ? BWZ_OK : status;
}

static bwz_status look_at(struct window *window, uint64_t offset, uint32_t id, struct item *find)
{
    struct span bytes;
    TRY(bwz_window_read(window, offset, ENCODED_MAX, &bytes));
    parse_find(bytes, offset, id, find);
    return measure_roughly(window, find);
}

/* The first find at or after `offset`. */
static bwz_status search(struct window *window, uint64_t offset, uint32_t id, struct item *find)
{
    find->kind = ITEM_NONE;
    for (struct span bytes; offset < window->end && find->kind == ITEM_NONE; offset++) {
        TRY(bwz_window_read_ahead(window, offset, ENCODED_MAX, &bytes));
        parse_find(bytes, offset, id, find);
    }
    return measure_roughly(window, find);
}

static bool continues(const struct item *find, uint64_t origin)
{
    if (find->kind == ITEM_RECORD && origin_of(find) == NO_ORIGIN) {
        const bool may_be_extended = find->record.block.kind > BLOCK_ZEROS;
        const uint64_t longest = LONGEST_HEADER + (may_be_extended ? LONGEST_EXTENSION : 0);
        return origin == NO_ORIGIN ||
               (find->offset - origin >= SHORTEST_HEADER && find->offset - origin <= longest);
    }
    return find->kind >= ITEM_RECORD && (origin == NO_ORIGIN || origin_of(find) == origin);
}

/* A header with one wrong byte is found again by trying them all. Its payload must then agree. */
static bwz_status mend_record(const struct salvager *salvager, uint64_t offset, struct item *find)
{
    struct span found;
    TRY(bwz_window_read(salvager->window, offset, RECORD_HEADER_MAX, &found));
    uint8_t bytes[RECORD_HEADER_MAX];
    const struct span trial = {memcpy(bytes, found.data, found.size), found.size};
    for (size_t attempt = 0; attempt < trial.size * SYMBOLS; attempt++) {
        bytes[attempt / SYMBOLS] ^= (uint8_t)attempt;
        parse_find(trial, offset, salvager->header.id, find);
        bytes[attempt / SYMBOLS] ^= (uint8_t)attempt;
        if (find->kind != ITEM_RECORD || !continues(find, salvager->origin))
            continue;
        if (is_run(find))
            return measure_roughly(salvager->window, find);
        const bwz_status status = bwz_item_check_payload(salvager->window, find);
        if (!is_data_error(status))
            return status;
    }
    find->kind = ITEM_NONE;
    return BWZ_OK;
}

static bwz_status reach_offset(struct salvager *salvager, uint64_t content_offset)
{
    if (content_offset <= salvager->content_size)
        return BWZ_OK;
    const uint64_t lost = content_offset - salvager->content_size;
    salvager->content_size = content_offset;
    return salvager->visitor->loss(salvager->visitor->context, lost);
}

static bwz_status take_record(struct salvager *salvager, struct item *find)
{
    const struct record *record = &find->record;
    if (record->purpose != FOR_TEXT)
        TRY(reach_offset(salvager, record->content_offset));
    const bool is_content = !record->is_index && record->purpose == FOR_CONTENT &&
                            record->content_offset == salvager->content_size;
    if (is_content || record->purpose == FOR_TEXT)
        TRY(salvager->visitor->block(salvager->visitor->context, find));
    salvager->last = *find;
    salvager->content_size += is_content ? record->block.content_size : 0;
    if (is_content && !is_foreign_to_store(record->block.kind, record->purpose))
        salvager->largest_block = MAX(salvager->largest_block, record->block.content_size);
    return BWZ_OK;
}

/* Fewer bytes than this after the last thing known hold no content. */
static uint64_t smallest_content(const struct salvager *salvager)
{
    return is_run(&salvager->last) ? PIECE_HEAD_MIN : RECORD_HEADER_MIN;
}

/* Writers make a smaller block, or a smaller index, only at a flush point or at the end. An
 * outline follows the last block. */
static bool looks_complete(const struct salvager *salvager)
{
    const struct record *last = &salvager->last.record;
    if (salvager->last.kind != ITEM_RECORD)
        return false;
    if (last->purpose == FOR_OUTLINE)
        return true;
    if (is_foreign_to_store(last->block.kind, last->purpose))
        return false;
    return last->is_index ? last->block.payload_size < (size_t)INDEX_ENTRIES_MAX * INDEX_ENTRY_MIN
                          : !last->flush && last->block.content_size < salvager->largest_block;
}

/* Whether the bytes from `offset` up to `next` are the frame's end, with one of them wrong. */
static bwz_status is_spoiled_end(const struct salvager *salvager, uint64_t offset, uint64_t next,
                                 bool *is)
{
    struct trailer expected = {.type = TRAILER_END, .end.position = offset - salvager->origin};
    *is = false;
    if (expected.end.position > INT64_MAX)
        return BWZ_OK;
    bwz_trailer_encode(&expected,
                       bwz_end_seed(&salvager->header, TRAILER_END, salvager->last.record.check));
    struct span bytes;
    TRY(bwz_window_read(salvager->window, offset, expected.encoded.size, &bytes));
    size_t right = 0;
    for (size_t i = 0; i < bytes.size && offset + i < next; i++)
        right += bytes.data[i] == expected.encoded.bytes[i];
    *is = right + 1 >= expected.encoded.size;
    return BWZ_OK;
}

/* Nothing is known of the bytes from `offset` up to `next`, which is the frame's end if it has one.
 */
static bwz_status close_frame(struct salvager *salvager, uint64_t offset, const struct item *next)
{
    const struct frame_header *header = &salvager->header;
    salvager->is_open = false;
    TRY(salvager->visitor->boundary(salvager->visitor->context));
    if (next->kind == ITEM_TRAILER && next->offset < offset + smallest_content(salvager))
        return BWZ_OK;
    if (next->kind == ITEM_TRAILER && next->trailer.type == TRAILER_END_INDEXED &&
        bwz_trailer_verify(&next->trailer, bwz_end_seed(header, TRAILER_END_INDEXED, 0)))
        return reach_offset(salvager, next->trailer.end.content_size);
    bool is_whole;
    TRY(is_spoiled_end(salvager, offset, next->kind == ITEM_NONE ? UINT64_MAX : next->offset,
                       &is_whole));
    if (is_whole || looks_complete(salvager) ||
        (header->has_content_size && salvager->content_size == header->content_size))
        return BWZ_OK;
    return salvager->visitor->loss(salvager->visitor->context, 0);
}

/* Passes over zeros and skippable frames. */
static bwz_status skip_between_frames(struct window *window, uint64_t *offset)
{
    bwz_status status;
    do {
        TRY(bwz_skip_zeros(window, offset));
        status = bwz_pass_skippable(window, offset);
    } while (status == BWZ_OK);
    return is_data_error(status) ? BWZ_OK : status;
}

/* Whether only those lie between `offset` and another frame or the file's end. */
static bwz_status is_frame_boundary(struct window *window, uint64_t offset, bool *is)
{
    struct item next;
    TRY(skip_between_frames(window, &offset));
    TRY(look_at(window, offset, 0, &next));
    *is = offset == window->end || next.kind == ITEM_HEADER;
    return BWZ_OK;
}

/* Whether a frame that began before `origin` goes on after `offset`. */
static bwz_status is_enclosed(struct window *window, uint64_t origin, uint64_t offset, bool *is)
{
    *is = false;
    for (struct item find; !*is;
         offset = find.kind == ITEM_RECORD ? item_end(&find) : find.offset + 1) {
        TRY(search(window, offset, 0, &find));
        if (find.kind == ITEM_NONE)
            break;
        *is = origin_of(&find) != NO_ORIGIN && (int64_t)(origin_of(&find) - origin) < 0;
        if (*is && find.kind == ITEM_TRAILER)
            TRY(is_frame_boundary(window, item_end(&find), is));
    }
    return BWZ_OK;
}

/* Finds that adjoin each other. */
struct chain {
    uint64_t origin;
    uint64_t last_offset, end;
    bool is_proper; /* it reaches the end of a frame that lies in no other */
};

static bwz_status follow(struct window *window, struct item find, struct chain *chain)
{
    const uint32_t id = find.kind == ITEM_HEADER ? find.header.id : 0;
    uint64_t origin = origin_of(&find);
    do {
        origin = origin == NO_ORIGIN ? origin_of(&find) : origin;
        *chain = (struct chain){origin, find.offset, item_end(&find), false};
        if (find.kind == ITEM_TRAILER) {
            bool is_boundary, is_inside = true;
            TRY(is_frame_boundary(window, item_end(&find), &is_boundary));
            if (is_boundary)
                TRY(is_enclosed(window, origin, item_end(&find), &is_inside));
            chain->is_proper = !is_inside;
            break;
        }
        TRY(look_at(window, chain->end, id, &find));
    } while (continues(&find, origin));
    return BWZ_OK;
}

/* The next find of the current frame, beyond damage at `offset`. */
static bwz_status find_same_origin(const struct salvager *salvager, uint64_t offset,
                                   struct item *find)
{
    TRY(mend_record(salvager, offset, find));
    /* A flipped flag can make a header seem longer than it is. */
    if (salvager->last.kind == ITEM_NONE)
        offset = salvager->origin + SHORTEST_HEADER;
    while (find->kind == ITEM_NONE || !continues(find, salvager->origin)) {
        TRY(search(salvager->window, offset, salvager->header.id, find));
        if (find->kind == ITEM_NONE)
            break;
        offset = find->offset + 1;
    }
    return BWZ_OK;
}

/* The next find that may be trusted with another origin, and that one. Bytes may have been cut out
 * of the last record, so the search starts inside it. */
static bwz_status find_other_origin(const struct salvager *salvager, uint64_t offset,
                                    struct item *find, uint64_t *origin)
{
    const struct item *last = &salvager->last;
    const bool has_last = salvager->is_open && last->kind == ITEM_RECORD;
    const bool may_nest = has_last && !last->record.is_index &&
                          (last->record.block.kind == BLOCK_STORED || is_run(last));
    const uint64_t gap_start = offset;
    for (offset = has_last ? last->offset + 1 : offset;;) {
        TRY(search(salvager->window, offset, 0, find));
        if (find->kind == ITEM_NONE)
            return BWZ_OK;
        offset = find->offset + 1;
        if (find->kind == ITEM_TRAILER)
            continue;
        struct chain chain;
        TRY(follow(salvager->window, *find, &chain));
        *origin = chain.origin;
        const bool is_in_last = may_nest && find->offset < item_end(last);
        /* So near the last thing known, no stored block can have begun. And if nothing is known,
         * records that run to the file's end are all that there is. */
        const bool is_safe =
            salvager->has_found
                ? !is_in_last && find->offset < gap_start + smallest_content(salvager)
                : chain.end >= salvager->window->end;
        if (is_safe || (chain.is_proper && !(is_in_last && chain.end <= item_end(last))))
            return BWZ_OK;
        offset = chain.last_offset + 1;
    }
}

static void open_frame(struct salvager *salvager, uint64_t origin)
{
    *salvager = (struct salvager){.window = salvager->window,
                                  .visitor = salvager->visitor,
                                  .has_found = salvager->has_found,
                                  .is_open = true,
                                  .origin = origin};
}

/* At `offset` there is not what should be. Gives the find to go on with, if there is one. */
static bwz_status resume(struct salvager *salvager, uint64_t offset, struct item *find)
{
    const bool was_open = salvager->is_open;
    if (!was_open)
        open_frame(salvager, offset);
    TRY(find_same_origin(salvager, offset, find));
    /* A first record states no position, and without its header only the next ones tell whose it
     * is.
     */
    struct chain chain = {.origin = NO_ORIGIN};
    if (!was_open && find->kind == ITEM_RECORD && origin_of(find) == NO_ORIGIN)
        TRY(follow(salvager->window, *find, &chain));
    if (find->kind != ITEM_NONE && (chain.origin == NO_ORIGIN || chain.origin == offset))
        return BWZ_OK;
    uint64_t origin = NO_ORIGIN;
    TRY(find_other_origin(salvager, offset, find, &origin));
    const bool is_shifted = find->kind == ITEM_RECORD && find->record.position != 0 &&
                            find->record.content_offset >= salvager->content_size;
    if (!is_shifted &&
        (was_open || (find->kind == ITEM_NONE ? salvager->has_found
                                              : find->offset - offset >= RECORD_HEADER_MIN)))
        TRY(close_frame(salvager, offset, find));
    if (!is_shifted && find->kind == ITEM_RECORD)
        open_frame(salvager, origin);
    salvager->origin = origin;
    return salvager->visitor->boundary(salvager->visitor->context);
}

bwz_status bwz_salvage_frames(struct window *window, const struct salvage_visitor *visitor)
{
    struct salvager salvager = {.window = window, .visitor = visitor};
    struct item find = {0};
    uint64_t offset = 0;
    const bwz_status skipped = bwz_pass_skippable(window, &offset);
    TRY(is_data_error(skipped) ? BWZ_OK : skipped);
    salvager.has_found = skipped == BWZ_OK;
    for (;; offset = item_end(&find)) {
        if (!salvager.is_open && salvager.has_found)
            TRY(skip_between_frames(window, &offset));
        if (!salvager.is_open && offset >= window->end)
            break;
        TRY(look_at(window, offset, salvager.header.id, &find));
        if (salvager.is_open ? !continues(&find, salvager.origin) : find.kind != ITEM_HEADER)
            TRY(resume(&salvager, offset, &find));
        if (find.kind == ITEM_NONE)
            break;
        salvager.has_found = true;
        if (find.kind == ITEM_HEADER) {
            open_frame(&salvager, origin_of(&find));
            salvager.header = find.header;
        } else if (find.kind == ITEM_RECORD) {
            TRY(take_record(&salvager, &find));
        } else {
            TRY(close_frame(&salvager, offset, &find));
        }
    }
    return salvager.has_found ? BWZ_OK : BWZ_error_prefix_unknown;
}

bwz_status bwz_salvage_id(struct window *window, uint32_t *id)
{
    for (uint64_t offset = BWZ_STORE_HEADER_SIZE; offset < window->end; offset++) {
        struct span bytes;
        TRY(bwz_window_read_ahead(window, offset, RECORD_HEADER_MAX, &bytes));
        struct item item = {.offset = offset};
        const uint64_t position = offset == BWZ_STORE_HEADER_SIZE ? 0 : offset;
        if (bwz_record_position(bytes) != position ||
            bwz_record_parse_unverified(&item.record, bytes, id) != BWZ_OK ||
            item.record.block.payload_size == 0)
            continue;
        const bwz_status status = bwz_item_check_payload(window, &item);
        if (!is_data_error(status))
            return status;
    }
    *id = 0;
    return BWZ_OK;
}
