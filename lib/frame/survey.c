/* A store file, as it may be found:
 *
 *     header | base frame ... end | blocks commit | blocks commit | blocks (torn)
 *                                 ^ log start           ^ durable
 *
 * The usual file needs no search. If it ends in the end of a frame, it is a base alone, and its
 * indexes list the blocks. If it ends in a move, a compaction was cut, and the move names the frame
 * that counts. If it ends in a commit, that tells where the log starts and what is durable.
 * Otherwise a scan of the whole file finds the last commit that can tell.
 *
 * Then the history is replayed to the visitor. The base comes first: by its indexes, or if those
 * fail header by header, where a jump in the content offsets shows what a gap has lost. The log
 * follows, one group at a time, in two passes. The first looks for the group's commit, and beyond
 * the durable position gives up at any fault, since a crash may have written the commit and not the
 * blocks. The second shows the blocks, and for a gap asks the commit what it can have held. */
#include "frame/survey.h"

#include <bwz.h>
#include <bwz/reader.h>

#include "frame/scan.h"

#define NO_END ((uint64_t)INT64_MAX)

struct surveyor {
    struct scanner scanner;
    const struct survey_visitor *visitor;
    struct survey *survey;
};

static bwz_status clear(const struct surveyor *surveyor, uint64_t start, uint64_t end, bool is_lost)
{
    surveyor->survey->is_damaged |= is_lost;
    const struct survey_visitor *visitor = surveyor->visitor;
    return start < end ? visitor->clear(visitor->context, start, MIN(end, NO_END), is_lost)
                       : BWZ_OK;
}

static bwz_status show_record(const struct surveyor *surveyor, const struct item *item)
{
    const struct record *record = &item->record;
    const struct block_place place = place_of(record, item->offset, surveyor->scanner.header.id);
    return surveyor->visitor->block(surveyor->visitor->context, record->content_offset, &place,
                                    record->is_update);
}

static bool is_commit(const struct item *item)
{
    return item->kind == ITEM_TRAILER && item->trailer.type == TRAILER_COMMIT &&
           item->trailer.commit.log_start >= BWZ_STORE_HEADER_SIZE &&
           item->trailer.commit.log_start <= item->offset &&
           item->trailer.commit.unsynced <= item->offset &&
           item->trailer.commit.previous_distance <= item->offset;
}

/* Like bwz_scan_next, but finding nothing is no error: the item is then empty, at `limit`. */
static bwz_status next_item(struct scanner *scanner, uint64_t offset, uint64_t limit,
                            struct item *item)
{
    const bwz_status status =
        offset < limit ? bwz_scan_next(scanner, offset, item) : BWZ_error_truncated;
    if (status != BWZ_error_truncated)
        TRY(status);
    if (status != BWZ_OK || item_end(item) > limit)
        *item = (struct item){.offset = limit};
    return BWZ_OK;
}

/* ---- The base frame ---- */

static bwz_status show_list(const struct surveyor *surveyor, const struct block_list *list)
{
    uint64_t offset = 0;
    for (size_t i = listed_count(list); i-- > 0;) {
        const struct block_place *place = &listed_places(list)[i];
        TRY(surveyor->visitor->block(surveyor->visitor->context, offset, place, false));
        offset += place->content_size;
    }
    surveyor->survey->content_size = offset;
    return BWZ_OK;
}

static bwz_status walk_base(const struct surveyor *surveyor, uint64_t end, bool *walked)
{
    const struct scanner *scanner = &surveyor->scanner;
    struct block_list list = {0};
    bwz_status status = bwz_walk_body(scanner->window, &scanner->header,
                                      scanner->origin + BWZ_STORE_HEADER_SIZE, end, &list);
    *walked = status == BWZ_OK;
    if (*walked)
        status = show_list(surveyor, &list);
    else if (is_data_error(status))
        status = BWZ_OK;
    free_block_list(&list);
    surveyor->survey->state.log_start = end;
    return status;
}

/* The frame has no valid end, and [offset, limit) holds nothing valid. */
static bwz_status judge_base_tail(struct surveyor *surveyor, uint64_t offset, uint64_t limit,
                                  uint64_t end_max)
{
    struct scanner *scanner = &surveyor->scanner;
    struct survey *survey = surveyor->survey;
    struct item item;
    struct trailer last;
    const bwz_status at_offset = bwz_scan_item(scanner, offset, &item);
    const bwz_status at_limit = bwz_read_last_trailer(scanner->window, limit, &last);
    TRY(is_data_error(at_offset) ? BWZ_OK : at_offset);
    TRY(is_data_error(at_limit) ? BWZ_OK : at_limit);
    const bool was_ended = at_limit == BWZ_OK && is_end(&last) && item.size == 0 &&
                           last.end.position == limit - last.encoded.size - scanner->origin;
    if (offset == limit || (at_offset == BWZ_error_truncated && !was_ended)) {
        survey->is_unfinished = true;
        survey->state.log_start = offset;
        return BWZ_OK;
    }
    survey->is_damaged = true;
    survey->state.log_start = limit;
    if (limit - offset <= end_max)
        return BWZ_OK;
    /* Content of unknown size may be gone. Let a stand-in fail, so that nobody misses the loss. */
    TRY(clear(surveyor, survey->content_size, NO_END, true));
    survey->content_size = MIN(survey->content_size + (limit - offset), NO_END);
    return BWZ_OK;
}

