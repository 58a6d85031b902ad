/* A program for zstd's stable API, but for what ported_dictionaries.c has. The tests build it as it
 * stands, and again with the prefix replaced and nothing else; both must print the same. It prints
 * only what does not depend on the codec. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>
#include <zstd_errors.h>

#define SHOW(expression) printf("line %d: %lld\n", __LINE__, (long long)(expression))
#define CODE(result) ZSTD_getErrorCode(result)

enum { SIZE = 300000, SMALL_STEP = 999 };

static char content[SIZE], decoded[2 * SIZE], frame[2 * ZSTD_COMPRESSBOUND(SIZE)];

static size_t checked(size_t result)
{
    if (ZSTD_isError(result)) {
        fprintf(stderr, "%s\n", ZSTD_getErrorName(result));
        exit(EXIT_FAILURE);
    }
    return result;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static int round_trips(size_t frame_size)
{
    return ZSTD_decompress(decoded, SIZE, frame, frame_size) == SIZE &&
           memcmp(decoded, content, SIZE) == 0;
}

static void constants(void)
{
    SHOW(ZSTD_versionNumber() == ZSTD_VERSION_NUMBER);
    SHOW(strcmp(ZSTD_versionString(), ZSTD_VERSION_STRING) == 0);
    SHOW(strcmp(ZSTD_EXPAND_AND_QUOTE(ZSTD_LIB_VERSION), ZSTD_VERSION_STRING) == 0);
    SHOW(ZSTD_defaultCLevel() == ZSTD_CLEVEL_DEFAULT && ZSTD_minCLevel() < ZSTD_maxCLevel());
    SHOW(ZSTD_BLOCKSIZE_MAX >> ZSTD_BLOCKSIZELOG_MAX);
    SHOW(ZSTD_COMPRESSBOUND(SIZE) == ZSTD_compressBound(SIZE));
    SHOW(ZSTD_COMPRESSBOUND(ZSTD_MAX_INPUT_SIZE));
    SHOW(CODE(ZSTD_compressBound(ZSTD_MAX_INPUT_SIZE)));
    SHOW(ZSTD_CStreamInSize() && ZSTD_CStreamOutSize() && ZSTD_DStreamInSize());
    SHOW(*ZSTD_getErrorString(ZSTD_error_dictionary_wrong) != '\0');
}

static void frames(void)
{
    const size_t first = checked(ZSTD_compress(frame, sizeof frame, content, SIZE, 19));
    const size_t second = checked(ZSTD_compress(frame + first, SIZE, content, 0, -5));
    SHOW(round_trips(first + second));
    SHOW((unsigned char)frame[3] == ZSTD_MAGICNUMBER >> 24);
    SHOW(ZSTD_findFrameCompressedSize(frame, sizeof frame) == first);
    SHOW(ZSTD_findFrameCompressedSize(frame + first, second) == second);
    SHOW(ZSTD_isError(ZSTD_findFrameCompressedSize(frame, first - 1)));
    SHOW(CODE(ZSTD_findFrameCompressedSize(content, SIZE)));
    SHOW(ZSTD_getFrameContentSize(frame, first));
    SHOW(ZSTD_getFrameContentSize(frame + first, second));
    SHOW(ZSTD_getFrameContentSize(content, SIZE) == ZSTD_CONTENTSIZE_ERROR);
    SHOW(ZSTD_getDecompressedSize(frame, first));
    SHOW(ZSTD_getDecompressedSize(content, SIZE));
    SHOW(ZSTD_getDictID_fromFrame(frame, first));
    SHOW(CODE(ZSTD_decompress(decoded, SIZE - 1, frame, first)));
    SHOW(CODE(ZSTD_compress(frame, 10, content, SIZE, 1)));
}

/* Reads just as much as the decoder asks for. */
static void decode_by_hints(size_t frame_size)
{
    ZSTD_DStream *stream = ZSTD_createDStream();
    const size_t idle = ZSTD_sizeof_DStream(stream);
    ZSTD_inBuffer in = {frame, 0, 0};
    ZSTD_outBuffer out = {decoded, 0, 0};
    for (size_t hint = checked(ZSTD_initDStream(stream)); hint > 0;) {
        in.size += hint;
        while (in.pos < in.size) {
            out.size = smaller(out.pos + ZSTD_DStreamOutSize(), sizeof decoded);
            hint = checked(ZSTD_decompressStream(stream, &out, &in));
        }
    }
    SHOW(in.size == frame_size && out.pos == SIZE && memcmp(decoded, content, SIZE) == 0);
    SHOW(idle > 0 && ZSTD_sizeof_DCtx(stream) > idle + SIZE / 3);
    SHOW(ZSTD_freeDStream(stream));
}

static void older_streams(void)
{
    ZSTD_CStream *stream = ZSTD_createCStream();
    const size_t idle = ZSTD_sizeof_CStream(stream);
    for (int level = 1; level <= 3; level += 2) {
        SHOW(ZSTD_initCStream(stream, level));
        ZSTD_inBuffer in = {content, 0, 0};
        ZSTD_outBuffer out = {frame, 0, 0};
        for (size_t hint = SMALL_STEP; in.pos < SIZE;) {
            in.size = smaller(in.pos + hint, SIZE);
            out.size = out.pos + SMALL_STEP;
            hint = checked(ZSTD_compressStream(stream, &out, &in));
            while (in.pos == SMALL_STEP && checked(ZSTD_flushStream(stream, &out)) > 0)
                out.size += SMALL_STEP;
        }
        while (checked(ZSTD_endStream(stream, &out)) > 0)
            out.size += SMALL_STEP;
        SHOW(ZSTD_getFrameContentSize(frame, out.pos) == ZSTD_CONTENTSIZE_UNKNOWN);
        SHOW(ZSTD_findFrameCompressedSize(frame, sizeof frame) == out.pos);
        decode_by_hints(out.pos);
    }
    SHOW(idle > 0 && ZSTD_sizeof_CCtx(stream) > idle + SIZE / 3);
    SHOW(ZSTD_freeCStream(stream));
    SHOW(ZSTD_sizeof_CStream(NULL) + ZSTD_sizeof_DStream(NULL) + ZSTD_freeCStream(NULL));
}

