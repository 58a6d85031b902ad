/* Prints docs/format-list-priors.txt.
 *
 * The model goes through short pages from all files in turn, of small and of large blocks, and
 * keeps its trained scores from one to the next. A prior is their mean over the later pages. */
#include <stdio.h>
#include <stdlib.h>

#include "columns.h"
#include "entropy/list_model.h"
#include "trainers.h"

#define FILE_LIMIT (8 * MIB)

enum { MOST_FILES = 32, KINDS = 3, PAGE_SIZE = 40 << 10, ROUNDS = 400 };

static struct buffer columns[MOST_FILES * KINDS];
static size_t count;
static struct list_model model;
static struct trained_scores kept;
static double sums[TRAINED_VECTORS][TOKENS], pages;

static size_t take_token(void *coder, word_lanes ends, size_t token)
{
    (void)coder;
    (void)ends;
    return token;
}

static void learn_page(const uint8_t *data, bool counts_in)
{
    uint32_t counts[SYMBOLS] = {0};
    struct token_tables tokens;
    token_tables_init(&tokens);
    bwz_count_symbols((struct span){data, PAGE_SIZE}, counts);
    start_list(&model, counts, data[0]);
    model.trained = kept;
    for (uint32_t start = 0, end = 0; start < PAGE_SIZE; start = end) {
        while (end < PAGE_SIZE && data[end] == data[start])
            end++;
        if (start > 0)
            code_symbol(&model, take_token, NULL, true, data[start]);
        code_length(&model, take_token, NULL, data[start], length_token_of(&tokens, end - start));
    }
    kept = model.trained;
    int16_t scores[TRAINED_VECTORS][TOKENS];
    memcpy(scores, &kept, sizeof scores);
    for (size_t i = 0; counts_in && i < TRAINED_VECTORS; i++)
        for (size_t token = 0; token < TOKENS; token++)
            sums[i][token] += scores[i][token];
    pages += counts_in;
}

static void learn_file(struct span text, struct worker *worker)
{
    static const size_t block_sizes[KINDS] = {PAGE_SIZE, 8 * (size_t)PAGE_SIZE, FILE_LIMIT};
    for (size_t kind = 0; kind < KINDS && text.size >= PAGE_SIZE && count < COUNT_OF(columns);
         kind++)
        columns[count++] = columns_of(text, block_sizes[kind], worker);
}

static void print_priors(void)
{
    for (size_t round = 0; round < ROUNDS; round++)
        for (size_t i = 0; i < count; i++)
            learn_page(columns[i].data + round * 101 % (columns[i].size / PAGE_SIZE) * PAGE_SIZE,
                       round >= ROUNDS / 4);
    for (size_t i = 0; i < TRAINED_VECTORS; i++)
        for (size_t token = 0; token < TOKENS; token++)
            printf("%d,%s", (int)(sums[i][token] / pages), token + 1 == TOKENS ? "\n" : "");
}

const struct trainer list_trainer = {FILE_LIMIT, learn_file, print_priors};
