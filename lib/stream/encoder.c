/* The state machine behind BWZ_compressStream2. */
#include "stream/encoder.h"

#include <assert.h>

/* Copies, dictionaries and pieces are for new decoders, and for blocks that may end anywhere. */
static bool may_extend(const struct encoder_parameters *parameters)
{
    return parameters->compat == 0 && !parameters->reorders && !parameters->cuts_by_content;
}

/* Whether this much content is coded as a piece, at a flush or at the frame's end. Without a flush
 * that pays only with a dictionary, and an old version may be too large to be learned. */
static bool suits_piece(const BWZ_CCtx *cctx, uint64_t size, BWZ_EndDirective directive)
{
    const struct dictionary *dictionary = cctx->frame_dictionary;
    const bool is_primed =
        dictionary && (!dictionary->is_prefix || dictionary->bytes.size <= PRIMER_MAX);
    return may_extend(&cctx->parameters) && size < PIECE_LIMIT && size <= cctx->frame_block_size &&
           (directive == BWZ_e_flush || is_primed || cctx->ends_in_run);
}

/* Gives the frame a window. That of a dictionary alone is a single byte, and so holds no copy. */
static void start_matching(BWZ_CCtx *cctx, struct frame_header *header,
                           const struct dictionary *dictionary)
{
    const struct encoder_parameters *parameters = &cctx->parameters;
    const uint64_t size = header->has_content_size ? header->content_size : UINT64_MAX;
    const unsigned log = !parameters->finds_copies ? 0
                         : parameters->window_log  ? (unsigned)parameters->window_log
                                                   : BWZ_WINDOWLOG_LIMIT_DEFAULT;
    cctx->frame_block_size = MIN(MAX(cctx->frame_block_size, SEGMENT_BLOCK_MIN), SEGMENT_BLOCK_MAX);
    header->window = (uint64_t)1 << MIN(log, bit_length(size - (size > 0)));
    header->block_size = MIN(cctx->frame_block_size, size);
    bwz_matcher_start(&cctx->matcher, (size_t)header->window, cctx->frame_block_size, dictionary,
                      size);
}

static bwz_status open_frame(BWZ_CCtx *cctx, const BWZ_inBuffer *in, BWZ_EndDirective directive)
{
    const struct encoder_parameters *parameters = &cctx->parameters;
    TRY(bwz_pipeline_start(&cctx->pipeline, parameters->workers));
    cctx->ends_in_run = false;
    struct encoder_parameters leveled = *parameters;
    cctx->frame_level = leveled.level =
        cctx->dictionary.level ? cctx->dictionary.level : parameters->level;
    cctx->frame_block_size = bwz_encoder_block_size(&leveled);
    if (parameters->cuts_by_content)
        bwz_cutter_start(&cctx->cutter, cctx->frame_block_size);
    if (cctx->pledge == PLEDGE_NONE && directive == BWZ_e_end) {
        cctx->pledge = PLEDGE_INFERRED;
        cctx->pledged_size = in->size - in->pos;
    }
    struct frame_header header = {
        .has_content_size = cctx->pledge != PLEDGE_NONE && !parameters->hides_content_size,
        .content_size = cctx->pledged_size,
        .is_reordered = parameters->reorders && parameters->compat != BWZ_COMPAT_1_0};
    const struct dictionary *dictionary = bwz_slot_take(&cctx->dictionary);
    cctx->frame_dictionary = dictionary = may_extend(parameters) ? dictionary : NULL;
    if (dictionary) {
        header.dictionary_check = dictionary->check;
        header.dictionary_id = parameters->hides_dictionary_id ? 0 : dictionary->id;
    }
    const bool is_all_pieces =
        header.has_content_size && suits_piece(cctx, header.content_size, BWZ_e_end);
    /* A decoder that keeps to so small a window would refuse a segment's block. */
    const bool is_tiny =
        parameters->window_log && (size_t)1 << parameters->window_log < SEGMENT_BLOCK_MIN;
    if ((dictionary || (parameters->finds_copies && !is_tiny)) && may_extend(parameters) &&
        !is_all_pieces)
        start_matching(cctx, &header, dictionary);
    bwz_header_encode(&header);
    bwz_ledger_start(&cctx->ledger, &header);
    cctx->taken_size = cctx->outline_parts_taken = 0;
    bwz_follower_free(&cctx->follower);
    cctx->follower.keeps_outline = true;
    cctx->follower.is_lost =
        !parameters->indexes_members || header.is_reordered || parameters->compat == BWZ_COMPAT_1_0;
    cctx->state = ENCODER_OPENED;
    return BWZ_OK;
}