static void content_sizes(ZSTD_CCtx *cctx)
{
    for (int flag = 0; flag <= 1; flag++) {
        checked(ZSTD_CCtx_setParameter(cctx, ZSTD_c_contentSizeFlag, flag));
        ZSTD_outBuffer out = {frame, SMALL_STEP, 0};
        ZSTD_inBuffer in = {content, SIZE, 0};
        while (checked(ZSTD_compressStream2(cctx, &out, &in, ZSTD_e_end)) > 0)
            out.size += SMALL_STEP;
        SHOW(round_trips(out.pos));
        SHOW(ZSTD_getFrameContentSize(frame, out.pos));
        const size_t size = checked(ZSTD_compress2(cctx, frame, sizeof frame, content, SIZE));
        SHOW(ZSTD_getFrameContentSize(frame, size));

        out = (ZSTD_outBuffer){frame, sizeof frame, 0};
        in = (ZSTD_inBuffer){content, 5, 0};
        checked(ZSTD_CCtx_setPledgedSrcSize(cctx, 6));
        checked(ZSTD_compressStream2(cctx, &out, &in, ZSTD_e_flush));
        SHOW(ZSTD_getFrameContentSize(frame, out.pos));
        SHOW(CODE(ZSTD_CCtx_setParameter(cctx, ZSTD_c_compressionLevel, 2)));
        SHOW(CODE(ZSTD_CCtx_setParameter(cctx, ZSTD_c_windowLog, 20)));
        SHOW(CODE(ZSTD_compressStream2(cctx, &out, &in, ZSTD_e_end)));
        SHOW(ZSTD_CCtx_reset(cctx, ZSTD_reset_session_and_parameters));
    }
}

static void parameters(ZSTD_CCtx *cctx, ZSTD_DCtx *dctx)
{
    static const ZSTD_cParameter all[] = {
        ZSTD_c_compressionLevel, ZSTD_c_windowLog,       ZSTD_c_hashLog,
        ZSTD_c_chainLog,         ZSTD_c_searchLog,       ZSTD_c_minMatch,
        ZSTD_c_targetLength,     ZSTD_c_strategy,        ZSTD_c_enableLongDistanceMatching,
        ZSTD_c_ldmHashLog,       ZSTD_c_ldmMinMatch,     ZSTD_c_ldmBucketSizeLog,
        ZSTD_c_ldmHashRateLog,   ZSTD_c_contentSizeFlag, ZSTD_c_checksumFlag,
        ZSTD_c_dictIDFlag,       ZSTD_c_nbWorkers,       ZSTD_c_jobSize,
        ZSTD_c_overlapLog};
    for (size_t i = 0; i < sizeof all / sizeof all[0]; i++) {
        const ZSTD_bounds bounds = ZSTD_cParam_getBounds(all[i]);
        checked(bounds.error);
        checked(ZSTD_CCtx_setParameter(cctx, all[i], bounds.lowerBound));
        checked(ZSTD_CCtx_setParameter(cctx, all[i], bounds.upperBound));
        SHOW(all[i]);
        SHOW(CODE(ZSTD_CCtx_setParameter(cctx, all[i], bounds.upperBound + 1)));
        checked(ZSTD_CCtx_setParameter(cctx, all[i], 0));
    }
    SHOW(CODE(ZSTD_cParam_getBounds((ZSTD_cParameter)7).error));
    SHOW(CODE(ZSTD_dParam_getBounds((ZSTD_dParameter)7).error));
    SHOW(ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);

    const ZSTD_strategy strategy = ZSTD_btlazy2;
    checked(ZSTD_CCtx_setParameter(cctx, ZSTD_c_strategy, (int)strategy));
    checked(ZSTD_CCtx_setParameter(cctx, ZSTD_c_windowLog, 16));
    const size_t size = checked(ZSTD_compress2(cctx, frame, sizeof frame, content, SIZE));
    for (int log = 15; log <= 16; log++) {
        checked(ZSTD_DCtx_reset(dctx, ZSTD_reset_session_only));
        checked(ZSTD_DCtx_setParameter(dctx, ZSTD_d_windowLogMax, log));
        ZSTD_outBuffer out = {decoded, SMALL_STEP, 0};
        ZSTD_inBuffer in = {frame, size, 0};
        SHOW(CODE(ZSTD_decompressStream(dctx, &out, &in)));
    }
}

int main(void)
{
    for (size_t i = 0; i < SIZE; i++)
        content[i] = (char)('a' + i * i / 1001 % 7);
    ZSTD_CCtx *cctx = ZSTD_createCCtx();
    ZSTD_DCtx *dctx = ZSTD_createDCtx();
    constants();
    frames();
    older_streams();
    content_sizes(cctx);
    const size_t size = checked(ZSTD_compressCCtx(cctx, frame, sizeof frame, content, SIZE, 1));
    SHOW(ZSTD_decompressDCtx(dctx, decoded, SIZE, frame, size));
    parameters(cctx, dctx);
    SHOW(ZSTD_freeCCtx(cctx) + ZSTD_freeDCtx(dctx));
    return EXIT_SUCCESS;
}
