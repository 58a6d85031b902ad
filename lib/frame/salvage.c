/* A stored block can hold a whole .bwz file, whose records pass every check. What tells them from
 * ours is their origin: each record's offset less the position that it states. So after damage,
 * anything with the current frame's origin is taken, however far on, and all before it is passed
 * over. Only if there is nothing may another origin take over, as it must when a frame's end is
 * gone or bytes were cut out; and only if its records lead to an end that no other bytes follow. */
#include "frame/salvage.h"

#include <bwz/reader.h>

#include "frame/index.h"

/* Origins wrap around for a frame whose start has been cut off. */
#define NO_ORIGIN ((uint64_t)1 << 63)

enum { SHORTEST_HEADER = 5, LONGEST_HEADER = SHORTEST_HEADER + VARINT_MAX };

enum find_kind { FOUND_NOTHING, FOUND_HEADER, FOUND_RECORD, FOUND_END };

struct find {
    enum find_kind kind;
    uint64_t offset, end;
    uint64_t origin; /* NO_ORIGIN for a frame's first record */
    struct frame_header header;
    struct record record;
    struct trailer trailer;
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
    struct find last; /* record */
};

static void parse_find(struct span bytes, uint64_t offset, uint32_t id, struct find *find)
{
    find->kind = FOUND_NOTHING;
    find->offset = find->end = offset;
    if (bytes.size == 0)
        return;
    if (starts_trailer(bytes.data[0])) {
        if (bwz_trailer_parse(&find->trailer, bytes) != BWZ_OK || !is_end(&find->trailer))
            return;
        find->kind = FOUND_END;
        find->end += find->trailer.encoded.size;
        find->origin = offset - find->trailer.end.position;
    } else if (bwz_header_parse(&find->header, bytes) == BWZ_OK) {
        find->kind = FOUND_HEADER;
        find->end += find->header.encoded.size;
        find->origin = offset;
    } else if (bwz_may_start_record(bytes.data[0]) &&
               bwz_record_parse(&find->record, bytes, id) == BWZ_OK && !find->record.is_update) {
        find->kind = FOUND_RECORD;
        find->end += record_size(&find->record);
        find->origin = find->record.position ? offset - find->record.position : NO_ORIGIN;
    }
}

static bwz_status look_at(struct window *window, uint64_t offset, uint32_t id, struct find *find)
{
    struct span bytes;
    TRY(bwz_window_read(window, offset, ENCODED_MAX, &bytes));
    parse_find(bytes, offset, id, find);
    return BWZ_OK;
}

/* The first find at or after `offset`. */
static bwz_status search(struct window *window, uint64_t offset, uint32_t id, struct find *find)
{
    find->kind = FOUND_NOTHING;
    for (struct span bytes; offset < window->end && find->kind == FOUND_NOTHING; offset++) {
        TRY(bwz_window_read_ahead(window, offset, ENCODED_MAX, &bytes));
        parse_find(bytes, offset, id, find);
    }
    return BWZ_OK;
}

static bool continues(const struct find *find, uint64_t origin)
{
    if (find->kind == FOUND_RECORD && find->origin == NO_ORIGIN)
        return origin == NO_ORIGIN || (find->offset - origin >= SHORTEST_HEADER &&
                                       find->offset - origin <= LONGEST_HEADER);
    return find->kind >= FOUND_RECORD && (origin == NO_ORIGIN || find->origin == origin);
}

