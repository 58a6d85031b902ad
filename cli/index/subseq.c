/* SuBSeq (Ktistakis, Fournier-Viger, Puglisi and Raman). Each suffix of the query, from the
 * longest, is searched with none, one and two of its items as wildcards. Every place that it leads
 * to votes for the next two items, once. A place is known by its row, so nothing has to be located.
 */
#include <math.h>

#include "predictor.h"

enum {
    MOST_WILDCARDS = 2,
    ENOUGH_PLACES = 10,
    VOTED_ITEMS = 2,
    /* The work grows with the cube of a query's length, so only its end is used. */
    LONGEST_QUERY = 64,
};

struct search {
    struct predictor *predictor;
    const uint32_t *end;
    double weights[VOTED_ITEMS];
    size_t places;
};

/* What is left of the suffix. */
struct rest {
    struct search *search;
    const uint32_t *next;
    size_t wildcards;
};

static void use(struct predictor *predictor, uint32_t row)
{
    predictor->is_used[row / 64] |= (uint64_t)1 << row % 64;
    array_add(&predictor->used, &row, sizeof row);
}

static void take_place(struct search *search, uint32_t row)
{
    struct predictor *predictor = search->predictor;
    if (predictor->is_used[row / 64] >> row % 64 & 1)
        return;
    const struct step first = step_from(predictor, row);
    if (first.item == SEPARATOR)
        return;
    use(predictor, row);
    use(predictor, first.row);
    search->places++;
    vote(predictor, first.item, search->weights[0]);
    const struct step second = step_from(predictor, first.row);
    if (second.item != SEPARATOR)
        vote(predictor, second.item, search->weights[1]);
}

static void match(struct rest rest, BWZ_Rows rows);

static void take_wildcard(void *opaque, uint32_t item, BWZ_Rows rows)
{
    const struct rest *rest = opaque;
    if (item != SEPARATOR)
        match((struct rest){rest->search, rest->next + 1, rest->wildcards - (item != *rest->next)},
              rows);
}

/* A wildcard where the item matches anyway would only lead to places that have been used. So this
 * is a search with mismatches. */
static void match(struct rest rest, BWZ_Rows rows)
{
    const BWZ_Index *index = rest.search->predictor->index;
    if (rest.wildcards > 0 && rest.next < rest.search->end) {
        BWZ_Index_branches(index, rows, take_wildcard, &rest);
        return;
    }
    for (; rest.next < rest.search->end && rows.low < rows.high; rest.next++)
        rows = BWZ_Index_prepend(index, rows, *rest.next);
    for (uint32_t row = rows.low; row < rows.high; row++)
        take_place(rest.search, row);
}

/* Returns whether it has had enough places. */
static bool search_suffix(struct predictor *predictor, struct query suffix, double share,
                          bool is_first)
{
    const BWZ_Index *index = predictor->index;
    struct search search = {predictor, suffix.items + suffix.size, {0}, 0};
    for (size_t wildcards = 0; wildcards <= MIN(suffix.size - 1, MOST_WILDCARDS); wildcards++) {
        for (size_t i = 0; i < VOTED_ITEMS; i++)
            search.weights[i] =
                log((wildcards == 0 ? share : 1) + (double)(MOST_WILDCARDS - wildcards) / 2 + 1 +
                    1 / (double)(i + 1));
        /* Leading wildcards are dropped. What is left with fewer than the most, the suffix before
         * has searched so. */
        for (size_t dropped = 0; dropped <= wildcards && (is_first || wildcards == MOST_WILDCARDS);
             dropped++)
            match((struct rest){&search, suffix.items + dropped + 1, wildcards - dropped},
                  BWZ_Index_prepend(index, BWZ_Index_allRows(index), suffix.items[dropped]));
        if (search.places > ENOUGH_PLACES)
            return true;
    }
    return false;
}

void score_by_subseq(struct predictor *predictor, struct query query)
{
    /* The method ends at two items. A query of one is searched as it is. */
    for (size_t size = MIN(query.size, LONGEST_QUERY); size >= MIN(query.size, 2) && size > 0;
         size--)
        if (search_suffix(predictor, (struct query){query.items + query.size - size, size},
                          (double)size / (double)query.size,
                          size == MIN(query.size, LONGEST_QUERY)))
            break;
    const uint32_t *used = (const void *)predictor->used.bytes;
    for (size_t i = 0; i < predictor->used.size / sizeof *used; i++)
        predictor->is_used[used[i] / 64] = 0;
    predictor->used.size = 0;
}
