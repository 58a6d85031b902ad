#include "commands.h"
#include "predictor.h"
#include "vocabulary.h"

#define LARGEST_TRAINING ((uint64_t)16 << 30)

struct model {
    struct vocabulary vocabulary;
    struct predictor predictor;
};

static double share_of_repeats(const uint32_t *items, size_t count)
{
    size_t repeats = 0;
    for (size_t i = 0; i < count; i++) {
        size_t back = 1;
        while (back <= MIN(i, RECENT_ITEMS) && items[i - back] != SEPARATOR &&
               items[i - back] != items[i])
            back++;
        repeats += back <= MIN(i, RECENT_ITEMS) && items[i - back] != SEPARATOR;
    }
    return (double)repeats / (double)MAX(count, 1);
}

static void read_training(struct lines *lines, struct vocabulary *vocabulary, struct array *items)
{
    for (struct text line, word; lines_next(lines, &line);) {
        const size_t start = items->size;
        while ((word = take_word(&line)).size > 0)
            array_add(items, &(uint32_t){learn_word(vocabulary, word) + 1}, sizeof(uint32_t));
        if (items->size > start)
            array_add(items, &(uint32_t){SEPARATOR}, sizeof(uint32_t));
        if (items->size / sizeof(uint32_t) > BWZ_INDEX_SIZE_MAX)
            lines_reject_size(lines);
    }
}

static bool train(struct model *model, const struct options *options)
{
    struct lines *lines = lines_open(options->files[0], options->shows_progress);
    if (!lines)
        return false;
    lines->size_limit = LARGEST_TRAINING;
    struct array text = {0};
    struct predictor *predictor = &model->predictor;
    read_training(lines, &model->vocabulary, &text);
    uint32_t *items = (void *)text.bytes;
    const size_t count = text.size / sizeof *items;
    size_t result = 0;
    if (!lines->has_failed) {
        predictor->repeat_share = share_of_repeats(items, count);
        for (size_t i = 0; i < count / 2; i++) {
            const uint32_t item = items[i];
            items[i] = items[count - 1 - i];
            items[count - 1 - i] = item;
        }
        progress_announce(&lines->progress, "indexing");
        result = BWZ_Index_build(&predictor->index, BWZ_index_items, items, count);
        progress_clear(&lines->progress);
    }
    array_free(&text);
    predictor->scores =
        or_exit(calloc(word_count(&model->vocabulary) + 1, sizeof *predictor->scores));
    predictor->is_used = or_exit(calloc(count / 64 + 1, sizeof *predictor->is_used));
    const bool done = !BWZ_isError(result) || complain(lines->name, "%s", describe_result(result));
    return lines_close(lines) && done;
}

/* The best first; of equals, the one that the training has first. */
static int compare_scores(const void *a, const void *b, void *scores)
{
    const uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    const double difference = ((const double *)scores)[right] - ((const double *)scores)[left];
    return difference != 0 ? (difference > 0) - (difference < 0) : (left > right) - (left < right);
}

/* And clears the scores. */
static void print_best(struct model *model, size_t top)
{
    struct predictor *predictor = &model->predictor;
    uint32_t *voted = (void *)predictor->voted.bytes;
    const size_t count = predictor->voted.size / sizeof *voted;
    if (top > 1 && count > 1)
        qsort_r(voted, count, sizeof *voted, compare_scores, predictor->scores);
    const uint32_t *best = voted;
    for (size_t i = 1; top == 1 && i < count; i++)
        best = compare_scores(voted + i, best, predictor->scores) < 0 ? voted + i : best;
    for (size_t i = 0; i < MIN(top, count) && predictor->scores[best[i]] > 0; i++) {
        const struct text word = spell_word(&model->vocabulary, best[i] - 1);
        fputs(i > 0 ? " " : "", stdout);
        fwrite(word.bytes, 1, word.size, stdout);
    }
    putchar('\n');
    for (size_t i = 0; i < count; i++)
        predictor->scores[voted[i]] = 0;
    predictor->voted.size = 0;
}

static bool answer(struct model *model, const struct options *options)
{
    struct lines *lines = lines_open(options->files[1], options->shows_progress);
    if (!lines)
        return false;
    lines->flushes = true;
    struct array items = {0};
    for (struct text line, word; !ferror(stdout) && lines_next(lines, &line); items.size = 0) {
        while ((word = take_word(&line)).size > 0) {
            const uint32_t number = find_word(&model->vocabulary, word);
            array_add(&items, &(uint32_t){number == UNKNOWN_WORD ? UNKNOWN_ITEM : number + 1},
                      sizeof number);
        }
        const struct query query = {(const void *)items.bytes, items.size / sizeof(uint32_t)};
        (options->method == METHOD_SUBSEQ ? score_by_subseq : score_by_blend)(&model->predictor,
                                                                              query);
        for (size_t i = 0; options->wants_new && i < query.size; i++)
            if (query.items[i] != UNKNOWN_ITEM)
                model->predictor.scores[query.items[i]] = 0;
        print_best(model, options->top);
    }
    array_free(&items);
    return lines_close(lines);
}

bool run_predict(const struct options *options)
{
    struct model model = {0};
    const bool done = train(&model, options) && answer(&model, options);
    free_vocabulary(&model.vocabulary);
    BWZ_Index_free(model.predictor.index);
    free(model.predictor.scores);
    free(model.predictor.is_used);
    array_free(&model.predictor.voted);
    array_free(&model.predictor.used);
    return done;
}
