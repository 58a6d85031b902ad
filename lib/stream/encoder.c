/* The state machine behind BWZ_compressStream2. */
#include "stream/encoder.h"

/* Copies and dictionaries are for new decoders, and for blocks that may end anywhere. */
static bool may_extend(const struct encoder_parameters *parameters)
{
    return parameters->compat == 0 && !parameters->reorders && !parameters->cuts_by_content;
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
    if (dictionary && may_extend(parameters)) {
        header.dictionary_check = dictionary->check;
        header.dictionary_id = parameters->hides_dictionary_id ? 0 : dictionary->id;
    }
    if ((dictionary || parameters->finds_copies) && may_extend(parameters))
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

/* Stages the frame header or an index, if one of them must come first. */
static bool stage_preamble(BWZ_CCtx *cctx, bool ending)
{
    if (cctx->state == ENCODER_OPENED) {
        stage(cctx, &cctx->ledger.header.encoded, (struct span){0});
        cctx->state = ENCODER_RUNNING;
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
    const uint64_t size = is_segment_job(job) ? job->copies_info.content_size : job->content.size;
    cctx->pipeline.filling = NULL;
    job->flush = directive == BWZ_e_flush;
    job->method = bwz_level_method(cctx->frame_level);
    job->method.transform = cctx->parameters.transform;
    job->method.sorter = cctx->parameters.sorter;
    job->method.model = cctx->parameters.model;
    job->method.image = cctx->parameters.image;
    job->method.reorders = cctx->ledger.header.is_reordered;
    job->method.is_for_1_0 = cctx->parameters.compat == BWZ_COMPAT_1_0;
    job->method.is_alone = directive == BWZ_e_end && size == cctx->taken_size;
    bwz_job_encode(&cctx->pipeline.jobs, job, wake);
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
    return cctx->ledger.position + cctx->ledger.entries.size + follower->steps.size +
               records * (RECORD_HEADER_MAX + INDEX_ENTRY_MAX) + INDEXED_END_MAX <=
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
    if (directive != BWZ_e_continue && cctx->matcher.input.size > 0)
        return match(cctx, true);
    if (directive != BWZ_e_continue && pipeline->filling)
        return submit(cctx, directive, pipeline->jobs.count > 0);
    if (directive != BWZ_e_continue && pipeline->jobs.count > 0)
        bwz_job_oldest(&pipeline->jobs, true);
    else if (directive == BWZ_e_end)
        return wind_up(cctx);
    else
        *done = true;
    return BWZ_OK;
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
