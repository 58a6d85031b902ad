/* Choosing the blocks that a line matcher must see.
 *
 * A block in which no needle occurs is put off. If the next decoded block has a needle in its first
 * lines, those lines and their context may begin earlier, and enough of the blocks that were put
 * off are decoded after all. Likewise, a needle in a block's last lines has the next ones decoded.
 */
#include <stdlib.h>

#include "search/suspects.h"

/* A longer needle rules out hardly any more, and costs a page for each byte. */
enum { LONGEST_NEEDLE = 24 };

struct postponed {
    struct piece piece;
    uint64_t newlines;
    bool has_nul;
    bool is_excerpted; /* only its last line can still be needed */
};

struct chooser {
    struct sweep sweep;
    struct seam seam;
    struct suspects suspects;
    /* The newlines that lie between a line and the far ends of its context. */
    uint64_t newlines_before, newlines_after;
    uint64_t newlines_owed; /* to a needle in the bytes delivered last */
    bool has_told_of_nul;
    struct buffer postponed;
    int (*deliver)(void *opaque, const BWZ_Stretch *stretch);
    void *opaque;
};

static void hand_over(struct chooser *chooser, BWZ_Stretch stretch)
{
    if (!chooser->sweep.is_stopped)
        chooser->sweep.is_stopped = chooser->deliver(chooser->opaque, &stretch) != 0;
}

/* `bytes` are the piece's, or the first of a hole's. */
static bwz_status deliver_piece(void *context, const struct piece *piece, struct span bytes)
{
    struct chooser *chooser = context;
    for (uint64_t done = 0; done < piece->size && !chooser->sweep.is_stopped; done += bytes.size)
        hand_over(chooser,
                  (BWZ_Stretch){.bytes = bytes.data, .size = MIN(bytes.size, piece->size - done)});
    return BWZ_OK;
}

static bwz_status deliver_last_line(void *chooser, const struct piece *piece, struct span bytes)
{
    const uint8_t *newline = memrchr(bytes.data, '\n', bytes.size);
    const size_t skipped = newline ? (size_t)(newline - bytes.data) : 0;
    hand_over(chooser, (BWZ_Stretch){.bytes = bytes.data + skipped, .size = piece->size - skipped});
    return BWZ_OK;
}

/* Delivers what was put off: decoded from the end, until that holds `newlines`; the rest skipped.
 */
static bwz_status catch_up(struct chooser *chooser, uint64_t newlines)
{
    const struct postponed *pieces = (const void *)chooser->postponed.data;
    const size_t count = chooser->postponed.size / sizeof *pieces;
    chooser->postponed.size = 0;
    size_t skipped = count;
    for (uint64_t covered = 0; covered < newlines && skipped > 0;)
        covered += pieces[--skipped].newlines;

    BWZ_Stretch gap = {0};
    for (size_t i = 0; i < skipped; i++) {
        gap.size += pieces[i].piece.size;
        gap.newlines += pieces[i].newlines;
        gap.hasNul |= pieces[i].has_nul;
        /* A matcher treats what follows a NUL differently, so the first one's place is kept. */
        if (i + 1 == skipped || (gap.hasNul && !chooser->has_told_of_nul)) {
            chooser->has_told_of_nul |= gap.hasNul;
            hand_over(chooser, gap);
            gap = (BWZ_Stretch){0};
        }
    }
    for (size_t i = skipped; i < count && !chooser->sweep.is_stopped; i++)
        TRY(bwz_piece_read(&chooser->sweep, &pieces[i].piece,
                           pieces[i].is_excerpted ? deliver_last_line : deliver_piece, chooser));
    return BWZ_OK;
}

/* Shrinks `bytes` to what lies before its first, or after its last, `wanted` newlines. If it has
 * fewer it stays whole. Returns how many there were. */
static uint64_t cut_to_edge(struct span *bytes, uint64_t wanted, bool at_end)
{
    struct span rest = *bytes;
    for (uint64_t found = 0; found < wanted; found++) {
        const uint8_t *newline = (at_end ? memrchr : memchr)(rest.data, '\n', rest.size);
        if (!newline)
            return found;
        const size_t before = (size_t)(newline - rest.data);
        rest = at_end ? (struct span){rest.data, before}
                      : (struct span){newline + 1, rest.size - before - 1};
    }
    *bytes = (struct span){bytes->data + (at_end ? rest.size : 0), bytes->size - rest.size};
    return wanted;
}

static bwz_status take_bytes(void *context, const struct piece *piece, struct span bytes)
{
    struct chooser *chooser = context;
    bool crosses;
    TRY(bwz_seam_crosses(&chooser->seam, &chooser->sweep, NULL, bytes, &crosses));
    if (chooser->postponed.size > 0) {
        struct span head = bytes;
        const bool is_short =
            cut_to_edge(&head, chooser->newlines_before, false) < chooser->newlines_before;
        const bool reaches_back = crosses || is_short || holds_needle(&chooser->sweep, head);
        TRY(catch_up(chooser, reaches_back ? chooser->newlines_before : 0));
    }
    deliver_piece(chooser, piece, bytes);

    struct span tail = bytes;
    const uint64_t newlines = cut_to_edge(&tail, chooser->newlines_after, true);
    if (holds_needle(&chooser->sweep, tail) || (crosses && newlines < chooser->newlines_after))
        chooser->newlines_owed = chooser->newlines_after;
    else
        chooser->newlines_owed -= MIN(chooser->newlines_owed, newlines);
    bwz_seam_pass_bytes(&chooser->seam, bytes);
    return BWZ_OK;
}

