#include "search/excerpt.h"

enum {
    LONGEST_HALF = 1024, /* of a line, in the text's bytes */
    /* With fewer pages a line needs them all, and little is saved. */
    FEWEST_PAGES = 4,
};

struct excerpt {
    uint8_t text[2 * LONGEST_HALF]; /* the hit is in the middle */
    size_t start, end;
    uint32_t rows[2 * LONGEST_HALF]; /* of each byte's suffix */
};

/* Sets `*is_whole` unless something ends the walk before the two newlines. */
static bwz_status walk_out(struct fm_index *index, uint32_t row, struct excerpt *excerpt,
                           bool *is_whole)
{
    const uint32_t primary_row = index->layout.directory.cursors.rows[0];
    struct walker back = {row, 0}, ahead = {row, 0};
    excerpt->start = excerpt->end = LONGEST_HALF;
    *is_whole = false;
    for (size_t steps = 0; back.symbol != '\n' || ahead.symbol != '\n'; steps++) {
        const bool goes_back = back.symbol != '\n', goes_ahead = ahead.symbol != '\n';
        if (steps == LONGEST_HALF || (goes_back && back.row == primary_row) ||
            (goes_ahead && ahead.row == 0))
            return BWZ_OK;
        const uint32_t left_row = ahead.row;
        TRY(bwz_fm_step(index, goes_back ? &back : NULL, goes_ahead ? &ahead : NULL));
        if (goes_back) {
            excerpt->text[--excerpt->start] = back.symbol;
            excerpt->rows[excerpt->start] = back.row;
        }
        if (goes_ahead) {
            excerpt->text[excerpt->end] = ahead.symbol;
            excerpt->rows[excerpt->end++] = left_row;
        }
    }
    *is_whole = true;
    return BWZ_OK;
}

static bool holds_row(const struct excerpt *excerpt, uint32_t row)
{
    for (size_t i = excerpt->start; i < excerpt->end; i++)
        if (excerpt->rows[i] == row)
            return true;
    return false;
}

static bwz_status spell(const struct lexicon *lexicon, const struct excerpt *excerpt,
                        struct buffer *line)
{
    TRY(bwz_buffer_renew(line, (excerpt->end - excerpt->start) * WORD_MAX));
    for (size_t i = excerpt->start; i < excerpt->end; i++) {
        const uint8_t *byte = &excerpt->text[i];
        const struct word *word =
            lexicon && lexicon->roles[*byte] == ROLE_LEAD ? word_of(lexicon, *byte, byte[1]) : NULL;
        const struct span plain =
            word ? (struct span){word->bytes, word->size} : (struct span){byte, 1};
        TRY(bwz_buffer_append(line, plain, 0));
        i += word != NULL;
    }
    return BWZ_OK;
}

bwz_status bwz_fm_excerpt(struct fm_index *index, const struct finding *findings, size_t count,
                          struct buffer *line)
{
    uint32_t rows[MAX_EXCERPT_HITS];
    size_t row_count = 0;
    line->size = 0;
    for (const struct finding *finding = findings; finding < findings + count; finding++) {
        if (finding->count > MAX_EXCERPT_HITS - row_count)
            return BWZ_OK;
        for (size_t i = 0; i < finding->count; i++)
            rows[row_count++] = finding->hits[i].row;
    }
    if (row_count == 0 || index->layout.directory.page_count < FEWEST_PAGES)
        return BWZ_OK;
    struct excerpt excerpt = {0};
    bool serves;
    TRY(walk_out(index, rows[0], &excerpt, &serves));
    for (size_t i = 1; i < row_count; i++)
        serves &= holds_row(&excerpt, rows[i]);
    return serves ? spell(lexicon_of(index), &excerpt, line) : BWZ_OK;
}
