#include "block/models/evidence.h"

#include "block/filters/chain.h"
#include "block/sorted.h"
#include "models/repeat_meter.h"

enum {
    IMAGE_SAMPLES = 3,
    SAMPLE_ROWS = 16,
    IMAGE_SAMPLE = 24 << 10,
    QUALITY_SAMPLE = 192 << 10,
    /* With less than this many times the samples, trying the whole costs little more. */
    LEAST_MULTIPLE = 2,
};

struct tally {
    size_t modelled, sorted;
    bool has_lost; /* on some sample */
    struct buffer bytes;
};

/* The model's result is in `bytes`. */
static bwz_status compare(struct tally *tally, struct span sample, struct worker *worker)
{
    enum { TRIFLE = 256 };
    const size_t modelled = tally->bytes.size;
    enum block_kind kind;
    tally->bytes.size = 0;
    TRY(bwz_buffer_append(&tally->bytes, sample, 0));
    TRY(bwz_sorted_encode(
        &tally->bytes, &(struct block_method){.coder = CODER_ADAPTIVE, .filters = FILTER_NUMBERS},
        &kind, worker));
    const size_t sorted = kind == BLOCK_ZEROS ? 0 : tally->bytes.size;
    tally->modelled += modelled;
    tally->sorted += sorted;
    tally->has_lost |= modelled > sorted + TRIFLE;
    tally->bytes.size = 0;
    return BWZ_OK;
}

/* A model learns more slowly than the page coders, which have priors, and so a sample flatters
 * those. */
static enum verdict verdict_of(struct tally *tally)
{
    bwz_buffer_free(&tally->bytes);
    if (tally->modelled > tally->sorted + tally->sorted / 4)
        return MODEL_LOSES;
    return tally->has_lost || tally->modelled > tally->sorted - tally->sorted / 64 ? MODEL_MAY_WIN
                                                                                   : MODEL_WINS;
}

/* The same samples, as unsigned ones that start from zero. The model takes some rows to learn a
 * large offset, as of FITS or of signed samples. That is a trifle in an image, and not in a sample.
 */
static bwz_status without_offset(struct span sample, struct image *image, struct buffer *copy)
{
    const size_t count = sample.size / 2;
    uint32_t least = UINT16_MAX;
    for (size_t i = 0; i < count; i++)
        least = MIN(least, load_sample(sample.data, image->type, i));
    TRY(bwz_buffer_renew(copy, sample.size));
    for (size_t i = 0; i < count; i++)
        store_sample(copy->data, BWZ_image_16bit, i,
                     load_sample(sample.data, image->type, i) - least);
    image->type = BWZ_image_16bit;
    return BWZ_OK;
}

bwz_status bwz_judge_image(struct span samples, const struct image *image, enum verdict *verdict,
                           struct worker *worker)
{
    const size_t row = image->row * sample_bytes(image),
                 size = MAX(IMAGE_SAMPLE / row, SAMPLE_ROWS) * row;
    *verdict = MODEL_MAY_WIN;
    if (samples.size / size < (size_t)LEAST_MULTIPLE * IMAGE_SAMPLES)
        return BWZ_OK;
    struct buffer copy = {0};
    struct tally tally = {0};
    bwz_status status = BWZ_OK;
    for (size_t i = 1; i <= IMAGE_SAMPLES && status == BWZ_OK; i++) {
        const struct span sample = {
            samples.data + (samples.size - size) / (IMAGE_SAMPLES + 1) * i / row * row, size};
        struct image flat = {image->type, image->channels, image->row, 0};
        if (flat.type & BWZ_image_16bit)
            status = without_offset(sample, &flat, &copy);
        if (status == BWZ_OK)
            status = bwz_image_coder(STRETCH_PIXELS)
                         ->encode(&flat, (struct span){copy.data ? copy.data : sample.data, size},
                                  &tally.bytes, &worker->scratch);
        if (status == BWZ_OK)
            status = compare(&tally, sample, worker);
    }
    bwz_buffer_free(&copy);
    *verdict = verdict_of(&tally);
    return status;
}

bwz_status bwz_judge_reads(const struct reads *reads, enum verdict *verdict, struct worker *worker)
{
    const uint32_t *shapes = (const void *)reads->shapes.data;
    size_t first = 0, start = 0, count = 0, size = 0;
    *verdict = MODEL_MAY_WIN;
    for (; start < reads->bases.size / 2; first++)
        start += shapes[first] >> SHAPE_FLAG_BITS;
    for (; first + count < read_count(reads) && size < QUALITY_SAMPLE; count++)
        size += shapes[first + count] >> SHAPE_FLAG_BITS;
    if (size < QUALITY_SAMPLE)
        return BWZ_OK;
    const struct reads sample = {
        .shapes = {reads->shapes.data + first * sizeof *shapes, count * sizeof *shapes, 0},
        .bases = {reads->bases.data + start, size, 0},
        .qualities = {reads->qualities.data + start, size, 0}};
    struct tally tally = {0};
    bwz_status status = bwz_quality_coder()->encode(&sample, &tally.bytes, &worker->scratch);
    if (status == BWZ_OK)
        status = compare(&tally, buffer_span(&sample.qualities), worker);
    *verdict = verdict_of(&tally);
    return status;
}

bwz_status bwz_look_for_repeats(struct span content, const struct stretches *stretches,
                                const struct reads *reads, bool *has_many, struct worker *worker)
{
    struct repeat_meter meter;
    TRY(bwz_meter_start(&meter, content.size, &worker->scratch));
    bwz_meter_add(&meter, buffer_span(&reads->qualities));
    for (size_t i = 0; i < stretches->count; i++)
        if (is_image(&stretches->items[i]))
            bwz_meter_add(&meter, bytes_of(&stretches->items[i], content.data));
    *has_many = has_many_repeats(&meter);
    return BWZ_OK;
}
