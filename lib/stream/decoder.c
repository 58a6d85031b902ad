/* The state machine behind BWZ_decompressStream. The parsing side runs ahead of the delivering
 * side by as many blocks as the pipeline holds. */
#include "stream/decoder.h"

#include <assert.h>

/* A smaller block is not worth waking a thread for, unless more are waiting. */
#define WAKE_FROM (64 * KIB)

static bool same_bytes(const struct encoded *a, const struct encoded *b)
{
    return a->size == b->size && memcmp(a->bytes, b->bytes, a->size) == 0;
}

static bwz_status start_history(BWZ_DCtx *dctx, const struct frame_header *header)
{
    const struct dictionary *given = bwz_slot_take(&dctx->dictionary);
    const uint64_t limit = dctx->parameters.window_max;
    if (header->window > (limit ? limit : dctx->is_one_shot ? UINT64_MAX : bwz_window_limit(0)))
        return BWZ_error_frameParameter_windowTooLarge;
    TRY(require_dictionary(given, header->dictionary_check));
    dctx->frame_dictionary = header->dictionary_check ? given : NULL;
    if (header->window)
        bwz_history_start(&dctx->history, (size_t)header->window, dctx->frame_dictionary);
    return BWZ_OK;
}

static bwz_status accept_frame_header(BWZ_DCtx *dctx, struct span bytes, size_t *used)
{
    const bwz_status skippable = bwz_skippable_parse(bytes, &dctx->skip_left);
    if (skippable != BWZ_error_prefix_unknown) {
        TRY(skippable);
        bwz_ledger_start(&dctx->ledger, &(struct frame_header){0});
        *used = SKIPPABLE_HEADER_SIZE;
        dctx->skip_left -= SKIPPABLE_HEADER_SIZE;
        dctx->state = dctx->skip_left > 0 ? DECODER_SKIPPING : DECODER_FRAME_END;
        return BWZ_OK;
    }
    struct frame_header header;
    const bwz_status status = bwz_header_parse(&header, bytes);
    if (status == BWZ_error_prefix_unknown && dctx->previous_frame != NO_FRAME)
        return dctx->previous_frame == STORE_FRAME && bwz_starts_update(bytes.data[0])
                   ? BWZ_error_needs_seeking
                   : BWZ_error_trailing_data;
    TRY(status);
    TRY(bwz_pipeline_start(&dctx->pipeline, dctx->parameters.workers));
    bwz_ledger_start(&dctx->ledger, &header);
    TRY(start_history(dctx, &header));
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
    if (ledger->awaits_text || bwz_ledger_needs_index(ledger, true) ||
        !same_bytes(&found.encoded, &expected.encoded))
        return BWZ_CORRUPT;
    if (ledger->header.has_content_size && ledger->header.content_size != ledger->content_size)
        return BWZ_CORRUPT;
    *used = found.encoded.size;
    dctx->state = DECODER_FRAME_END;
    return BWZ_OK;
}

/* Whether the frame may have a block for this purpose, and of this kind, here. */
static bool may_come(const struct ledger *ledger, const struct record *record)
{
    if (bwz_ledger_needs_index(ledger, false) || record->is_update ||
        (record->purpose == FOR_TEXT) != ledger->awaits_text ||
        (ledger->has_outline && record->purpose != FOR_OUTLINE))
        return false;
    if (record->block.kind == BLOCK_COPIES)
        return ledger->header.window != 0 && !record->flush;
    return !ledger->header.is_store || !is_foreign_to_store(record->block.kind, record->purpose);
}

static bwz_status check_block_size(const BWZ_DCtx *dctx, const struct record *record)
{
    const struct frame_header *header = &dctx->ledger.header;
    const struct block_info *block = &record->block;
    if (record->purpose == FOR_TEXT
            ? block->content_size > header->block_size
            : header->has_content_size &&
                  block->content_size > header->content_size - dctx->ledger.content_size)
        return BWZ_CORRUPT;
    if (block->kind == BLOCK_COPIES)
        return BWZ_OK;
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
        .block = found->block, .flush = found->flush, .purpose = found->purpose};
    if (found->is_index)
        dctx->index_left = bwz_ledger_compose_index(ledger, &expected);
    else
        TRY(bwz_ledger_compose_block(ledger, &expected));
    if (found->position != expected.position || found->content_offset != expected.content_offset)
        return BWZ_error_block_misplaced;
    if (found->is_index
            ? ledger->entry_count == 0 || !same_bytes(&found->encoded, &expected.encoded)
            : !may_come(ledger, found))
        return BWZ_CORRUPT;
    if (!found->is_index && found->purpose != FOR_OUTLINE)
        TRY(check_block_size(dctx, found));
    *used = found->encoded.size;
    if (found->block.kind == BLOCK_PIECES) {
        dctx->run_record = expected;
        return found->block.content_check == ledger->header.dictionary_check
                   ? bwz_run_start(&dctx->run, &found->block, found->check, dctx->frame_dictionary)
                   : BWZ_CORRUPT;
    }
    bwz_ledger_note(ledger, &expected);
    dctx->state = found->is_index ? DECODER_INDEX : DECODER_PAYLOAD;
    return BWZ_OK;
}