static void stage(BWZ_CCtx *cctx, const struct encoded *head, struct span payload)
{
    cctx->head = *head;
    cctx->head_left = encoded_span(&cctx->head);
    cctx->payload_left = payload;
}

/* Before a record or the end: stages the frame header, the end of a run, or an index, if one of
 * them must come first. */
static bool stage_preamble(BWZ_CCtx *cctx, bool ending)
{
    if (cctx->state == ENCODER_OPENED) {
        stage(cctx, &cctx->ledger.header.encoded, (struct span){0});
        cctx->state = ENCODER_RUNNING;
        return true;
    }
    if (cctx->run_record.block.kind == BLOCK_PIECES) {
        stage(cctx, &(struct encoded){.size = 1}, (struct span){0});
        cctx->run_record.block.payload_size++;
        bwz_ledger_note(&cctx->ledger, &cctx->run_record);
        cctx->run_record = (struct record){0};
        return true;
    }
    if (!bwz_ledger_needs_index(&cctx->ledger, ending))
        return false;
    struct record index;
    const struct span payload = bwz_ledger_compose_index(&cctx->ledger, &index);
    bwz_ledger_note(&cctx->ledger, &index);
    stage(cctx, &index.encoded, payload);
    return true;
}

static bwz_status stage_job(BWZ_CCtx *cctx, const struct job *job)
{
    TRY(job->status);
    if (stage_preamble(cctx, false))
        return BWZ_OK;
    /* A segment's copies go first, and the job stays for its text. */
    const bool is_copies = is_segment_job(job) && !cctx->ledger.awaits_text;
    struct record record = {.block = is_copies ? job->copies_info : job->info,
                            .flush = job->flush && !is_copies,
                            .purpose = job->is_outline            ? FOR_OUTLINE
                                       : cctx->ledger.awaits_text ? FOR_TEXT
                                                                  : FOR_CONTENT};
    TRY(bwz_ledger_compose_block(&cctx->ledger, &record));
    bwz_ledger_note(&cctx->ledger, &record);
    stage(cctx, &record.encoded, is_copies ? buffer_span(&job->copies) : bwz_job_payload(job));
    cctx->sending_job = !is_copies;
    return BWZ_OK;
}

static bwz_status stage_run_header(BWZ_CCtx *cctx)
{
    enum { LAST_QUICK_LEVEL = 2 };
    const bool is_quick = cctx->frame_level != 0 && cctx->frame_level <= LAST_QUICK_LEVEL;
    struct record record = {.block = run_info(is_quick ? PIECES_QUICK : PIECES_FULL,
                                              cctx->ledger.header.dictionary_check)};
    TRY(bwz_ledger_compose_block(&cctx->ledger, &record));
    TRY(bwz_run_start(&cctx->run, &record.block, record.check, cctx->frame_dictionary));
    cctx->run_record = record;
    stage(cctx, &record.encoded, (struct span){0});
    return BWZ_OK;
}

/* Stages what must come before the piece, or else the piece, and then empties `content`. */
static bwz_status stage_piece(BWZ_CCtx *cctx, struct buffer *content)
{
    struct block_info *run = &cctx->run_record.block;
    /* A reader takes a run for a block, and may have a limit on those. */
    if (run->kind != BLOCK_PIECES ||
        run->content_size + content->size > MIN(cctx->frame_block_size, (size_t)RUN_MAX))
        return stage_preamble(cctx, false) ? BWZ_OK : stage_run_header(cctx);
    TRY(bwz_run_encode(&cctx->run, buffer_span(content), &cctx->piece, &cctx->payload_left));
    run->content_size += content->size;
    run->payload_size += cctx->payload_left.size;
    content->size = 0;
    cctx->ends_in_run = true;
    bwz_job_give_back(&cctx->pipeline.jobs, cctx->pipeline.filling);
    cctx->pipeline.filling = NULL;
    return BWZ_OK;
}

static void stage_end(BWZ_CCtx *cctx)
{
    if (stage_preamble(cctx, true))
        return;
    struct trailer end;
    bwz_ledger_compose_end(&cctx->ledger, &end);
    stage(cctx, &end.encoded, (struct span){0});
    cctx->state = ENCODER_ENDING;
}

/* Returns whether all that was staged has gone out. */
static bool send_staged(BWZ_CCtx *cctx, BWZ_outBuffer *out)
{
    assert(out->pos <= out->size);
    if (!move_to_output(out, &cctx->head_left) || !move_to_output(out, &cctx->payload_left))
        return false;
    if (cctx->sending_job)
        bwz_job_retire(&cctx->pipeline.jobs);
    cctx->sending_job = false;
    return true;
}

