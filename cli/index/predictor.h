/* Next-item prediction. The index holds the training sequences backwards, so that extending a
 * search to the left goes on through a sequence, and the branches from some rows are the items that
 * have come next. */
#ifndef BWZ_CLI_PREDICTOR_H
#define BWZ_CLI_PREDICTOR_H

#include <bwz/index.h>

#include "common/array.h"

/* An item is its word's number plus 1. */
enum { SEPARATOR = 0, RECENT_ITEMS = 8 };
#define UNKNOWN_ITEM UINT32_MAX

struct query {
    const uint32_t *items;
    size_t size;
};

struct predictor {
    BWZ_Index *index;
    double repeat_share; /* of the training's items, those that are among the recent ones */
    double *scores;      /* by item */
    struct array voted;  /* the items whose score is not 0 */
    /* For SuBSeq: a bit for each row, and those that are set. */
    uint64_t *is_used;
    struct array used;
};

static inline void vote(struct predictor *predictor, uint32_t item, double weight)
{
    if (predictor->scores[item] == 0 && weight > 0)
        array_add(&predictor->voted, &item, sizeof item);
    predictor->scores[item] += weight;
}

struct step {
    uint32_t item, row;
};

static inline void note_step(void *step, uint32_t item, BWZ_Rows rows)
{
    *(struct step *)step = (struct step){item, rows.low};
}

/* The item that comes next at one place of the training, and the place after it. */
static inline struct step step_from(const struct predictor *predictor, uint32_t row)
{
    struct step step = {SEPARATOR, 0};
    BWZ_Index_branches(predictor->index, (BWZ_Rows){row, row + 1}, note_step, &step);
    return step;
}

/* The two methods. They vote. */
void score_by_blend(struct predictor *predictor, struct query query);
void score_by_subseq(struct predictor *predictor, struct query query);

#endif