static bwz_status accept_piece_head(BWZ_DCtx *dctx, struct span bytes, size_t *used)
{
    struct piece_head *head = &dctx->piece;
    struct block_info *run = &dctx->run_record.block;
    TRY(bwz_piece_parse(head, bytes));
    *used = head->size;
    run->content_size += head->content_size;
    run->payload_size += head->size + head->payload_size;
    TRY(run->content_size > 0 ? check_block_size(dctx, &dctx->run_record) : BWZ_CORRUPT);
    if (head->content_size == 0) {
        bwz_ledger_note(&dctx->ledger, &dctx->run_record);
        dctx->run_record = (struct record){0};
        return BWZ_OK;
    }
    dctx->record.block.content_size = head->content_size;
    dctx->record.block.payload_size = head->payload_size;
    dctx->state = DECODER_PAYLOAD;
    return BWZ_OK;
}

static bwz_status accept_header(BWZ_DCtx *dctx, struct span bytes, size_t *used)
{
    if (dctx->state == DECODER_FRAME_HEADER)
        return accept_frame_header(dctx, bytes, used);
    if (dctx->run_record.block.kind == BLOCK_PIECES)
        return accept_piece_head(dctx, bytes, used);
    if (dctx->ledger.header.is_store && bwz_starts_update(bytes.data[0]))
        return BWZ_error_needs_seeking;
    return starts_trailer(bytes.data[0]) ? accept_end(dctx, bytes, used)
                                         : accept_record(dctx, bytes, used);
}

/* A header's length shows only as it is parsed. So parse all that may belong to it, and consume
 * what did. */