static bwz_status submit(BWZ_CCtx *cctx, BWZ_EndDirective directive, bool wake)
{
    struct job *job = cctx->pipeline.filling;
    if (cctx->ledger.header.window)
        TRY(bwz_matcher_end_segment(&cctx->matcher, job, directive == BWZ_e_end));
    cctx->pipeline.filling = NULL;
    cctx->ends_in_run = false;
    job->flush = directive == BWZ_e_flush;
    job->method = bwz_level_method(cctx->frame_level);
    job->method.transform = cctx->parameters.transform;
    job->method.sorter = cctx->parameters.sorter;
    job->method.model = cctx->parameters.model;
    job->method.image = cctx->parameters.image;
    job->method.reorders = cctx->ledger.header.is_reordered;
    job->method.is_for_1_0 = cctx->parameters.compat == BWZ_COMPAT_1_0;
    bwz_job_encode(&cctx->pipeline.jobs, job, wake);
    if (directive == BWZ_e_end && !cctx->ledger.header.window)
        bwz_pipeline_share_last_round(&cctx->pipeline, cctx->taken_size, cctx->frame_block_size);
    return BWZ_OK;
}

/* Leaves a job that is being filled, unless it had to wait for one that must go out first.
 *
 * A full block is submitted only when more input or a directive arrives. Whether a flush follows it
 * is then known, however the input was cut into calls. */
static bwz_status make_room(BWZ_CCtx *cctx)
{
    struct pipeline *pipeline = &cctx->pipeline;
    const struct job *job = pipeline->filling;
    if (job &&
        (cctx->ledger.header.window ? is_segment_full(&cctx->matcher, job)
                                    : job->content.size == cctx->frame_block_size || cctx->is_cut))
        TRY(submit(cctx, BWZ_e_continue, true));
    if (pipeline->filling)
        return BWZ_OK;
    if (pipeline->jobs.count == pipeline_depth(pipeline)) {
        bwz_job_oldest(&pipeline->jobs, true);
        return BWZ_OK;
    }
    pipeline->filling = bwz_job_take(&pipeline->jobs);
    return pipeline->filling ? BWZ_OK : BWZ_NO_MEMORY;
}

/* Appends to `to`, up to the size `full`. */
static bwz_status gather(BWZ_CCtx *cctx, BWZ_inBuffer *in, struct buffer *to, size_t full)
{
    assert(to->size <= full && in->pos <= in->size);
    const uint64_t allowed =
        cctx->pledge == PLEDGE_NONE ? UINT64_MAX : cctx->pledged_size - cctx->taken_size;
    if (cctx->pledge == PLEDGE_GIVEN && in->size - in->pos > allowed)
        return BWZ_error_srcSize_wrong;
    struct span bytes = input_span(in, MIN(full - to->size, allowed));
    cctx->is_cut =
        cctx->parameters.cuts_by_content && bwz_cutter_take(&cctx->cutter, buffer_span(to), &bytes);
    TRY(bwz_buffer_append(to, bytes, full));
    in->pos += bytes.size;
    cctx->taken_size += bytes.size;
    return bwz_follow(&cctx->follower, bytes);
}

static bwz_status match(BWZ_CCtx *cctx, bool takes_all)
{
    cctx->has_matched = true;
    TRY(make_room(cctx));
    struct job *job = cctx->pipeline.filling;
    return job ? bwz_matcher_run(&cctx->matcher, job, takes_all) : BWZ_OK;
}

static bwz_status take_input(BWZ_CCtx *cctx, BWZ_inBuffer *in)
{
    struct buffer *load = &cctx->matcher.input;
    if (cctx->ledger.header.window)
        return load->size == MATCHER_LOAD ? match(cctx, false)
                                          : gather(cctx, in, load, MATCHER_LOAD);
    TRY(make_room(cctx));
    struct job *job = cctx->pipeline.filling;
    return job ? gather(cctx, in, &job->content, cctx->frame_block_size) : BWZ_OK;
}

/* A tar's headers compress so well that there is room, unless they were made to be noise. */
static bool has_room_for_outline(const BWZ_CCtx *cctx)
{
    const struct follower *follower = &cctx->follower;
    const uint64_t records = outline_part_count(follower) + 2; /* and up to two indexes */
    return cctx->ledger.position + record_size(&cctx->run_record) + 1 + cctx->ledger.entries.size +
               follower->steps.size + records * (RECORD_HEADER_MAX + INDEX_ENTRY_MAX) +
               INDEXED_END_MAX <=
           BWZ_COMPRESSBOUND(cctx->taken_size);
}