/* A header with one wrong byte is found again by trying them all. Its payload must then agree. */
static bwz_status mend_record(const struct salvager *salvager, uint64_t offset, struct find *find)
{
    struct span found;
    TRY(bwz_window_read(salvager->window, offset, RECORD_HEADER_MAX, &found));
    uint8_t bytes[RECORD_HEADER_MAX];
    const struct span trial = {memcpy(bytes, found.data, found.size), found.size};
    for (size_t attempt = 0; attempt < trial.size * SYMBOLS; attempt++) {
        bytes[attempt / SYMBOLS] ^= (uint8_t)attempt;
        parse_find(trial, offset, salvager->header.id, find);
        bytes[attempt / SYMBOLS] ^= (uint8_t)attempt;
        if (find->kind != FOUND_RECORD || !continues(find, salvager->origin))
            continue;
        const bwz_status status = bwz_scan_check_payload(
            salvager->window, &(struct item){.offset = offset, .record = find->record});
        if (!is_data_error(status))
            return status;
    }
    find->kind = FOUND_NOTHING;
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

static bwz_status take_record(struct salvager *salvager, const struct find *find)
{
    const struct record *record = &find->record;
    salvager->last = *find;
    TRY(reach_offset(salvager, record->content_offset));
    if (record->is_index || record->content_offset < salvager->content_size)
        return BWZ_OK;
    salvager->content_size += record->block.content_size;
    salvager->largest_block = MAX(salvager->largest_block, record->block.content_size);
    return salvager->visitor->block(salvager->visitor->context, &record->block,
                                    find->offset + record->encoded.size);
}

/* Writers make a smaller block, or a smaller index, only at a flush point or at the end. */
static bool looks_complete(const struct salvager *salvager)
{
    const struct record *last = &salvager->last.record;
    if (salvager->last.kind != FOUND_RECORD)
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
static bwz_status close_frame(struct salvager *salvager, uint64_t offset, const struct find *next)
{
    const struct frame_header *header = &salvager->header;
    salvager->is_open = false;
    if (next->kind == FOUND_END && next->offset < offset + RECORD_HEADER_MIN)
        return BWZ_OK;
    if (next->kind == FOUND_END && next->trailer.type == TRAILER_END_INDEXED &&
        bwz_trailer_verify(&next->trailer, bwz_end_seed(header, TRAILER_END_INDEXED, 0)))
        return reach_offset(salvager, next->trailer.end.content_size);
    bool is_whole;
    TRY(is_spoiled_end(salvager, offset, next->kind == FOUND_NOTHING ? UINT64_MAX : next->offset,
                       &is_whole));
    if (is_whole || looks_complete(salvager) ||
        (header->has_content_size && salvager->content_size == header->content_size))
        return BWZ_OK;
    return salvager->visitor->loss(salvager->visitor->context, 0);
}

/* Whether only zeros lie between `offset` and another frame or the file's end. */
static bwz_status is_frame_boundary(struct window *window, uint64_t offset, bool *is)
{
    struct find next;
    TRY(bwz_skip_zeros(window, &offset));
    TRY(look_at(window, offset, 0, &next));
    *is = offset == window->end || next.kind == FOUND_HEADER;
    return BWZ_OK;
}

/* Whether a frame that began before `origin` goes on after `offset`. */
static bwz_status is_enclosed(struct window *window, uint64_t origin, uint64_t offset, bool *is)
{
    *is = false;
    for (struct find find; !*is; offset = find.kind == FOUND_RECORD ? find.end : find.offset + 1) {
        TRY(search(window, offset, 0, &find));
        if (find.kind == FOUND_NOTHING)
            break;
        *is = find.origin != NO_ORIGIN && (int64_t)(find.origin - origin) < 0;
        if (*is && find.kind == FOUND_END)
            TRY(is_frame_boundary(window, find.end, is));
    }
    return BWZ_OK;
}

/* Finds that adjoin each other. */
struct chain {
    uint64_t origin;
    uint64_t last_offset, end;
    bool is_proper; /* it reaches the end of a frame that lies in no other */
};

static bwz_status follow(struct window *window, struct find find, struct chain *chain)
{
    const uint32_t id = find.kind == FOUND_HEADER ? find.header.id : 0;
    uint64_t origin = find.origin;
    do {
        origin = origin == NO_ORIGIN ? find.origin : origin;
        *chain = (struct chain){origin, find.offset, find.end, false};
        if (find.kind == FOUND_END) {
            bool is_boundary, is_inside = true;
            TRY(is_frame_boundary(window, find.end, &is_boundary));
            if (is_boundary)
                TRY(is_enclosed(window, origin, find.end, &is_inside));
            chain->is_proper = !is_inside;
            break;
        }
        TRY(look_at(window, chain->end, id, &find));
    } while (continues(&find, origin));
    return BWZ_OK;
}

/* The next find of the current frame, beyond damage at `offset`. */
static bwz_status find_same_origin(const struct salvager *salvager, uint64_t offset,
                                   struct find *find)
{
    TRY(mend_record(salvager, offset, find));
    /* A flipped flag can make a header seem longer than it is. */
    if (salvager->last.kind == FOUND_NOTHING)
        offset = salvager->origin + SHORTEST_HEADER;
    while (find->kind == FOUND_NOTHING || !continues(find, salvager->origin)) {
        TRY(search(salvager->window, offset, salvager->header.id, find));
        if (find->kind == FOUND_NOTHING)
            break;
        offset = find->offset + 1;
    }
    return BWZ_OK;
}

/* The next find that may be trusted with another origin, which it gets. Bytes may have been cut out
 * of the last record, so the search starts inside it. */
static bwz_status find_other_origin(const struct salvager *salvager, uint64_t offset,
                                    struct find *find)
{
    const struct find *last = &salvager->last;
    const bool has_last = salvager->is_open && last->kind == FOUND_RECORD;
    const bool may_nest =
        has_last && !last->record.is_index && last->record.block.kind == BLOCK_STORED;
    const uint64_t gap_start = offset;
    for (offset = has_last ? last->offset + 1 : offset;;) {
        TRY(search(salvager->window, offset, 0, find));
        if (find->kind == FOUND_NOTHING)
            return BWZ_OK;
        offset = find->offset + 1;
        if (find->kind == FOUND_END)
            continue;
        struct chain chain;
        TRY(follow(salvager->window, *find, &chain));
        find->origin = chain.origin;
        const bool is_in_last = may_nest && find->offset < last->end;
        /* So near the last thing known, no stored block can have begun. And if nothing is known,
         * records that run to the file's end are all that there is. */
        const bool is_safe = salvager->has_found
                                 ? !is_in_last && find->offset < gap_start + RECORD_HEADER_MIN
                                 : chain.end >= salvager->window->end;
        if (is_safe || (chain.is_proper && !(is_in_last && chain.end <= last->end)))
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
static bwz_status resume(struct salvager *salvager, uint64_t offset, struct find *find)
{
    const bool was_open = salvager->is_open;
    if (!was_open)
        open_frame(salvager, offset);
    TRY(find_same_origin(salvager, offset, find));
    /* A first record states no position, and without its header only the next ones tell whose it
     * is.
     */
    struct chain chain = {.origin = NO_ORIGIN};
    if (!was_open && find->kind == FOUND_RECORD && find->origin == NO_ORIGIN)
        TRY(follow(salvager->window, *find, &chain));
    if (find->kind != FOUND_NOTHING && (chain.origin == NO_ORIGIN || chain.origin == offset))
        return BWZ_OK;
    TRY(find_other_origin(salvager, offset, find));
    const bool is_shifted = find->kind == FOUND_RECORD && find->record.position != 0 &&
                            find->record.content_offset >= salvager->content_size;
    if (!is_shifted &&
        (was_open || (find->kind == FOUND_NOTHING ? salvager->has_found
                                                  : find->offset - offset >= RECORD_HEADER_MIN)))
        TRY(close_frame(salvager, offset, find));
    if (!is_shifted && find->kind == FOUND_RECORD)
        open_frame(salvager, find->origin);
    salvager->origin = find->origin;
    return BWZ_OK;
}

bwz_status bwz_salvage_frames(struct window *window, const struct salvage_visitor *visitor)
{
    struct salvager salvager = {.window = window, .visitor = visitor};
    struct find find = {0};
    for (uint64_t offset = 0;; offset = find.end) {
        if (!salvager.is_open && salvager.has_found)
            TRY(bwz_skip_zeros(window, &offset));
        if (!salvager.is_open && offset >= window->end)
            break;
        TRY(look_at(window, offset, salvager.header.id, &find));
        if (salvager.is_open ? !continues(&find, salvager.origin) : find.kind != FOUND_HEADER)
            TRY(resume(&salvager, offset, &find));
        if (find.kind == FOUND_NOTHING)
            break;
        salvager.has_found = true;
        if (find.kind == FOUND_HEADER) {
            open_frame(&salvager, find.origin);
            salvager.header = find.header;
        } else if (find.kind == FOUND_RECORD) {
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
        const bwz_status status = bwz_scan_check_payload(window, &item);
        if (!is_data_error(status))
            return status;
    }
    *id = 0;
    return BWZ_OK;
}