static bwz_status take_header(BWZ_DCtx *dctx, BWZ_inBuffer *in)
{
    assert(in->pos <= in->size);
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

static void skip(BWZ_DCtx *dctx, BWZ_inBuffer *in)
{
    const size_t size = input_span(in, dctx->skip_left).size;
    in->pos += size;
    dctx->skip_left -= size;
    if (dctx->skip_left == 0)
        dctx->state = DECODER_FRAME_END;
}

/* Each piece needs the one before, so it is decoded here. Its job only waits to be delivered. */
static bwz_status decode_piece(BWZ_DCtx *dctx, struct job *job)
{
    TRY(bwz_run_decode(&dctx->run, &dctx->piece, &job->payload));
    const struct span all = run_content(&dctx->run);
    const size_t size = dctx->piece.content_size;
    TRY(bwz_buffer_append(&job->content, (struct span){all.data + all.size - size, size}, 0));
    job->info = dctx->record.block;
    dctx->pipeline.filling = NULL;
    bwz_job_append(&dctx->pipeline.jobs, job);
    dctx->state = DECODER_FLUSH_POINT;
    return BWZ_OK;
}

static struct buffer *arriving_payload(const BWZ_DCtx *dctx)
{
    struct job *job = dctx->pipeline.filling;
    return dctx->record.block.kind == BLOCK_COPIES ? &job->copies : &job->payload;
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
        struct buffer *payload = arriving_payload(dctx);
        const struct span bytes = input_span(in, block->payload_size - payload->size);
        TRY(bwz_buffer_append(payload, bytes, (size_t)block->payload_size));
        in->pos += bytes.size;
        if (payload->size < block->payload_size)
            return BWZ_OK;
    }
    if (block->kind == BLOCK_PIECES)
        return decode_piece(dctx, job);
    /* The job goes on to take the segment's text. */
    if (block->kind == BLOCK_COPIES) {
        job->copies_info = *block;
        job->dictionary = dctx->frame_dictionary;
        dctx->state = DECODER_RECORD_HEADER;
        return BWZ_OK;
    }
    pipeline->filling = NULL;
    job->info = *block;
    job->is_outline = dctx->record.purpose == FOR_OUTLINE;
    if (block->kind == BLOCK_ZEROS && !is_segment_job(job))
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
    const struct frame_header *header = &dctx->ledger.header;
    const struct block_info *block = &dctx->record.block;
    const uint64_t size = block->kind == BLOCK_COPIES ? header->block_size : block->content_size;
    const uint64_t each = BWZ_estimateThreadMemory((size_t)size) - BWZ_estimateThreadMemory(0);
    return count > 0 && target > 0 && each > (target - MIN(header->window, target)) / (count + 1);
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
    else if (dctx->state == DECODER_SKIPPING)
        skip(dctx, in);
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

static uint64_t content_size_of(const struct job *job)
{
    return (is_segment_job(job) ? &job->copies_info : &job->info)->content_size;
}

/* Some of a finished job's content, from `offset` on. Zeros have no data. */
static struct span content_at(const BWZ_DCtx *dctx, const struct job *job, uint64_t offset)
{
    if (is_segment_job(job))
        return bwz_history_content(&dctx->history, buffer_span(&job->content),
                                   (const void *)job->copies.data, offset);
    return (struct span){job->info.kind == BLOCK_ZEROS ? NULL : job->content.data + offset,
                         (size_t)(job->info.content_size - offset)};
}

static bool fits_history(const BWZ_DCtx *dctx, const struct job *job)
{
    const struct segment_head *head =
        &((const struct segment *)(const void *)job->copies.data)->head;
    return head->text_offset == dctx->history.size && head->text_size == job->content.size &&
           head->reach <= dctx->history.window &&
           head->dictionary_check == dctx->ledger.header.dictionary_check;
}

/* Goes through the content before any of it is delivered: for a tar's outline, and for the check of
 * a segment. */
static bwz_status inspect(BWZ_DCtx *dctx, const struct job *job)
{
    TRY(job->status);
    if (!is_segment_job(job))
        return bwz_follow(&dctx->follower, content_at(dctx, job, 0));
    if (!fits_history(dctx, job))
        return BWZ_CORRUPT;
    if (!bwz_check_start(&dctx->segment_check))
        return BWZ_NO_MEMORY;
    for (uint64_t offset = 0; offset < content_size_of(job);) {
        const struct span bytes = content_at(dctx, job, offset);
        bwz_check_add(dctx->segment_check, bytes);
        TRY(bwz_follow(&dctx->follower, bytes));
        offset += bytes.size;
    }
    return check_matches(job->copies_info.content_check, bwz_check_result(dctx->segment_check))
               ? BWZ_OK
               : BWZ_error_checksum_wrong;
}

static bool fail_delivery(BWZ_DCtx *dctx, bwz_status status)
{
    dctx->error = status;
    dctx->state = DECODER_FAILING;
    bwz_pipeline_cancel(&dctx->pipeline);
    return true;
}

/* Returns false if the output is full before the job is empty. */
static bool deliver(BWZ_DCtx *dctx, const struct job *job, BWZ_outBuffer *out)
{
    assert(out->pos <= out->size);
    if (job->is_outline && job->status != BWZ_NO_MEMORY && job->status != BWZ_NEEDS_NEWER) {
        note_outline(&dctx->outline, job);
        bwz_job_retire(&dctx->pipeline.jobs);
        return true;
    }
    const bool starts = dctx->delivered == 0 && out->pos < out->size;
    bwz_status status = starts ? inspect(dctx, job) : job->status;
    if (status != BWZ_OK)
        return fail_delivery(dctx, status);
    while (dctx->delivered < content_size_of(job)) {
        if (out->pos == out->size)
            return false;
        const struct span bytes = content_at(dctx, job, dctx->delivered);
        const size_t size = MIN(bytes.size, out->size - out->pos);
        if (bytes.data)
            memcpy((uint8_t *)out->dst + out->pos, bytes.data, size);
        else
            memset((uint8_t *)out->dst + out->pos, 0, size);
        out->pos += size;
        dctx->delivered += size;
    }
    dctx->delivered = 0;
    status =
        is_segment_job(job) ? bwz_history_add(&dctx->history, buffer_span(&job->content)) : BWZ_OK;
    bwz_job_retire(&dctx->pipeline.jobs);
    return status == BWZ_OK || fail_delivery(dctx, status);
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
    if (dctx->state == DECODER_SKIPPING)
        return (size_t)MIN(dctx->skip_left, RECOMMENDED_BUFFER_SIZE);
    const bool in_payload = dctx->pipeline.filling && dctx->state == DECODER_PAYLOAD;
    return in_payload ? (size_t)MIN(dctx->record.block.payload_size - arriving_payload(dctx)->size,
                                    RECOMMENDED_BUFFER_SIZE)
                      : 1;
}
