/* The state machine behind BWZ_decompressStream. The parsing side runs ahead of the delivering
 * side by as many blocks as the pipeline holds. */
#include "stream/decoder.h"

/* A smaller block is not worth waking a thread for, unless more are waiting. */
#define WAKE_FROM (64 * KIB)

static bool same_bytes(const struct encoded *a, const struct encoded *b)
{
    return a->size == b->size && memcmp(a->bytes, b->bytes, a->size) == 0;
}

static bwz_status accept_frame_header(BWZ_DCtx *dctx, struct span bytes, size_t *used)
{
    struct frame_header header;
    const bwz_status status = bwz_header_parse(&header, bytes);
    if (status == BWZ_error_prefix_unknown && dctx->previous_frame != NO_FRAME)
        return dctx->previous_frame == STORE_FRAME && bwz_starts_update(bytes.data[0])
                   ? BWZ_error_needs_seeking
                   : BWZ_error_trailing_data;
    TRY(status);
    TRY(bwz_pipeline_start(&dctx->pipeline, dctx->parameters.workers));
    bwz_ledger_start(&dctx->ledger, &header);
    bwz_follower_free(&dctx->follower);
    dctx->follower.is_lost = header.is_store;
    dctx->outline = (struct stated_outline){0};
    *used = header.encoded.size;
    dctx->state = DECODER_RECORD_HEADER;
    return BWZ_OK;
}

static bwz_status accept_end(BWZ_DCtx *dctx, struct span bytes, size_t *used)
{
    const struct ledger *ledger = &dctx->ledger;
    struct trailer found, expected;
    TRY(bwz_trailer_parse(&found, bytes));
    bwz_ledger_compose_end(ledger, &expected);
    if (bwz_ledger_needs_index(ledger, true) || !same_bytes(&found.encoded, &expected.encoded))
        return BWZ_CORRUPT;
    if (ledger->header.has_content_size && ledger->header.content_size != ledger->content_size)
        return BWZ_CORRUPT;
    *used = found.encoded.size;
    dctx->state = DECODER_FRAME_END;
    return BWZ_OK;
}

static bwz_status check_block_size(const BWZ_DCtx *dctx, const struct block_info *block)
{
    const struct frame_header *header = &dctx->ledger.header;
    if (header->has_content_size &&
        block->content_size > header->content_size - dctx->ledger.content_size)
        return BWZ_CORRUPT;
    if (block->kind == BLOCK_ZEROS && header->is_store)
        return BWZ_OK;
    if (block->content_size > BWZ_BLOCKSIZE_MAX)
        return BWZ_CORRUPT;
    const size_t limit = dctx->parameters.block_size_max;
    return block->content_size <= (limit ? limit : BWZ_BLOCKSIZE_LIMIT_DEFAULT)
               ? BWZ_OK
               : BWZ_error_frameParameter_windowTooLarge;
}

static bwz_status accept_record(BWZ_DCtx *dctx, struct span bytes, size_t *used)
{
    struct ledger *ledger = &dctx->ledger;
    struct record *found = &dctx->record;
    TRY(bwz_record_parse(found, bytes, ledger->header.id));
    struct record expected = {
        .block = found->block, .flush = found->flush, .is_outline = found->is_outline};
    if (found->is_index)
        dctx->index_left = bwz_ledger_compose_index(ledger, &expected);
    else
        TRY(bwz_ledger_compose_block(ledger, &expected));
    if (found->position != expected.position || found->content_offset != expected.content_offset)
        return BWZ_error_block_misplaced;
    if (found->is_index
            ? ledger->entry_count == 0 || !same_bytes(&found->encoded, &expected.encoded)
            : bwz_ledger_needs_index(ledger, false) || found->is_update)
        return BWZ_CORRUPT;
    if (found->is_outline ? ledger->header.is_store : ledger->has_outline && !found->is_index)
        return BWZ_CORRUPT;
    if (!found->is_index && !found->is_outline)
        TRY(check_block_size(dctx, &found->block));
    bwz_ledger_note(ledger, &expected);
    *used = found->encoded.size;
    dctx->state = found->is_index ? DECODER_INDEX : DECODER_PAYLOAD;
    return BWZ_OK;
}

static bwz_status accept_header(BWZ_DCtx *dctx, struct span bytes, size_t *used)
{
    if (dctx->state == DECODER_FRAME_HEADER)
        return accept_frame_header(dctx, bytes, used);
    if (dctx->ledger.header.is_store && bwz_starts_update(bytes.data[0]))
        return BWZ_error_needs_seeking;
    return starts_trailer(bytes.data[0]) ? accept_end(dctx, bytes, used)
                                         : accept_record(dctx, bytes, used);
}

/* A header's length shows only as it is parsed. So parse all that may belong to it, and consume
 * what did. */
