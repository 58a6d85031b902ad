/* FASTA and base64 break one long string into lines of a fixed width. Two copies of a stretch are
 * broken at different places, which hides them from each other. An edit drops the line ends of
 * `second` lines; `first` is twice their width, plus 1 if they end in CR LF. */
#include "block/filters/filter.h"

enum {
    NARROWEST = 32,
    FEWEST_LINES = 4,
    /* A filtered block cannot be searched undecoded, so a trifle is not worth it. */
    LEAST_SHARE = 32,
};

static size_t width_of(const struct edit *edit)
{
    return edit->first / 2;
}

static size_t ending_of(const struct edit *edit)
{
    return 1 + edit->first % 2;
}

/* As `first`, for the line before `newline`; 0 if it has the spaces or commas of records, whose
 * line ends are good context. */
static size_t shape_of(const uint8_t *line, const uint8_t *newline)
{
    const size_t has_return = newline > line && newline[-1] == '\r',
                 width = (size_t)(newline - line) - has_return;
    if (width < NARROWEST || width > INT32_MAX / 2)
        return 0;
    for (size_t i = 0; i < width; i++)
        if (line[i] < '*' || line[i] == ',')
            return 0;
    return 2 * width + has_return;
}

static bwz_status find(struct span content, struct buffer *edits, struct worker *worker)
{
    (void)worker;
    size_t start = 0, shape = 0, count = 0, covered = 0;
    for (size_t at = 0;;) {
        const uint8_t *newline = memchr(content.data + at, '\n', content.size - at);
        const size_t next_shape = newline ? shape_of(content.data + at, newline) : 0;
        if (next_shape != shape) {
            if (shape != 0 && count >= FEWEST_LINES) {
                TRY(add_edit(edits, start, shape, count));
                covered += at - start;
            }
            start = at;
            shape = next_shape;
            count = 0;
        }
        if (!newline)
            break;
        count++;
        at = (size_t)(newline - content.data) + 1;
    }
    if (covered < content.size / LEAST_SHARE)
        edits->size = 0;
    return BWZ_OK;
}

static bool measure(const struct edit *edit, struct edit_size *size)
{
    *size = (struct edit_size){(uint64_t)edit->second * (width_of(edit) + ending_of(edit)),
                               (uint64_t)edit->second * width_of(edit)};
    return size->filtered > 0;
}

static void apply(const struct edit *edit, const uint8_t *from, uint8_t *to,
                  const struct buffer *workspace)
{
    (void)workspace;
    const size_t width = width_of(edit);
    for (size_t line = 0; line < edit->second; line++)
        memmove(to + line * width, from + line * (width + ending_of(edit)), width);
}

static bwz_status undo(const struct edit *edit, const uint8_t *from, uint8_t *to,
                       struct buffer *workspace)
{
    (void)workspace;
    const size_t width = width_of(edit), ending = ending_of(edit);
    for (size_t line = 0; line < edit->second; line++, to += width + ending) {
        memmove(to, from + line * width, width);
        to[width] = '\r';
        to[width + ending - 1] = '\n';
    }
    return BWZ_OK;
}

const struct filter bwz_lines_filter = {find, measure, apply, undo};
