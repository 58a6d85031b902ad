#include "block/models/survey.h"

#include "models/bwic.h"
#include "models/fastq.h"
#include "transform/column.h"

/* A longer image is cut into strips, which threads can share. Each has to learn anew. */
#define LONGEST_STRIP (8 * MIB)

/* BWIC's strips are cut to its memory, which may be this, or four times the block. */
#define BWIC_MEMORY (8 * MIB)

/* The sorter needs memory for each line too. */
enum { SHORTEST_MEAN_LINE = 8 };

struct span bwz_movable_lines(struct span content)
{
    const uint8_t *first = memchr(content.data, '\n', content.size);
    if (!first)
        return (struct span){0};
    const struct span lines = {
        first + 1, (size_t)((const uint8_t *)memrchr(content.data, '\n', content.size) - first)};
    const bool pays =
        lines.size >= SMALLEST_STRETCH &&
        bwz_count_symbol(lines.data, lines.size, '\n') <= lines.size / SHORTEST_MEAN_LINE;
    return pays ? lines : (struct span){0};
}

struct surveying {
    struct span content;
    const struct block_method *method;
    struct stretches *stretches;
    struct buffer *scratch;
};

static bwz_status add_strips(const struct surveying *surveying, size_t offset,
                             struct found_image found)
{
    const bool is_bwic = surveying->method->model == BWZ_model_bwic;
    const size_t unit = sample_bytes(&found.image), row = found.image.row * unit;
    const size_t longest =
        is_bwic ? MAX(BWIC_MEMORY, 4 * surveying->content.size) / BWIC_BYTES_PER_SAMPLE * unit
                : MAX(LONGEST_STRIP, 8 * found.image.slice * unit);
    const size_t rows = (found.end - found.start) / row;
    const size_t count =
        MAX(MIN(divide_up(found.end - found.start, longest), rows / FEWEST_ROWS), 1);
    for (size_t i = 0, start = found.start, end; i < count && found.end - start >= SMALLEST_STRETCH;
         i++, start = end) {
        end = i + 1 == count ? found.end : start + rows / count * row;
        struct stretch strip = {is_bwic ? STRETCH_BWIC : STRETCH_PIXELS, offset + start,
                                end - start, .image = found.image};
        if (is_bwic || !is_valid_image(&strip.image, strip.size))
            strip.image.slice = 0;
        TRY(bwz_add_stretch(surveying->stretches, strip));
    }
    return BWZ_OK;
}

/* A hard edge can end an image early, and the next probe then finds the rest of it. */
static bool continues(const struct found_image *before, const struct found_image *after)
{
    enum { MOST_ROWS_BETWEEN = 16 };
    const struct image *a = &before->image, *b = &after->image;
    return before->end > 0 && a->type == b->type && a->channels == b->channels &&
           a->row == b->row && (after->start - before->end) % sample_bytes(a) == 0 &&
           after->start - before->end <= MOST_ROWS_BETWEEN * a->row * sample_bytes(a);
}

static bwz_status add_images(const struct surveying *surveying, size_t start, size_t end)
{
    const struct block_method *method = surveying->method;
    const struct span bytes = {surveying->content.data + start, end - start};
    if (method->model == BWZ_model_reads)
        return BWZ_OK;
    if (method->image.width > 0) {
        const struct found_image found = bwz_fit_image(bytes, &method->image);
        return found.end > 0 ? add_strips(surveying, start, found) : BWZ_OK;
    }
    struct image_search search = {bytes, .is_eager = method->model != BWZ_model_auto};
    struct found_image held = {0}, found;
    do {
        TRY(bwz_find_image(&search, &found, surveying->scratch));
        if (found.end > 0 && continues(&held, &found)) {
            held.end = found.end;
            held.image.slice = MAX(held.image.slice, found.image.slice);
            continue;
        }
        if (held.end > 0)
            TRY(add_strips(surveying, start, held));
        held = found;
    } while (found.end > 0);
    return BWZ_OK;
}

bwz_status bwz_survey_block(struct span content, const struct block_method *method,
                            struct stretches *stretches, struct buffer *scratch)
{
    const struct span lines = method->reorders ? bwz_movable_lines(content) : (struct span){0};
    if (lines.size > 0)
        return bwz_add_stretch(stretches,
                               (struct stretch){STRETCH_LINES, (size_t)(lines.data - content.data),
                                                .size = lines.size});
    if (method->model == BWZ_model_plain)
        return BWZ_OK;
    const struct surveying surveying = {content, method, stretches, scratch};
    const bool takes_reads = method->model == BWZ_model_auto || method->model == BWZ_model_reads;
    size_t done = 0;
    for (size_t from = 0; takes_reads && from < content.size;) {
        const struct span records = bwz_find_records(content, from);
        const size_t start = (size_t)(records.data - content.data);
        from = start + records.size;
        if (records.size < SMALLEST_STRETCH)
            continue;
        TRY(add_images(&surveying, done, start));
        TRY(bwz_add_stretch(stretches,
                            (struct stretch){STRETCH_READS, start, .size = records.size}));
        done = from;
    }
    return add_images(&surveying, done, content.size);
}