/* Follows the headers up to the frame's end, the start of a log, or `limit`. */
static bwz_status scan_base(struct surveyor *surveyor, uint64_t limit)
{
    struct survey *survey = surveyor->survey;
    uint64_t offset = surveyor->scanner.origin + BWZ_STORE_HEADER_SIZE, end_max = PLAIN_END_MAX;
    surveyor->scanner.last_check = 0;
    for (;;) {
        struct item item;
        TRY(next_item(&surveyor->scanner, offset, limit, &item));
        if (item.size == 0 || is_in_log(&item))
            return judge_base_tail(surveyor, offset, item.offset, end_max);
        if (item.kind != ITEM_TRAILER || item.trailer.type == TRAILER_END_INDEXED) {
            const uint64_t start = item.kind == ITEM_TRAILER ? item.trailer.end.content_size
                                                             : item.record.content_offset;
            if (item.offset > offset || start != survey->content_size)
                TRY(clear(surveyor, survey->content_size, start, true));
            survey->content_size = start;
        }
        offset = item_end(&item);
        if (item.kind == ITEM_TRAILER) {
            survey->state.log_start = offset;
            return BWZ_OK;
        }
        end_max = item.record.is_index ? INDEXED_END_MAX : PLAIN_END_MAX;
        if (!item.record.is_index) {
            TRY(show_record(surveyor, &item));
            survey->content_size += item.record.block.content_size;
        }
    }
}

static bwz_status read_base(struct surveyor *surveyor, uint64_t end)
{
    bool walked;
    TRY(walk_base(surveyor, end, &walked));
    return walked ? BWZ_OK : scan_base(surveyor, end);
}

/* ---- The log ---- */

/* Finds where the log starts, if any commit says so, and how much of the file is durable. */
static bwz_status find_commits(struct surveyor *surveyor, uint64_t offset, uint64_t *log_start)
{
    struct store_state *state = &surveyor->survey->state;
    for (struct item item;; offset = item_end(&item)) {
        TRY(next_item(&surveyor->scanner, offset, surveyor->scanner.window->end, &item));
        if (item.size == 0)
            return BWZ_OK;
        if (is_commit(&item)) {
            *log_start = item.trailer.commit.log_start;
            state->durable = MAX(state->durable, item.offset - item.trailer.commit.unsynced);
        }
    }
}

/* The next commit that counts, from `offset` on. It is empty if there is none. */
static bwz_status find_whole_commit(struct surveyor *surveyor, uint64_t offset, struct item *item)
{
    struct window *window = surveyor->scanner.window;
    const uint64_t durable = surveyor->survey->state.durable;
    for (;; offset = item_end(item)) {
        TRY(next_item(&surveyor->scanner, offset, window->end, item));
        bwz_status status = item->offset > offset && offset >= durable ? BWZ_CORRUPT : BWZ_OK;
        if (status == BWZ_OK && item->kind == ITEM_RECORD && item->offset >= durable)
            status = bwz_item_check_payload(window, item);
        if (is_data_error(status))
            item->size = 0;
        else
            TRY(status);
        if (item->size == 0 || is_commit(item))
            return BWZ_OK;
    }
}

/* [start, end) of the file is damaged. The commit after it tells what it can have held. */
static bwz_status lose_gap(const struct surveyor *surveyor, uint64_t start, uint64_t end,
                           const struct item *item)
{
    const struct trailer *next = &item->trailer;
    const uint64_t previous =
        next->commit.previous_distance ? item->offset - next->commit.previous_distance : 0;
    if (start < previous)
        return clear(surveyor, next->commit.untouched, NO_END, true);
    const bool only_commit = end <= previous + next->commit.previous_length;
    return clear(surveyor, next->commit.touched_start,
                 next->commit.touched_start + (only_commit ? 0 : next->commit.touched_size), true);
}

static bwz_status apply_commit(struct surveyor *surveyor, const struct item *commit)
{
    struct survey *survey = surveyor->survey;
    struct store_state *state = &survey->state;
    for (uint64_t offset = state->end; offset < commit->offset;) {
        struct item item;
        TRY(next_item(&surveyor->scanner, offset, commit->offset, &item));
        if (item.offset > offset)
            TRY(lose_gap(surveyor, offset, item.offset, commit));
        if (item.kind == ITEM_RECORD && item.record.is_update)
            TRY(show_record(surveyor, &item));
        survey->update_count += item.size > 0;
        offset = item_end(&item);
    }
    survey->update_count++;
    survey->content_size = commit->trailer.commit.content_size;
    survey->is_unfinished = false;
    state->last_commit = commit->offset;
    state->last_commit_size = commit->size;
    state->end = commit->offset + commit->size;
    state->untouched = commit->trailer.commit.untouched;
    return clear(surveyor, survey->content_size, NO_END, false);
}

