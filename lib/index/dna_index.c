#include "index/dna_index.h"

#include <stdlib.h>

#include "index/sampling.h"
#include "transform/column.h"

/* The table has about one entry for this many bases, and so takes at most half a byte for each. */
enum { BASES_PER_ENTRY = 16, DEEPEST_TABLE = 12 };

static const struct dna_index *whole(const BWZ_Index *head)
{
    return (const struct dna_index *)head;
}

static BWZ_Rows prepend(const BWZ_Index *head, BWZ_Rows rows, uint32_t letter)
{
    const enum base base = base_of(letter);
    if (base == NO_BASE)
        return (BWZ_Rows){0};
    return (BWZ_Rows){map_base(whole(head), rows.low, base),
                      map_base(whole(head), rows.high, base)};
}

static void branches(const BWZ_Index *head, BWZ_Rows rows, branch_visitor *visit, void *opaque)
{
    for (const char *letter = "ACGT"; *letter; letter++) {
        const BWZ_Rows longer = prepend(head, rows, (uint32_t)*letter);
        if (!is_empty(longer))
            visit(opaque, (uint32_t)*letter, longer);
    }
}

static uint32_t position_of(const BWZ_Index *head, uint32_t row)
{
    const struct dna_index *index = whole(head);
    uint32_t steps = 0;
    for (; !bit_at(&index->samples.is_sampled, row); steps++)
        row = step_back(index, row);
    return *sample_of(&index->samples, row) + steps;
}

static void extract(const BWZ_Index *head, void *dst, uint32_t position, uint32_t size)
{
    memcpy(dst, whole(head)->text.data + position, size);
}

static size_t memory(const BWZ_Index *head)
{
    const struct dna_index *index = whole(head);
    return sizeof *index + index->line_memory.capacity + index->table.capacity +
           index->text.capacity + row_samples_memory(&index->samples);
}

static void free_index(BWZ_Index *head)
{
    struct dna_index *index = (struct dna_index *)head;
    bwz_buffer_free(&index->line_memory);
    bwz_buffer_free(&index->table);
    bwz_buffer_free(&index->text);
    free_row_samples(&index->samples);
}

/* ---- Building ---- */

static bwz_status make_lines(struct dna_index *index, struct span column, uint32_t primary_row)
{
    uint32_t totals[SYMBOLS] = {0}, first_rows[SYMBOLS], mapped[BASES + 1] = {0};
    bwz_count_symbols(column, totals);
    bwz_first_rows(totals, first_rows);
    for (enum base base = BASE_A; base < BASES; base++)
        mapped[base] = index->first_rows[base] = first_rows[(uint8_t) "ACGT"[base]];
    index->first_row_of_n = first_rows['N'];
    index->primary_row = primary_row;
    const size_t rows = column.size + 1, line_count = rows / LINE_ROWS + 1;
    TRY(bwz_buffer_renew(&index->line_memory, (line_count + 1) * sizeof *index->lines));
    index->lines = (void *)(index->line_memory.data +
                            (-(uintptr_t)index->line_memory.data % sizeof *index->lines));
    for (size_t first = 0; first < line_count * LINE_ROWS; first += 64) {
        struct dna_line *line = &index->lines[first / LINE_ROWS];
        if (first % LINE_ROWS == 0)
            memcpy(line->mapped, mapped, sizeof line->mapped);
        uint64_t planes[3] = {0};
        for (size_t row = first; row < MIN(first + 64, rows); row++) {
            const uint64_t base =
                row == primary_row ? NO_BASE : base_of(column.data[row - (row > primary_row)]);
            for (size_t plane = 0; plane < 3; plane++)
                planes[plane] |= (base >> plane & 1) << row % 64;
        }
        for (enum base base = BASE_A; base < BASES; base++)
            mapped[base] += count_ones(rows_with(planes, base));
        memcpy(line->planes[first / 64 % 2], planes, sizeof planes);
    }
    return BWZ_OK;
}

/* Each round puts a base before every string so far, from the last entry down, in place. */
static bwz_status make_table(struct dna_index *index)
{
    index->table_depth = MIN(bit_length(index->head.size / BASES_PER_ENTRY / 2) / 2, DEEPEST_TABLE);
    TRY(bwz_buffer_renew(&index->table, sizeof(BWZ_Rows) << 2 * index->table_depth));
    BWZ_Rows *table = (void *)index->table.data;
    table[0] = (BWZ_Rows){0, index->head.size + 1};
    for (size_t count = 1; count < (size_t)1 << 2 * index->table_depth; count *= BASES) {
        for (size_t i = count; i-- > 0;) {
            const BWZ_Rows rows = table[i];
            for (enum base base = BASE_A; base < BASES; base++)
                table[i * BASES + base] =
                    (BWZ_Rows){map_base(index, rows.low, base), map_base(index, rows.high, base)};
        }
    }
    return BWZ_OK;
}

static bool is_in_normal_form(struct span text)
{
    uint8_t is = 1;
    for (size_t i = 0; i < text.size; i++) {
        const uint8_t letter = text.data[i];
        is &=
            (letter == 'A') | (letter == 'C') | (letter == 'G') | (letter == 'T') | (letter == 'N');
    }
    return is;
}

static bwz_status fill(struct dna_index *index, struct span text, struct sampled_column *sampled)
{
    /* The copy waits until after the sort if it can, since that is when memory is highest. */
    if (!is_in_normal_form(text)) {
        TRY(bwz_buffer_append(&index->text, text, 0));
        for (size_t i = 0; i < text.size; i++)
            index->text.data[i] = (uint8_t) "ACGTN"[base_of(text.data[i])];
        text = buffer_span(&index->text);
    }
    TRY(bwz_sort_and_sample(sampled, text, DNA_SAMPLE_SHIFT));
    TRY(make_lines(index, sampled->column, sampled->primary_row));
    TRY(make_row_samples(&index->samples, sampled_rows(sampled), index->head.size,
                         DNA_SAMPLE_SHIFT));
    TRY(make_table(index));
    return index->text.size > 0 ? BWZ_OK : bwz_buffer_append(&index->text, text, 0);
}

bwz_status bwz_dna_index_build(BWZ_Index **made, struct span text)
{
    static const struct index_kind answers = {prepend, branches, position_of,
                                              extract, memory,   free_index};
    struct dna_index *index = calloc(1, sizeof *index);
    if (!index)
        return BWZ_NO_MEMORY;
    index->head = (BWZ_Index){&answers, BWZ_index_dna, (uint32_t)text.size};
    *made = &index->head;
    struct sampled_column sampled = {0};
    const bwz_status status = text.size > 0 ? fill(index, text, &sampled) : BWZ_OK;
    bwz_sampled_free(&sampled);
    return status;
}
