#include "sam.h"

#include <bwz.h>

enum { FLAG_UNALIGNED = 4, FLAG_REVERSED = 16, FLAG_SECONDARY = 256, LONGEST_NAME = 254 };

static void add_string(struct array *out, const char *string)
{
    array_add(out, string, strlen(string));
}

/* `before` comes first. printf would be a third of all the time. */
static void add_number(struct array *out, const char *before, size_t number)
{
    char digits[sizeof "18446744073709551615"], *end = digits + sizeof digits, *start = end;
    do
        *--start = (char)('0' + number % 10);
    while ((number /= 10) > 0);
    add_string(out, before);
    array_add(out, start, (size_t)(end - start));
}

void add_sam_header(struct array *out, const struct reference *reference)
{
    add_string(out, "@HD\tVN:1.6\tSO:unsorted\tGO:query\n");
    for (size_t i = 0; i < record_count(reference); i++) {
        const struct text name = name_of(reference, record_at(reference, i));
        add_string(out, "@SQ\tSN:");
        array_add(out, name.bytes, name.size);
        add_number(out, "\tLN:", record_at(reference, i)->size);
        add_string(out, "\n");
    }
    add_string(out, "@PG\tID:bwz-index\tPN:bwz-index\tVN:");
    add_string(out, BWZ_versionString());
    add_string(out, "\n");
}

/* A line that starts with '@' would be taken for a header. */
static void add_name(struct array *out, struct text name)
{
    const size_t start = out->size;
    array_add(out, name.size > 0 ? name.bytes : "*", MAX(MIN(name.size, LONGEST_NAME), 1));
    for (char *byte = out->bytes + start; byte < out->bytes + out->size; byte++)
        if (*byte == '@' || (unsigned char)*byte < '!')
            *byte = '_';
}

/* As they lie on the reference's strand. */
static void add_bases_and_qualities(struct array *out, const struct read *read, bool is_reversed)
{
    if (read->size == 0) {
        add_string(out, "*\t*");
        return;
    }
    array_add(out, read->strands[is_reversed], read->size);
    add_string(out, read->qualities ? "\t" : "\t*");
    if (!read->qualities)
        return;
    char *to = array_room(out, read->size);
    for (size_t i = 0; i < read->size; i++)
        to[i] = read->qualities[is_reversed ? read->size - 1 - i : i];
    out->size += read->size;
}

static void add_differences(struct array *out, const BWZ_Index *index, const struct read *read,
                            const struct placement *placement)
{
    const char *bases = read->strands[placement->is_reversed];
    char stretch[256];
    size_t same_from = 0;
    add_number(out, "\tNM:i:", placement->mismatches);
    add_string(out, "\tMD:Z:");
    for (size_t at = 0, left = placement->mismatches; left > 0; at++) {
        if (at % sizeof stretch == 0)
            BWZ_Index_extract(index, stretch, placement->position + at,
                              MIN(read->size - at, sizeof stretch));
        if (stretch[at % sizeof stretch] == bases[at])
            continue;
        add_number(out, "", at - same_from);
        array_add(out, &stretch[at % sizeof stretch], 1);
        same_from = at + 1;
        left--;
    }
    add_number(out, "", read->size - same_from);
}

void add_sam_line(struct array *out, const struct reference *reference, const struct read *read,
                  const struct placement *placement, bool is_secondary)
{
    add_name(out, read->name);
    if (!placement) {
        add_number(out, "\t", FLAG_UNALIGNED);
        add_string(out, "\t*\t0\t0\t*\t*\t0\t0\t");
        add_bases_and_qualities(out, read, false);
        add_string(out, "\n");
        return;
    }
    const struct record *record = record_holding(reference, placement->position);
    const struct text name = name_of(reference, record);
    add_number(out, "\t",
               (placement->is_reversed ? FLAG_REVERSED : 0U) |
                   (is_secondary ? FLAG_SECONDARY : 0U));
    add_string(out, "\t");
    array_add(out, name.bytes, name.size);
    add_number(out, "\t", placement->position - record->start + 1);
    /* 255 says that the mapping quality is not known. */
    add_number(out, "\t255\t", read->size);
    add_string(out, "M\t*\t0\t0\t");
    add_bases_and_qualities(out, read, placement->is_reversed);
    add_differences(out, reference->index, read, placement);
    add_string(out, "\n");
}