/* After the last block: the next part of the outline, if the content was a tar, or else the end. */
static bwz_status wind_up(BWZ_CCtx *cctx)
{
    TRY(bwz_follow_end(&cctx->follower));
    if (cctx->outline_parts_taken == outline_part_count(&cctx->follower) ||
        (cctx->outline_parts_taken == 0 && !has_room_for_outline(cctx))) {
        cctx->outline_parts_taken = outline_part_count(&cctx->follower);
        stage_end(cctx);
        return BWZ_OK;
    }
    struct job *job = bwz_job_take(&cctx->pipeline.jobs);
    if (!job)
        return BWZ_NO_MEMORY;
    const struct span part = bwz_outline_part(&cctx->follower, cctx->outline_parts_taken++);
    const bwz_status status = bwz_buffer_append(&job->content, part, 0);
    if (status != BWZ_OK) {
        bwz_job_give_back(&cctx->pipeline.jobs, job);
        return status;
    }
    job->is_outline = true;
    /* At any level, since listing must be quick. */
    job->method = (struct block_method){.coder = CODER_ADAPTIVE, .model = BWZ_model_plain};
    bwz_job_encode(&cctx->pipeline.jobs, job, false);
    return BWZ_OK;
}

/* The input that a piece could be made of, or NULL. */
static struct buffer *waiting_input(BWZ_CCtx *cctx)
{
    struct job *job = cctx->pipeline.filling;
    if (!cctx->ledger.header.window)
        return job ? &job->content : NULL;
    return !cctx->has_matched && cctx->matcher.input.size > 0 ? &cctx->matcher.input : NULL;
}

/* One step towards a flush or the end, with all input taken. */
static bwz_status drain(BWZ_CCtx *cctx, BWZ_EndDirective directive, bool *done)
{
    struct pipeline *pipeline = &cctx->pipeline;
    struct buffer *waiting = waiting_input(cctx);
    const bool is_piece = waiting && suits_piece(cctx, waiting->size, directive);
    if (!is_piece && cctx->matcher.input.size > 0)
        return match(cctx, true);
    if (!is_piece && pipeline->filling)
        return submit(cctx, directive, pipeline->jobs.count > 0);
    if (pipeline->jobs.count > 0) {
        bwz_job_oldest(&pipeline->jobs, true);
        return BWZ_OK;
    }
    if (is_piece)
        return stage_piece(cctx, waiting);
    cctx->has_matched = false;
    *done = directive == BWZ_e_flush;
    return *done ? BWZ_OK : wind_up(cctx);
}

/* One step, with nothing staged. Sets `*done` when the directive is fulfilled. */
static bwz_status advance(BWZ_CCtx *cctx, BWZ_inBuffer *in, BWZ_EndDirective directive, bool *done)
{
    struct pipeline *pipeline = &cctx->pipeline;
    if (cctx->state == ENCODER_ENDING) {
        cctx->state = ENCODER_IDLE;
        cctx->pledge = PLEDGE_NONE;
        *done = in->pos == in->size;
        return BWZ_OK;
    }
    if (cctx->state == ENCODER_IDLE)
        TRY(open_frame(cctx, in, directive));
    const struct job *finished = bwz_job_oldest(&pipeline->jobs, false);
    if (finished)
        return stage_job(cctx, finished);
    if (cctx->pledge == PLEDGE_INFERRED && cctx->taken_size == cctx->pledged_size)
        directive = BWZ_e_end;
    else if (in->pos < in->size)
        return take_input(cctx, in);

    if (directive == BWZ_e_end && cctx->pledge != PLEDGE_NONE &&
        cctx->taken_size != cctx->pledged_size)
        return BWZ_error_srcSize_wrong;
    *done = directive == BWZ_e_continue;
    return *done ? BWZ_OK : drain(cctx, directive, done);
}

size_t BWZ_compressStream2(BWZ_CCtx *cctx, BWZ_outBuffer *output, BWZ_inBuffer *input,
                           BWZ_EndDirective directive)
{
    const bwz_status misuse = (unsigned)directive > BWZ_e_end ? BWZ_error_parameter_outOfBound
                                                              : check_buffers(output, input);
    if (misuse != BWZ_OK)
        return to_result(misuse);
    bool done = false;
    while (cctx->state != ENCODER_FAILED && !done) {
        if (!send_staged(cctx, output))
            return cctx->head_left.size + cctx->payload_left.size;
        cctx->error = advance(cctx, input, directive, &done);
        if (cctx->error != BWZ_OK)
            cctx->state = ENCODER_FAILED;
    }
    return to_result(cctx->error);
}
