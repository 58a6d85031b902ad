/* Prints docs/format-priors.txt.
 *
 * A prior is the distribution of tokens in one context, over the training data cut into small,
 * medium and large blocks. Large blocks weigh most: they have few runs for their size, and their
 * pages are the ones that start afresh most often. */
#include <stdio.h>
#include <stdlib.h>

#include "columns.h"
#include "entropy/adaptive_model.h"
#include "entropy/run_parser.h"
#include "trainers.h"

#define FILE_LIMIT (16 * MIB)
#define PAGE_SIZE (256 * KIB)

static double counts[DISTRIBUTIONS][TOKENS];
static struct model model;

static void count_token(struct prediction prediction, unsigned token, double weight)
{
    counts[prediction.by_symbol - model.distributions][token] += weight;
    counts[prediction.by_history - model.distributions][token] += weight;
}

static void count_page(struct page *page, double weight, struct buffer *scratch)
{
    struct runs runs;
    if (KERNEL(bwz_parse_runs)(&runs, page, 0, 0, scratch) != BWZ_OK)
        abort();
    bwz_model_init(&model);
    uint32_t history = 0;
    for (size_t run = 0; run < runs.count; run++) {
        const size_t symbol = page->data[runs.starts[run]];
        const unsigned length = length_token_of(&runs.tokens, run_length(&runs, run));
        const unsigned rank = runs.tokens.of_rank[runs.ranks[run]];
        const uint32_t contexts = contexts_of(&model, history, symbol);
        count_token(predict_length(&model, contexts, symbol), length, weight);
        if (rank != TOKEN_LAST || !page->counted)
            count_token(predict_rank(&model, contexts, symbol, &model.of_length[length]), rank,
                        weight);
        history =
            remember_run(&model, history, symbol, &model.of_length[length], &model.of_rank[rank]);
    }
}

static void count_blocks(struct span text, size_t block_size, double weight, struct worker *worker)
{
    struct buffer columns = columns_of(text, block_size, worker);
    for (size_t start = 0; start < text.size; start += block_size) {
        const size_t size = MIN(block_size, text.size - start);
        for (size_t at = 0; at < size; at += PAGE_SIZE) {
            struct page page = {.data = columns.data + start + at,
                                .size = (uint32_t)MIN(PAGE_SIZE, size - at),
                                .counted = size > PAGE_SIZE};
            count_page(&page, weight, &worker->scratch);
        }
    }
    bwz_buffer_free(&columns);
}

static void print_priors(void)
{
    const double smoothing = 0.5, top = 65400;
    for (size_t context = 0; context < DISTRIBUTIONS; context++) {
        double total = TOKENS * smoothing, below = 0;
        for (size_t token = 0; token < TOKENS; token++)
            total += counts[context][token];
        for (size_t token = 0; token < TOKENS; token++) {
            printf("%u,", (unsigned)(top * below / total));
            below += counts[context][token] + smoothing;
        }
        putchar('\n');
    }
}

static void learn_file(struct span text, struct worker *worker)
{
    count_blocks(text, 32 * KIB, 0.25, worker);
    count_blocks(text, MIB, 1, worker);
    count_blocks(text, FILE_LIMIT, 4, worker);
}

const struct trainer adaptive_trainer = {FILE_LIMIT, learn_file, print_priors};
