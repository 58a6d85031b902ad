/* Two views of what comes next, added up.
 *
 * The near one is prediction by partial matching: the items that have directly followed the query's
 * longest known suffix, and then, with what trust that leaves, its shorter ones. It decides where
 * order is strict.
 *
 * The far one is for sequences that are loosely ordered, as clicks are. It goes to some places of
 * each of the query's last items, and reads on from there. What it meets gets a vote, which fades
 * with the distance, and grows when it meets the query's later items on the way. */
#include "predictor.h"

/* Chosen on clicks, sign language, words and letters together. */
enum {
    ESCAPE_WEIGHT = 4, /* of each different item that has followed a context */
    MOST_PLACES = 20,  /* of one item; they cost most of the time */
    HORIZON = 8,       /* items beyond where the query would end */
    DOUBT = 2,         /* an item with this many places gets half the say of a common one */
};
static const double fading = 0.88, growth = 1.5;
/* A probability p from the near view counts as p * (base + boost * p), so it prevails when it is
 * sure. */
static const double near_base = 0.4, near_boost = 5;
/* With this share of repeats in the training, they are no longer held against an item. */
static const double usual_repeats = 0.1, least_for_repeats = 0.01;

struct tally {
    struct predictor *predictor;
    double weight; /* of one occurrence */
    uint32_t total, kinds;
};

static void count_branch(void *opaque, uint32_t item, BWZ_Rows rows)
{
    struct tally *tally = opaque;
    tally->total += item != SEPARATOR ? rows.high - rows.low : 0;
    tally->kinds += item != SEPARATOR;
}

static void vote_for_branch(void *opaque, uint32_t item, BWZ_Rows rows)
{
    const struct tally *tally = opaque;
    if (item != SEPARATOR)
        vote(tally->predictor, item, tally->weight * (rows.high - rows.low));
}

/* A context that many different items have followed keeps less of the trust (Witten and Bell). */
static void vote_near(struct predictor *predictor, struct query query)
{
    double trust = 1;
    for (size_t start = 0; start < query.size; start++) {
        BWZ_Rows rows = BWZ_Index_allRows(predictor->index);
        for (size_t i = start; i < query.size; i++)
            rows = BWZ_Index_prepend(predictor->index, rows, query.items[i]);
        struct tally tally = {predictor, 0, 0, 0};
        BWZ_Index_branches(predictor->index, rows, count_branch, &tally);
        if (tally.total == 0)
            continue;
        tally.weight = trust / (tally.total + (double)ESCAPE_WEIGHT * tally.kinds);
        BWZ_Index_branches(predictor->index, rows, vote_for_branch, &tally);
        trust -= tally.weight * tally.total;
    }
    const uint32_t *voted = (const void *)predictor->voted.bytes;
    for (size_t i = 0; i < predictor->voted.size / sizeof *voted; i++)
        predictor->scores[voted[i]] *= near_base + near_boost * predictor->scores[voted[i]];
}

/* From a place of one item. `later` is the rest of the query. */
static void read_on(struct predictor *predictor, uint32_t row, struct query later, double weight)
{
    unsigned unmet = (1U << later.size) - 1;
    double fade = 1;
    for (size_t left = later.size + HORIZON; left > 0; left--) {
        const struct step step = step_from(predictor, row);
        if (step.item == SEPARATOR)
            return;
        row = step.row;
        size_t met = 0;
        while (met < later.size && !(unmet >> met & 1 && later.items[met] == step.item))
            met++;
        vote(predictor, step.item, weight * fade);
        unmet &= ~(1U << met);
        weight *= met < later.size ? growth : 1;
        fade = met < later.size ? 1 : fade * fading;
    }
}

static void vote_far(struct predictor *predictor, struct query query)
{
    for (size_t i = 0; i < query.size; i++) {
        const BWZ_Rows rows = BWZ_Index_prepend(
            predictor->index, BWZ_Index_allRows(predictor->index), query.items[i]);
        const uint64_t count = rows.high - rows.low, visited = MIN(count, MOST_PLACES);
        for (uint64_t k = 0; k < visited; k++)
            read_on(predictor, rows.low + (uint32_t)((2 * k + 1) * count / (2 * visited)),
                    (struct query){query.items + i + 1, query.size - i - 1},
                    (double)count / ((double)count + DOUBT) / (double)(visited * query.size));
    }
}

void score_by_blend(struct predictor *predictor, struct query query)
{
    const size_t size = MIN(query.size, RECENT_ITEMS);
    if (size == 0)
        return;
    const struct query recent = {query.items + query.size - size, size};
    vote_near(predictor, recent);
    vote_far(predictor, recent);
    /* Where the training hardly ever repeats an item, the query will not either. */
    for (size_t i = 0; i < size; i++)
        if (recent.items[i] != UNKNOWN_ITEM)
            predictor->scores[recent.items[i]] *=
                MIN(1, least_for_repeats + predictor->repeat_share / usual_repeats);
}
