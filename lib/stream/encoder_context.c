/* A compression context's life and parameters, and the one-shot calls on top of the stream. */
#include <stdlib.h>

#include "stream/encoder.h"

BWZ_CCtx *BWZ_createCCtx(void)
{
    return calloc(1, sizeof(BWZ_CCtx));
}

size_t BWZ_freeCCtx(BWZ_CCtx *cctx)
{
    if (cctx) {
        bwz_pipeline_free(&cctx->pipeline);
        bwz_buffer_free(&cctx->ledger.entries);
        bwz_follower_free(&cctx->follower);
        bwz_matcher_free(&cctx->matcher);
        bwz_run_free(&cctx->run);
        bwz_buffer_free(&cctx->piece);
        bwz_slot_refer(&cctx->dictionary, NULL);
        free(cctx);
    }
    return 0;
}

size_t BWZ_CCtx_reset(BWZ_CCtx *cctx, BWZ_ResetDirective reset)
{
    if (!is_reset_directive(reset))
        return to_result(BWZ_error_parameter_outOfBound);
    if (reset != BWZ_reset_parameters) {
        bwz_pipeline_cancel(&cctx->pipeline);
        bwz_follower_free(&cctx->follower);
        cctx->matcher.input.size = 0;
        *cctx = (BWZ_CCtx){.parameters = cctx->parameters,
                           .dictionary = cctx->dictionary,
                           .matcher = cctx->matcher,
                           .run = cctx->run,
                           .piece = cctx->piece,
                           .pipeline = cctx->pipeline,
                           .ledger = cctx->ledger};
    }
    if (cctx->state != ENCODER_IDLE)
        return to_result(BWZ_error_stage_wrong);
    if (reset != BWZ_reset_session_only) {
        cctx->parameters = (struct encoder_parameters){0};
        bwz_slot_refer(&cctx->dictionary, NULL);
    }
    return 0;
}

size_t BWZ_sizeof_CCtx(const BWZ_CCtx *cctx)
{
    return cctx ? sizeof *cctx + cctx->ledger.entries.capacity +
                      bwz_follower_memory(&cctx->follower) + bwz_pipeline_memory(&cctx->pipeline) +
                      bwz_matcher_memory(&cctx->matcher) + run_memory(&cctx->run) +
                      cctx->piece.capacity + bwz_dictionary_memory(cctx->dictionary.own)
                : 0;
}

size_t BWZ_CCtx_setParameter(BWZ_CCtx *cctx, BWZ_cParameter parameter, int value)
{
    if (cctx->state != ENCODER_IDLE && parameter != BWZ_c_compressionLevel)
        return to_result(BWZ_error_stage_wrong);
    return to_result(bwz_set_encoder_parameter(&cctx->parameters, parameter, value));
}

size_t BWZ_CCtx_setPledgedSrcSize(BWZ_CCtx *cctx, unsigned long long pledgedSrcSize)
{
    if (cctx->state != ENCODER_IDLE)
        return to_result(BWZ_error_stage_wrong);
    if (pledgedSrcSize > INT64_MAX && pledgedSrcSize != BWZ_CONTENTSIZE_UNKNOWN)
        return to_result(BWZ_error_parameter_outOfBound);
    cctx->pledge = pledgedSrcSize == BWZ_CONTENTSIZE_UNKNOWN ? PLEDGE_NONE : PLEDGE_GIVEN;
    cctx->pledged_size = pledgedSrcSize;
    return 0;
}

static size_t load(BWZ_CCtx *cctx, struct span bytes, enum dictionary_use use)
{
    return to_result(cctx->state != ENCODER_IDLE ? BWZ_error_stage_wrong
                                                 : bwz_slot_load(&cctx->dictionary, bytes, use));
}

size_t BWZ_CCtx_loadDictionary(BWZ_CCtx *cctx, const void *dict, size_t dictSize)
{
    return load(cctx, (struct span){dict, dictSize}, DICTIONARY_COPIED);
}

size_t BWZ_CCtx_refPrefix(BWZ_CCtx *cctx, const void *prefix, size_t prefixSize)
{
    return load(cctx, (struct span){prefix, prefixSize}, DICTIONARY_PREFIX);
}

