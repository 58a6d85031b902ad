/* Counting and locating. */
#include "search/suspects.h"

struct tally {
    struct sweep sweep;
    struct needle needle;
    struct seam seam;
    struct suspects suspects;
    uint64_t count;
    int (*found)(void *opaque, uint64_t offset); /* NULL when only counting */
    void *opaque;
};

static void report(struct tally *tally, uint64_t offset)
{
    tally->count++;
    if (tally->found && !tally->sweep.is_stopped)
        tally->sweep.is_stopped = tally->found(tally->opaque, offset) != 0;
}

static bwz_status report_crossings(struct tally *tally, uint64_t start, struct span head)
{
    for (size_t back = tally->needle.bytes.size;;) {
        TRY(bwz_seam_next(&tally->seam, &tally->needle, head, &back, tally->sweep.stats));
        if (back == 0)
            return BWZ_OK;
        report(tally, start - back);
    }
}

/* Two neighbouring occurrences that overlap by at least their distance show the needle's period.
 * The next can then only be that far on, and takes that many comparisons. Without this, "aaaa..."
 * would cost the needle's length at every byte. */
static void scan(struct tally *tally, uint64_t start, struct span bytes)
{
    const struct needle *needle = &tally->needle;
    const size_t size = needle->bytes.size;
    const uint8_t *previous = NULL, *hit = needle_find(needle, bytes, 0);
    while (hit && !tally->sweep.is_stopped) {
        const size_t at = (size_t)(hit - bytes.data);
        report(tally, start + at);
        const size_t period = previous ? (size_t)(hit - previous) : size;
        const bool repeats = period <= size / 2 && at + size + period <= bytes.size &&
                             memcmp(hit + size, hit + size - period, period) == 0;
        previous = hit;
        hit = repeats ? hit + period : needle_find(needle, bytes, at + 1);
    }
}

static void scan_hole(struct tally *tally, const struct piece *hole)
{
    const size_t size = tally->needle.bytes.size;
    const uint64_t count =
        all_zero(tally->needle.bytes) && size <= hole->size ? hole->size - size + 1 : 0;
    if (!tally->found)
        tally->count += count;
    for (uint64_t i = 0; tally->found && i < count && !tally->sweep.is_stopped; i++)
        report(tally, hole->start + i);
}

static bwz_status take_answer(struct tally *tally, struct probe *probe)
{
    const struct finding *finding = probe->findings;
    TRY(report_crossings(tally, probe->piece.start, answered_head(&tally->needle, finding)));
    if (!tally->found)
        tally->count += finding->count;
    for (size_t i = 0; tally->found && i < finding->count; i++)
        report(tally, probe->piece.start + probe->positions[i]);
    bwz_seam_pass_index(&tally->seam, probe);
    return BWZ_OK;
}

static bwz_status take_bytes(void *context, const struct piece *piece, struct span bytes)
{
    struct tally *tally = context;
    TRY(report_crossings(tally, piece->start, bytes));
    if (piece->is_hole)
        scan_hole(tally, piece);
    else
        scan(tally, piece->start, bytes);
    bwz_seam_pass_bytes(&tally->seam, bytes);
    return BWZ_OK;
}

static bwz_status visit(void *context, struct probe *probe)
{
    struct tally *tally = context;
    if (probe->is_answered)
        return take_answer(tally, probe);
    bool is_clean;
    TRY(bwz_rule_out(&tally->suspects, tally->sweep.view, &probe->piece, &(struct segment_head){0},
                     &is_clean));
    if (!is_clean)
        return bwz_piece_read(&tally->sweep, &probe->piece, take_bytes, tally);
    bwz_seam_forget(&tally->seam);
    return BWZ_OK;
}

static size_t search(struct tally *tally, BWZ_Reader *reader, BWZ_Pattern pattern,
                     BWZ_SearchStats *stats)
{
    BWZ_SearchStats unwanted = {0};
    tally->needle = (struct needle){.bytes = {pattern.bytes, pattern.size}};
    tally->sweep = (struct sweep){.view = &reader->view,
                                  .needles = &tally->needle,
                                  .needle_count = 1,
                                  .goal = tally->found ? GOAL_POSITIONS : GOAL_COUNT,
                                  .stats = stats ? stats : &unwanted};
    bwz_status status = bwz_seam_init(&tally->seam, &tally->sweep);
    if (status == BWZ_OK)
        status = bwz_suspects_init(&tally->suspects, &tally->sweep);
    if (status == BWZ_OK)
        status = bwz_sweep(&tally->sweep, visit, tally);
    bwz_seam_free(&tally->seam);
    bwz_suspects_free(&tally->suspects);
    tally->sweep.stats = NULL;
    return to_result(status);
}

size_t BWZ_Search_count(BWZ_Reader *reader, BWZ_Pattern pattern, uint64_t *count,
                        BWZ_SearchStats *stats)
{
    struct tally tally = {0};
    const size_t result = search(&tally, reader, pattern, stats);
    *count = tally.count;
    return result;
}

size_t BWZ_Search_locate(BWZ_Reader *reader, BWZ_Pattern pattern,
                         int (*found)(void *opaque, uint64_t offset), void *opaque,
                         BWZ_SearchStats *stats)
{
    return search(&(struct tally){.found = found, .opaque = opaque}, reader, pattern, stats);
}