static bwz_status take_header(BWZ_DCtx *dctx, BWZ_inBuffer *in)
{
    struct encoded *gathered = &dctx->gathered;
    const size_t before = gathered->size;
    const struct span fresh = input_span(in, ENCODED_MAX - before);
    memcpy(gathered->bytes + before, fresh.data, fresh.size);
    gathered->size += fresh.size;

    size_t used = gathered->size;
    const bwz_status status = accept_header(dctx, encoded_span(gathered), &used);
    in->pos += used - before;
    if (status == BWZ_error_truncated)
        return BWZ_OK;
    gathered->size = 0;
    return status;
}

static bwz_status take_index(BWZ_DCtx *dctx, BWZ_inBuffer *in)
{
    const struct span bytes = input_span(in, dctx->index_left.size);
    in->pos += bytes.size;
    if (memcmp(bytes.data, dctx->index_left.data, bytes.size) != 0)
        return BWZ_CORRUPT;
    dctx->index_left.data += bytes.size;
    dctx->index_left.size -= bytes.size;
    if (dctx->index_left.size == 0)
        dctx->state = DECODER_RECORD_HEADER;
    return BWZ_OK;
}

/* The payload's buffer grows with the bytes that arrive, whatever the header announced. */
static bwz_status take_payload(BWZ_DCtx *dctx, BWZ_inBuffer *in)
{
    struct pipeline *pipeline = &dctx->pipeline;
    const struct block_info *block = &dctx->record.block;
    if (!pipeline->filling)
        pipeline->filling = bwz_job_take(&pipeline->jobs);
    struct job *job = pipeline->filling;
    if (!job)
        return BWZ_NO_MEMORY;
    if (block->payload_size > 0) {
        const struct span bytes = input_span(in, block->payload_size - job->payload.size);
        TRY(bwz_buffer_append(&job->payload, bytes, (size_t)block->payload_size));
        in->pos += bytes.size;
        if (job->payload.size < block->payload_size)
            return BWZ_OK;
    }
    pipeline->filling = NULL;
    job->info = *block;
    job->is_outline = dctx->record.is_outline;
    if (block->kind == BLOCK_ZEROS)
        bwz_job_append(&pipeline->jobs, job);
    else
        bwz_job_decode(&pipeline->jobs, job,
                       block->content_size >= WAKE_FROM || pipeline->jobs.count > 0);
    dctx->state = dctx->record.flush ? DECODER_FLUSH_POINT : DECODER_RECORD_HEADER;
    return BWZ_OK;
}

static bool is_pipeline_full(const BWZ_DCtx *dctx)
{
    const uint64_t count = dctx->pipeline.jobs.count, target = dctx->parameters.memory_target;
    if (count == pipeline_depth(&dctx->pipeline))
        return true;
    const uint64_t each = BWZ_estimateThreadMemory((size_t)dctx->record.block.content_size) -
                          BWZ_estimateThreadMemory(0);
    return count > 0 && target > 0 && each > target / (count + 1);
}

/* Whether the parsing side must wait for the oldest block to be delivered. */
static bool must_deliver(const BWZ_DCtx *dctx)
{
    if (dctx->state >= DECODER_FLUSH_POINT)
        return true;
    return !dctx->pipeline.filling && dctx->state == DECODER_PAYLOAD && is_pipeline_full(dctx);
}

static bool can_parse(const BWZ_DCtx *dctx, const BWZ_inBuffer *in)
{
    if (must_deliver(dctx) || dctx->holds_byte)
        return false;
    return in->pos < in->size ||
           (dctx->state == DECODER_PAYLOAD && dctx->record.block.payload_size == 0);
}

static void parse(BWZ_DCtx *dctx, BWZ_inBuffer *in)
{
    if (dctx->state == DECODER_PAYLOAD)
        dctx->error = take_payload(dctx, in);
    else if (dctx->state == DECODER_INDEX)
        dctx->error = take_index(dctx, in);
    else
        dctx->error = take_header(dctx, in);
    if (dctx->error != BWZ_OK)
        dctx->state = DECODER_FAILING;
}

static void note_outline(struct stated_outline *outline, const struct job *job)
{
    outline->is_damaged |= job->status != BWZ_OK;
    struct byte_reader reader = {.bytes = buffer_span(&job->content)};
    while (!outline->is_damaged && reader.position < reader.bytes.size) {
        struct outline_step step;
        outline->is_damaged = !bwz_outline_read(&reader, &outline->history, &step);
        bwz_outline_digest(&outline->digest, step);
    }
}