size_t BWZ_CCtx_refCDict(BWZ_CCtx *cctx, const BWZ_CDict *cdict)
{
    if (cctx->state != ENCODER_IDLE)
        return to_result(BWZ_error_stage_wrong);
    bwz_slot_refer(&cctx->dictionary, cdict ? cdict->dictionary : NULL);
    cctx->dictionary.level = cdict ? cdict->level : 0;
    return 0;
}

size_t BWZ_CStreamInSize(void)
{
    return RECOMMENDED_BUFFER_SIZE;
}

size_t BWZ_CStreamOutSize(void)
{
    return RECOMMENDED_BUFFER_SIZE;
}

size_t BWZ_compressBound(size_t srcSize)
{
    /* No payload is larger than its content. A header and an index entry take under 64 bytes, and
     * the smallest block has 64 times that. */
    const size_t bound = BWZ_COMPRESSBOUND(srcSize);
    return bound > 0 ? bound : to_result(BWZ_error_srcSize_wrong);
}

size_t BWZ_compress2(BWZ_CCtx *cctx, void *dst, size_t dstCapacity, const void *src, size_t srcSize)
{
    BWZ_CCtx_reset(cctx, BWZ_reset_session_only);
    BWZ_outBuffer out = {dst, dstCapacity, 0};
    BWZ_inBuffer in = {src, srcSize, 0};
    size_t result = BWZ_CCtx_setPledgedSrcSize(cctx, srcSize);
    if (!BWZ_isError(result))
        result = BWZ_compressStream2(cctx, &out, &in, BWZ_e_end);
    BWZ_CCtx_reset(cctx, BWZ_reset_session_only);
    if (BWZ_isError(result))
        return result;
    return result == 0 ? out.pos : to_result(BWZ_error_dstSize_tooSmall);
}

/* With the defaults, and this level and dictionary. The context's own stay as they were. */
static size_t compress_with(BWZ_CCtx *cctx, void *dst, size_t capacity, struct span content,
                            int level, const struct dictionary *dictionary)
{
    const struct encoder_parameters parameters = cctx->parameters;
    const struct dictionary_slot slot = cctx->dictionary;
    cctx->parameters = (struct encoder_parameters){.level = level};
    cctx->dictionary = (struct dictionary_slot){.next = dictionary};
    const size_t result = BWZ_compress2(cctx, dst, capacity, content.data, content.size);
    cctx->parameters = parameters;
    cctx->dictionary = slot;
    return result;
}

size_t BWZ_compressCCtx(BWZ_CCtx *cctx, void *dst, size_t dstCapacity, const void *src,
                        size_t srcSize, int level)
{
    return compress_with(cctx, dst, dstCapacity, (struct span){src, srcSize}, level, NULL);
}

size_t BWZ_compress_usingCDict(BWZ_CCtx *cctx, void *dst, size_t dstCapacity, const void *src,
                               size_t srcSize, const BWZ_CDict *cdict)
{
    return cdict ? compress_with(cctx, dst, dstCapacity, (struct span){src, srcSize}, cdict->level,
                                 cdict->dictionary)
                 : to_result(BWZ_error_dictionary_wrong);
}

size_t BWZ_compress_usingDict(BWZ_CCtx *cctx, void *dst, size_t dstCapacity, const void *src,
                              size_t srcSize, const void *dict, size_t dictSize, int level)
{
    struct dictionary *dictionary;
    if (bwz_dictionary_create(&dictionary, (struct span){dict, dictSize}, DICTIONARY_REFERENCED) !=
        BWZ_OK)
        return to_result(BWZ_NO_MEMORY);
    const size_t result =
        compress_with(cctx, dst, dstCapacity, (struct span){src, srcSize}, level, dictionary);
    bwz_dictionary_free(dictionary);
    return result;
}

size_t BWZ_compress(void *dst, size_t dstCapacity, const void *src, size_t srcSize, int level)
{
    BWZ_CCtx *cctx = BWZ_createCCtx();
    if (!cctx)
        return to_result(BWZ_NO_MEMORY);
    const size_t result = BWZ_compressCCtx(cctx, dst, dstCapacity, src, srcSize, level);
    BWZ_freeCCtx(cctx);
    return result;
}