static bwz_status read_base_and_log(struct surveyor *surveyor, const struct item *last)
{
    struct store_state *state = &surveyor->survey->state;
    uint64_t log_start = is_commit(last) ? last->trailer.commit.log_start : 0;
    /* Durability only grows, so a commit at the very end has the last word. */
    if (is_commit(last))
        state->durable = last->offset - last->trailer.commit.unsynced;
    else
        TRY(find_commits(surveyor, BWZ_STORE_HEADER_SIZE, &log_start));
    TRY(log_start ? read_base(surveyor, log_start)
                  : scan_base(surveyor, surveyor->scanner.window->end));
    state->end = state->log_start = log_start ? log_start : state->log_start;
    while (log_start) {
        struct item commit;
        TRY(find_whole_commit(surveyor, state->end, &commit));
        if (commit.size == 0)
            break;
        TRY(apply_commit(surveyor, &commit));
    }
    state->durable = MIN(state->durable, state->end);

    /* Another frame is no torn update: ignoring it would lose its content in silence. */
    struct span tail;
    TRY(bwz_window_read(surveyor->scanner.window, state->end, sizeof(uint32_t), &tail));
    if (tail.size == sizeof(uint32_t) && load32(tail.data) == BWZ_MAGICNUMBER)
        return BWZ_error_trailing_data;
    return clear(surveyor, surveyor->survey->content_size, NO_END, false);
}

/* ---- The whole file ---- */

/* Reads the header, and the commit or move that ends the file. `last` is empty if there is none. */
static bwz_status read_ends(struct scanner *scanner, bool *is_mended, struct item *last)
{
    struct window *window = scanner->window;
    struct span bytes;
    TRY(bwz_window_read(window, 0, BWZ_STORE_HEADER_SIZE, &bytes));
    if (!bwz_header_mend(&scanner->header, bytes))
        return BWZ_error_prefix_unknown;
    *is_mended = memcmp(bytes.data, scanner->header.encoded.bytes, bytes.size) != 0;

    struct trailer trailer;
    bwz_status status = bwz_read_last_trailer(window, window->end, &trailer);
    if (status == BWZ_OK)
        status = is_end(&trailer)
                     ? BWZ_CORRUPT
                     : bwz_scan_item(scanner, window->end - trailer.encoded.size, last);
    if (is_data_error(status))
        *last = (struct item){0};
    return is_data_error(status) ? BWZ_OK : status;
}

static bool is_move(const struct item *item)
{
    const struct trailer *trailer = &item->trailer;
    return item->kind == ITEM_TRAILER && trailer->type == TRAILER_MOVE &&
           trailer->move.body_size > 0 &&
           trailer->move.body_start >= BWZ_STORE_HEADER_SIZE + trailer->move.body_size &&
           trailer->move.body_start + trailer->move.body_size == item->offset;
}

bwz_status bwz_survey(struct window *window, const struct survey_visitor *visitor,
                      struct survey *survey)
{
    *survey = (struct survey){.state.untouched = NO_END};
    if (window->end == 0)
        return BWZ_OK;
    struct surveyor surveyor = {{.window = window}, visitor, survey};
    struct store_state *state = &survey->state;
    struct item last;
    TRY(read_ends(&surveyor.scanner, &survey->is_damaged, &last));
    state->header = surveyor.scanner.header;
    if (window->end < BWZ_STORE_HEADER_SIZE) {
        *survey = (struct survey){.state.untouched = NO_END, .is_unfinished = true};
        return BWZ_OK;
    }
    state->end = window->end;
    if (is_move(&last)) {
        state->move_start = last.trailer.move.body_start;
        state->move_size = last.trailer.move.body_size;
        surveyor.scanner.origin = state->move_start - BWZ_STORE_HEADER_SIZE;
        return read_base(&surveyor, last.offset);
    }
    bool walked = false;
    if (!is_commit(&last))
        TRY(walk_base(&surveyor, window->end, &walked));
    return walked ? BWZ_OK : read_base_and_log(&surveyor, &last);
}

bwz_status bwz_survey_ends(struct window *window, uint64_t *content_size)
{
    struct scanner scanner = {.window = window};
    struct item last;
    bool is_mended;
    TRY(read_ends(&scanner, &is_mended, &last));
    if (!is_commit(&last))
        return bwz_body_content_size(window, &scanner.header, BWZ_STORE_HEADER_SIZE, window->end,
                                     content_size);
    *content_size = last.trailer.commit.content_size;
    return last.trailer.commit.unsynced == 0 ? BWZ_OK : BWZ_CORRUPT;
}
