/* Prints docs/format-list-priors.txt from the files given; scripts/train-priors runs it.
 *
 * The model goes through short pages from all files in turn, of small and of large blocks, and
 * keeps its trained scores from one to the next. A prior is their mean over the later pages. */
#include <stdio.h>
#include <stdlib.h>

#include "entropy/list_model.h"
#include "transform/bwt.h"

#define FILE_LIMIT (8 * MIB)

enum { MOST_FILES = 32, KINDS = 3, PAGE_SIZE = 40 << 10, ROUNDS = 400 };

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

/* The columns of the text's blocks, joined. */
static uint8_t *transform(struct span text, size_t block_size, struct worker *worker)
{
    uint8_t *columns = malloc(text.size);
    for (size_t start = 0; start < text.size; start += block_size) {
        const struct span block = {text.data + start, MIN(block_size, text.size - start)};
        struct cursors cursors = {.shift = bwz_cursor_shift(block.size)};
        if (!columns || bwz_bwt_forward(block, BWZ_sorter_sais, &cursors, worker) != BWZ_OK)
            abort();
        memcpy(columns + start, worker->workspace.data, block.size);
    }
    return columns;
}

int main(int argc, char **argv)
{
    static const size_t block_sizes[KINDS] = {PAGE_SIZE, 8 * (size_t)PAGE_SIZE, FILE_LIMIT};
    static uint8_t data[FILE_LIMIT];
    static struct span columns[MOST_FILES * KINDS];
    struct worker worker = {0};
    size_t count = 0;
    for (int i = 1; i < MIN(argc, MOST_FILES); i++) {
        FILE *file = fopen(argv[i], "rb");
        if (!file) {
            perror(argv[i]);
            return EXIT_FAILURE;
        }
        const struct span text = {data, fread(data, 1, sizeof data, file)};
        fclose(file);
        for (size_t kind = 0; kind < KINDS && text.size >= PAGE_SIZE; kind++)
            columns[count++] =
                (struct span){transform(text, block_sizes[kind], &worker), text.size};
    }
    bwz_worker_free(&worker);
    for (size_t round = 0; round < ROUNDS; round++)
        for (size_t i = 0; i < count; i++)
            learn_page(columns[i].data + round * 101 % (columns[i].size / PAGE_SIZE) * PAGE_SIZE,
                       round >= ROUNDS / 4);
    for (size_t i = 0; i < TRAINED_VECTORS; i++)
        for (size_t token = 0; token < TOKENS; token++)
            printf("%d,%s", (int)(sums[i][token] / pages), token + 1 == TOKENS ? "\n" : "");
    return EXIT_SUCCESS;
}