static bwz_status postpone(struct chooser *chooser, struct postponed postponed)
{
    return bwz_buffer_append(&chooser->postponed,
                             (struct span){(const void *)&postponed, sizeof postponed}, SIZE_MAX);
}

static bwz_status try_to_postpone_segment(struct chooser *chooser, const struct piece *piece,
                                          bool *is_postponed)
{
    struct segment_head head;
    *is_postponed = false;
    if (chooser->newlines_owed == 0)
        TRY(bwz_rule_out(&chooser->suspects, chooser->sweep.view, piece, &head, is_postponed));
    if (!*is_postponed)
        return BWZ_OK;
    bwz_seam_forget(&chooser->seam);
    return postpone(chooser, (struct postponed){*piece, head.newlines, head.has_nul, false});
}

static bwz_status try_to_postpone(struct chooser *chooser, struct probe *probe, bool *is_postponed)
{
    if (is_segment(probe->piece.block))
        return try_to_postpone_segment(chooser, &probe->piece, is_postponed);
    const struct span zeros = hole_bytes(&chooser->sweep, &probe->piece);
    const bool is_hole = probe->piece.is_hole;
    const bool is_clean =
        is_hole ? chooser->sweep.needle_count > 0 && !holds_needle(&chooser->sweep, zeros)
                : probe->is_answered;
    bool crosses = true;
    if (is_clean && chooser->newlines_owed == 0)
        TRY(bwz_seam_crosses(&chooser->seam, &chooser->sweep, is_hole ? NULL : probe->findings,
                             zeros, &crosses));
    *is_postponed = !crosses;
    if (crosses)
        return BWZ_OK;

    if (probe->line.size > 0) {
        TRY(catch_up(chooser, 0));
        hand_over(chooser, (BWZ_Stretch){.bytes = probe->line.data, .size = probe->line.size});
    }
    struct postponed postponed = {probe->piece, 0, true, false};
    if (is_hole) {
        bwz_seam_pass_bytes(&chooser->seam, zeros);
    } else {
        const uint32_t *totals = symbol_totals(&probe->index.layout.directory);
        postponed =
            (struct postponed){probe->piece, totals['\n'], totals[0] > 0, probe->line.size > 0};
        bwz_seam_pass_index(&chooser->seam, probe);
    }
    return postpone(chooser, postponed);
}

static bwz_status visit(void *context, struct probe *probe)
{
    struct chooser *chooser = context;
    bool is_postponed;
    TRY(try_to_postpone(chooser, probe, &is_postponed));
    return is_postponed ? BWZ_OK
                        : bwz_piece_read(&chooser->sweep, &probe->piece, take_bytes, chooser);
}

static enum goal goal_of(const BWZ_LineFilter *filter, unsigned flags)
{
    if (!(flags & BWZ_lines_anyPlace) || filter->linesBefore > 0 || filter->linesAfter > 0)
        return GOAL_BYTES;
    return flags & BWZ_lines_anyNul ? GOAL_LINE_DESPITE_NULS : GOAL_LINE;
}

size_t BWZ_Search_linesIn(BWZ_Reader *reader, uint64_t offset, uint64_t size,
                          const BWZ_LineFilter *filter, unsigned flags,
                          int (*deliver)(void *opaque, const BWZ_Stretch *stretch), void *opaque,
                          BWZ_SearchStats *stats)
{
    struct needle *needles = calloc(filter->patternCount + 1, sizeof *needles);
    if (!needles)
        return to_result(BWZ_NO_MEMORY);
    for (size_t i = 0; i < filter->patternCount; i++) {
        const BWZ_Pattern *pattern = &filter->patterns[i];
        needles[i] = (struct needle){{pattern->bytes, MIN(pattern->size, (size_t)LONGEST_NEEDLE)},
                                     filter->ignoreCase};
    }
    BWZ_SearchStats unwanted = {0};
    const uint64_t rest = BWZ_Reader_size(reader) - MIN(offset, BWZ_Reader_size(reader));
    struct chooser chooser = {
        .sweep = {.view = &reader->view,
                  .start = offset,
                  .left_out = rest - MIN(size, rest),
                  .needles = needles,
                  .needle_count = filter->patternCount,
                  .goal = goal_of(filter, flags),
                  .stats = stats ? stats : &unwanted},
        .newlines_before = MIN(filter->linesBefore, (uint64_t)INT64_MAX) + 1,
        .newlines_after = MIN(filter->linesAfter, (uint64_t)INT64_MAX) + 1,
        .deliver = deliver,
        .opaque = opaque,
    };
    bwz_status status = bwz_seam_init(&chooser.seam, &chooser.sweep);
    if (status == BWZ_OK)
        status = bwz_suspects_init(&chooser.suspects, &chooser.sweep);
    if (status == BWZ_OK)
        status = bwz_sweep(&chooser.sweep, visit, &chooser);
    if (status == BWZ_OK)
        status = catch_up(&chooser, 0);
    bwz_seam_free(&chooser.seam);
    bwz_suspects_free(&chooser.suspects);
    bwz_buffer_free(&chooser.postponed);
    free(needles);
    return to_result(status);
}

size_t BWZ_Search_lines(BWZ_Reader *reader, const BWZ_LineFilter *filter,
                        int (*deliver)(void *opaque, const BWZ_Stretch *stretch), void *opaque,
                        BWZ_SearchStats *stats)
{
    return BWZ_Search_linesIn(reader, 0, UINT64_MAX, filter, 0, deliver, opaque, stats);
}
