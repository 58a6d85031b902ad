/* The calls that zstd keeps from its earlier API, on top of the present ones. */
#include "stream/buffers.h"

/* The magic and the descriptor, which every frame has. */
enum { SHORTEST_HEADER = 5 };

unsigned long long BWZ_getDecompressedSize(const void *src, size_t srcSize)
{
    const unsigned long long size = BWZ_getFrameContentSize(src, srcSize);
    return size >= BWZ_CONTENTSIZE_ERROR ? 0 : size;
}

BWZ_CStream *BWZ_createCStream(void)
{
    return BWZ_createCCtx();
}

size_t BWZ_freeCStream(BWZ_CStream *stream)
{
    return BWZ_freeCCtx(stream);
}

size_t BWZ_sizeof_CStream(const BWZ_CStream *stream)
{
    return BWZ_sizeof_CCtx(stream);
}

size_t BWZ_initCStream(BWZ_CStream *stream, int level)
{
    BWZ_CCtx_reset(stream, BWZ_reset_session_only);
    BWZ_CCtx_refCDict(stream, NULL);
    return BWZ_CCtx_setParameter(stream, BWZ_c_compressionLevel, level);
}

size_t BWZ_compressStream(BWZ_CStream *stream, BWZ_outBuffer *output, BWZ_inBuffer *input)
{
    const size_t result = BWZ_compressStream2(stream, output, input, BWZ_e_continue);
    return BWZ_isError(result) ? result : RECOMMENDED_BUFFER_SIZE;
}

size_t BWZ_flushStream(BWZ_CStream *stream, BWZ_outBuffer *output)
{
    return BWZ_compressStream2(stream, output, &(BWZ_inBuffer){0}, BWZ_e_flush);
}

size_t BWZ_endStream(BWZ_CStream *stream, BWZ_outBuffer *output)
{
    return BWZ_compressStream2(stream, output, &(BWZ_inBuffer){0}, BWZ_e_end);
}

BWZ_DStream *BWZ_createDStream(void)
{
    return BWZ_createDCtx();
}

size_t BWZ_freeDStream(BWZ_DStream *stream)
{
    return BWZ_freeDCtx(stream);
}

size_t BWZ_sizeof_DStream(const BWZ_DStream *stream)
{
    return BWZ_sizeof_DCtx(stream);
}

size_t BWZ_initDStream(BWZ_DStream *stream)
{
    BWZ_DCtx_reset(stream, BWZ_reset_session_only);
    BWZ_DCtx_refDDict(stream, NULL);
    return SHORTEST_HEADER;
}
