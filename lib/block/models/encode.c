#include "block/models/evidence.h"
#include "block/models/inner.h"
#include "block/models/modelled.h"
#include "block/models/survey.h"
#include "block/sorted.h"
#include "transform/collection.h"

enum {
    /* A modelled block cannot be searched undecoded, so a trifle is not worth it. */
    LEAST_SHARE = 16,
    /* In doubt the block is coded both ways. The quick levels do that only for this share. */
    LEAST_DOUBTFUL_SHARE = 3,
    /* What shrinks this much is mostly flat, and sorting may make still less of that. */
    SUSPECT_RATIO = 32,
};

/* The quick levels have no time to code a block twice. Fewer qualities than the first figure are
 * sorted, since the model's tables would take longer to set up. Fewer than the second go to the
 * model without a trial, which would add a fifth to their time. */
#define FEWEST_QUALITIES (96 * KIB)
#define QUALITIES_WORTH_A_TRIAL (4 * MIB)

struct encoding {
    struct span content;
    const struct block_method *method;
    struct stretches stretches;
    struct reads reads;
    struct buffer rest;
    bool is_sure;
};

bwz_status bwz_reorder_lines(struct buffer *content, struct worker *worker)
{
    const struct span lines = bwz_movable_lines(buffer_span(content));
    return lines.size == 0
               ? BWZ_OK
               : bwz_sort_lines_backwards((uint8_t *)lines.data, lines.size, &worker->workspace);
}

static bool is_worth_it(const struct encoding *encoding)
{
    const bool is_costly = !encoding->is_sure && encoding->method->coder <= CODER_ADAPTIVE;
    return bwz_stretches_size(&encoding->stretches, STRETCH_KINDS) >
           encoding->content.size / (is_costly ? LEAST_DOUBTFUL_SHARE : LEAST_SHARE);
}

static bwz_status split_reads(struct encoding *encoding)
{
    for (size_t i = 0; i < encoding->stretches.count; i++)
        if (encoding->stretches.items[i].kind == STRETCH_READS)
            TRY(bwz_split_records(bytes_of(&encoding->stretches.items[i], encoding->content.data),
                                  &encoding->reads));
    return BWZ_OK;
}

/* Drops the stretches that are better sorted, and notes whether the others surely are not. */
static bwz_status weigh_evidence(struct encoding *encoding, struct worker *worker)
{
    struct stretches *stretches = &encoding->stretches;
    enum verdict of_reads = MODEL_WINS;
    const size_t qualities = encoding->reads.qualities.size;
    if (encoding->method->coder <= CODER_ADAPTIVE && qualities < QUALITIES_WORTH_A_TRIAL)
        of_reads = qualities < FEWEST_QUALITIES ? MODEL_LOSES : MODEL_WINS;
    else if (read_count(&encoding->reads) > 0)
        TRY(bwz_judge_reads(&encoding->reads, &of_reads, worker));
    if (of_reads == MODEL_LOSES)
        bwz_reads_free(&encoding->reads);
    size_t kept = 0;
    for (size_t i = 0; i < stretches->count; i++) {
        const struct stretch *stretch = &stretches->items[i];
        enum verdict verdict = of_reads;
        if (is_image(stretch))
            TRY(bwz_judge_image(bytes_of(stretch, encoding->content.data), &stretch->image,
                                &verdict, worker));
        encoding->is_sure &= verdict != MODEL_MAY_WIN;
        if (verdict != MODEL_LOSES)
            stretches->items[kept++] = *stretch;
    }
    stretches->count = kept;
    bool has_repeats = false;
    if (encoding->is_sure && kept > 0)
        TRY(bwz_look_for_repeats(encoding->content, stretches, &encoding->reads, &has_repeats,
                                 worker));
    encoding->is_sure &= !has_repeats;
    return BWZ_OK;
}

static bwz_status encode_image(void *context, size_t index, struct buffer *scratch)
{
    const struct encoding *encoding = context;
    struct stretch *stretch = &encoding->stretches.items[index];
    if (!is_image(stretch))
        return BWZ_OK;
    return bwz_image_coder(stretch->kind)
        ->encode(&stretch->image, bytes_of(stretch, encoding->content.data), &stretch->coded,
                 scratch);
}

static bwz_status encode_parts(struct encoding *encoding, struct buffer *payload,
                               struct worker *worker)
{
    struct stretches *stretches = &encoding->stretches;
    TRY(bwz_worker_loop(worker, stretches->count, encode_image, encoding));
    for (size_t i = 0; i < stretches->count; i++) {
        struct stretch *stretch = &stretches->items[i];
        if (stretch->kind == STRETCH_LINES)
            TRY(bwz_lines_encode(bytes_of(stretch, encoding->content.data), encoding->method,
                                 &stretch->coded, worker));
        stretch->part = buffer_span(&stretch->coded);
    }
    TRY(bwz_append_varint(payload, FILTER_MODELS));
    TRY(bwz_stretches_write(stretches, payload));
    if (read_count(&encoding->reads) > 0)
        TRY(bwz_reads_encode(&encoding->reads, encoding->method, payload, worker));
    bwz_reads_free(&encoding->reads);
    return BWZ_OK;
}

static bwz_status encode_rest(struct encoding *encoding, struct buffer *payload,
                              struct worker *worker)
{
    const struct stretches *stretches = &encoding->stretches;
    const struct span content = encoding->content;
    TRY(bwz_buffer_reserve(&encoding->rest,
                           content.size - bwz_stretches_size(stretches, STRETCH_KINDS)));
    for (size_t i = 0, done = 0; i <= stretches->count; i++) {
        const struct stretch next =
            i < stretches->count ? stretches->items[i] : (struct stretch){.start = content.size};
        TRY(bwz_buffer_append(&encoding->rest,
                              (struct span){content.data + done, next.start - done}, 0));
        done = next.start + next.size;
    }
    return bwz_inner_encode(&encoding->rest, encoding->method, payload, worker);
}

static bwz_status encode(struct encoding *encoding, struct buffer *payload, struct worker *worker)
{
    const bool is_auto = encoding->method->model == BWZ_model_auto && !encoding->method->reorders;
    TRY(bwz_survey_block(encoding->content, encoding->method, &encoding->stretches,
                         &worker->scratch));
    if (encoding->stretches.count == 0 || (is_auto && !is_worth_it(encoding)))
        return BWZ_OK;
    TRY(split_reads(encoding));
    if (is_auto)
        TRY(weigh_evidence(encoding, worker));
    if (is_auto && !is_worth_it(encoding))
        return BWZ_OK;
    TRY(encode_parts(encoding, payload, worker));
    if (is_auto &&
        payload->size < bwz_stretches_size(&encoding->stretches, STRETCH_KINDS) / SUSPECT_RATIO)
        encoding->is_sure = false;
    return encode_rest(encoding, payload, worker);
}

bwz_status bwz_modelled_encode(struct span content, const struct block_method *method,
                               struct modelling *modelling, struct worker *worker)
{
    struct encoding encoding = {content, method, .is_sure = true};
    const bwz_status status =
        method->is_for_1_0 ? BWZ_OK : encode(&encoding, &modelling->payload, worker);
    bwz_stretches_free(&encoding.stretches);
    bwz_reads_free(&encoding.reads);
    bwz_buffer_free(&encoding.rest);
    modelling->is_sure = encoding.is_sure;
    if (status != BWZ_OK)
        bwz_buffer_free(&modelling->payload);
    return status == NO_GAIN ? BWZ_OK : status;
}