static bwz_status check_outline(BWZ_DCtx *dctx)
{
    if (!dctx->ledger.has_outline)
        return BWZ_OK;
    TRY(bwz_follow_end(&dctx->follower));
    const struct outline_digest *stated = &dctx->outline.digest, *found = &dctx->follower.digest;
    const bool agrees = !dctx->outline.is_damaged && !dctx->follower.is_lost &&
                        stated->hash == found->hash && stated->sectors == found->sectors;
    return agrees ? BWZ_OK : BWZ_error_memberIndex_wrong;
}

static bwz_status follow_block(BWZ_DCtx *dctx, const struct job *job)
{
    TRY(job->status);
    const uint8_t *bytes = job->info.kind == BLOCK_ZEROS ? NULL : job->content.data;
    return bwz_follow(&dctx->follower, (struct span){bytes, (size_t)job->info.content_size});
}

/* Returns false if the output is full before the job is empty. */
static bool deliver(BWZ_DCtx *dctx, const struct job *job, BWZ_outBuffer *out)
{
    if (job->is_outline && job->status != BWZ_NO_MEMORY && job->status != BWZ_NEEDS_NEWER) {
        note_outline(&dctx->outline, job);
        bwz_job_retire(&dctx->pipeline.jobs);
        return true;
    }
    const bool starts = dctx->delivered == 0 && out->pos < out->size;
    const bwz_status status = starts ? follow_block(dctx, job) : job->status;
    if (status != BWZ_OK) {
        dctx->error = status;
        dctx->state = DECODER_FAILING;
        bwz_pipeline_cancel(&dctx->pipeline);
        return true;
    }
    const size_t size = (size_t)MIN(job->info.content_size - dctx->delivered, out->size - out->pos);
    if (size == 0)
        return false;
    uint8_t *to = (uint8_t *)out->dst + out->pos;
    if (job->info.kind == BLOCK_ZEROS)
        memset(to, 0, size);
    else
        memcpy(to, job->content.data + dctx->delivered, size);
    out->pos += size;
    dctx->delivered += size;
    if (dctx->delivered < job->info.content_size)
        return false;
    dctx->delivered = 0;
    bwz_job_retire(&dctx->pipeline.jobs);
    return true;
}

/* Runs until it needs the caller: for input, for room, or to report an end or an error. */
static void run(BWZ_DCtx *dctx, BWZ_outBuffer *out, BWZ_inBuffer *in, bool was_given_input)
{
    struct job_queue *jobs = &dctx->pipeline.jobs;
    for (;;) {
        if (dctx->state == DECODER_FLUSH_POINT && jobs->count == 0)
            dctx->state = DECODER_RECORD_HEADER;
        /* Parsing goes first, which keeps the workers busy. */
        if (can_parse(dctx, in)) {
            parse(dctx, in);
            continue;
        }
        /* With no workers, nothing is gained by putting the block off. */
        const bool wait = must_deliver(dctx) || !was_given_input || dctx->pipeline.workers == 0;
        const struct job *job = bwz_job_oldest(jobs, wait);
        if (!job || !deliver(dctx, job, out))
            return;
    }
}

size_t BWZ_decompressStream(BWZ_DCtx *dctx, BWZ_outBuffer *output, BWZ_inBuffer *input)
{
    const bwz_status misuse = check_buffers(output, input);
    if (misuse != BWZ_OK || dctx->state == DECODER_FAILED)
        return to_result(misuse != BWZ_OK ? misuse : dctx->error);
    const size_t input_start = input->pos, output_start = output->pos;
    if (dctx->holds_byte && input->pos < input->size) {
        input->pos++;
        dctx->holds_byte = false;
    }
    run(dctx, output, input, input_start < input->size);

    /* Callers drop the output of a call that fails, so an error gets a call of its own. */
    const bool delivered_all = dctx->pipeline.jobs.count == 0;
    if (dctx->state == DECODER_FRAME_END && delivered_all && !dctx->holds_byte &&
        (dctx->error = check_outline(dctx)) != BWZ_OK)
        dctx->state = DECODER_FAILING;
    if (dctx->state == DECODER_FAILING && delivered_all && output->pos == output_start) {
        dctx->state = DECODER_FAILED;
        return to_result(dctx->error);
    }
    if (dctx->state == DECODER_FRAME_END && delivered_all && !dctx->holds_byte) {
        dctx->previous_frame = dctx->ledger.header.is_store ? STORE_FRAME : PLAIN_FRAME;
        dctx->state = DECODER_FRAME_HEADER;
        return 0;
    }
    if (must_deliver(dctx) && input->pos == input->size && input->pos > input_start) {
        input->pos--;
        dctx->holds_byte = true;
    }
    const struct job *filling = dctx->pipeline.filling;
    const bool in_payload = filling && dctx->state == DECODER_PAYLOAD;
    return in_payload ? (size_t)MIN(dctx->record.block.payload_size - filling->payload.size,
                                    RECOMMENDED_BUFFER_SIZE)
                      : 1;
}
