/* A decompression context's life and parameters, and the one-shot calls on top of the stream. */
#include <stdlib.h>

#include "stream/decoder.h"

BWZ_DCtx *BWZ_createDCtx(void)
{
    return calloc(1, sizeof(BWZ_DCtx));
}

size_t BWZ_freeDCtx(BWZ_DCtx *dctx)
{
    if (dctx) {
        bwz_pipeline_free(&dctx->pipeline);
        bwz_buffer_free(&dctx->ledger.entries);
        bwz_follower_free(&dctx->follower);
        bwz_buffer_free(&dctx->history.ring);
        bwz_run_free(&dctx->run);
        bwz_check_free(dctx->segment_check);
        bwz_slot_refer(&dctx->dictionary, NULL);
        free(dctx);
    }
    return 0;
}

static bool is_between_frames(const BWZ_DCtx *dctx)
{
    return dctx->state == DECODER_FRAME_HEADER && dctx->gathered.size == 0;
}

size_t BWZ_DCtx_reset(BWZ_DCtx *dctx, BWZ_ResetDirective reset)
{
    if (!is_reset_directive(reset))
        return to_result(BWZ_error_parameter_outOfBound);
    if (reset != BWZ_reset_parameters) {
        bwz_pipeline_cancel(&dctx->pipeline);
        bwz_follower_free(&dctx->follower);
        *dctx = (BWZ_DCtx){.parameters = dctx->parameters,
                           .dictionary = dctx->dictionary,
                           .history = dctx->history,
                           .run = dctx->run,
                           .segment_check = dctx->segment_check,
                           .pipeline = dctx->pipeline,
                           .ledger = dctx->ledger};
    }
    if (!is_between_frames(dctx))
        return to_result(BWZ_error_stage_wrong);
    if (reset != BWZ_reset_session_only) {
        dctx->parameters = (struct decoder_parameters){0};
        bwz_slot_refer(&dctx->dictionary, NULL);
    }
    return 0;
}

size_t BWZ_sizeof_DCtx(const BWZ_DCtx *dctx)
{
    return dctx ? sizeof *dctx + dctx->ledger.entries.capacity +
                      bwz_follower_memory(&dctx->follower) + bwz_pipeline_memory(&dctx->pipeline) +
                      dctx->history.ring.capacity + run_memory(&dctx->run) +
                      bwz_dictionary_memory(dctx->dictionary.own)
                : 0;
}

size_t BWZ_DCtx_setParameter(BWZ_DCtx *dctx, BWZ_dParameter parameter, int value)
{
    if (!is_between_frames(dctx))
        return to_result(BWZ_error_stage_wrong);
    return to_result(bwz_set_decoder_parameter(&dctx->parameters, parameter, value));
}

unsigned BWZ_DCtx_isReordered(const BWZ_DCtx *dctx)
{
    return dctx->ledger.header.is_reordered;
}

unsigned long long BWZ_DCtx_windowMemory(const BWZ_DCtx *dctx)
{
    return bwz_header_memory(&dctx->ledger.header);
}

static size_t load(BWZ_DCtx *dctx, struct span bytes, enum dictionary_use use)
{
    return to_result(is_between_frames(dctx) ? bwz_slot_load(&dctx->dictionary, bytes, use)
                                             : BWZ_error_stage_wrong);
}

size_t BWZ_DCtx_loadDictionary(BWZ_DCtx *dctx, const void *dict, size_t dictSize)
{
    return load(dctx, (struct span){dict, dictSize}, DICTIONARY_COPIED);
}

size_t BWZ_DCtx_refPrefix(BWZ_DCtx *dctx, const void *prefix, size_t prefixSize)
{
    return load(dctx, (struct span){prefix, prefixSize}, DICTIONARY_PREFIX);
}

size_t BWZ_DCtx_refDDict(BWZ_DCtx *dctx, const BWZ_DDict *ddict)
{
    if (!is_between_frames(dctx))
        return to_result(BWZ_error_stage_wrong);
    bwz_slot_refer(&dctx->dictionary, ddict ? ddict->dictionary : NULL);
    return 0;
}

size_t BWZ_DStreamInSize(void)
{
    return RECOMMENDED_BUFFER_SIZE;
}

size_t BWZ_DStreamOutSize(void)
{
    return RECOMMENDED_BUFFER_SIZE;
}

static bwz_status decode_all(BWZ_DCtx *dctx, BWZ_outBuffer *out, BWZ_inBuffer *in)
{
    size_t result = 0;
    while (in->pos < in->size || result != 0) {
        const size_t taken = in->pos, given = out->pos;
        result = BWZ_decompressStream(dctx, out, in);
        TRY(BWZ_getErrorCode(result));
        if (result != 0 && in->pos == taken && out->pos == given)
            return dctx->pipeline.jobs.count > 0 ? BWZ_error_dstSize_tooSmall : BWZ_error_truncated;
    }
    return BWZ_OK;
}

size_t BWZ_decompressDCtx(BWZ_DCtx *dctx, void *dst, size_t dstCapacity, const void *src,
                          size_t srcSize)
{
    BWZ_outBuffer out = {dst, dstCapacity, 0};
    BWZ_inBuffer in = {src, srcSize, 0};
    BWZ_DCtx_reset(dctx, BWZ_reset_session_only);
    dctx->is_one_shot = true;
    const bwz_status status = decode_all(dctx, &out, &in);
    BWZ_DCtx_reset(dctx, BWZ_reset_session_only);
    return status == BWZ_OK ? out.pos : to_result(status);
}

size_t BWZ_decompress_usingDDict(BWZ_DCtx *dctx, void *dst, size_t dstCapacity, const void *src,
                                 size_t srcSize, const BWZ_DDict *ddict)
{
    const struct dictionary_slot slot = dctx->dictionary;
    dctx->dictionary = (struct dictionary_slot){.next = ddict ? ddict->dictionary : NULL};
    const size_t result = BWZ_decompressDCtx(dctx, dst, dstCapacity, src, srcSize);
    dctx->dictionary = slot;
    return result;
}

size_t BWZ_decompress_usingDict(BWZ_DCtx *dctx, void *dst, size_t dstCapacity, const void *src,
                                size_t srcSize, const void *dict, size_t dictSize)
{
    BWZ_DDict *ddict = BWZ_createDDict_byReference(dict, dictSize);
    if (!ddict)
        return to_result(BWZ_NO_MEMORY);
    const size_t result = BWZ_decompress_usingDDict(dctx, dst, dstCapacity, src, srcSize, ddict);
    BWZ_freeDDict(ddict);
    return result;
}

size_t BWZ_decompress(void *dst, size_t dstCapacity, const void *src, size_t srcSize)
{
    BWZ_DCtx *dctx = BWZ_createDCtx();
    if (!dctx)
        return to_result(BWZ_NO_MEMORY);
    const size_t result = BWZ_decompressDCtx(dctx, dst, dstCapacity, src, srcSize);
    BWZ_freeDCtx(dctx);
    return result;
}
