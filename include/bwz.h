/* libbwz: Burrows-Wheeler compression. This header has the one-shot and stream calls.
 *
 * The calls mirror zstd's: a program that uses zstd's ordinary API ports by replacing ZSTD_ with
 * BWZ_. Test every size_t result with BWZ_isError().
 *
 * A context serves one thread at a time; separate contexts are independent. The library keeps no
 * pointer to the caller's buffers after a call returns, and never prints or exits. A context that
 * has started worker threads does not survive fork(). */
#ifndef BWZ_H
#define BWZ_H

#include <stddef.h>

#include <bwz/errors.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BWZ_VERSION_MAJOR 1
#define BWZ_VERSION_MINOR 0
#define BWZ_VERSION_RELEASE 0
#define BWZ_VERSION_NUMBER                                                                         \
    (BWZ_VERSION_MAJOR * 10000 + BWZ_VERSION_MINOR * 100 + BWZ_VERSION_RELEASE)
#define BWZ_VERSION_STRING "1.0.0"

/* The version of the library that is running, in the two forms above. */
unsigned BWZ_versionNumber(void);
const char *BWZ_versionString(void);

#define BWZ_MAGICNUMBER 0x5A5742B7u /* the first four bytes of a frame, little-endian */
#define BWZ_CLEVEL_DEFAULT 6
#define BWZ_BLOCKSIZE_MIN (1 << 12)
#define BWZ_BLOCKSIZE_MAX (1 << 30)
#define BWZ_BLOCKSIZE_LIMIT_DEFAULT (1 << 28) /* decoders refuse larger blocks unless told */
#define BWZ_NBWORKERS_MAX 256

int BWZ_minCLevel(void);
int BWZ_maxCLevel(void);
int BWZ_defaultCLevel(void);

/* The block size that `level` uses unless BWZ_c_blockSize says otherwise. Each thread needs at
 * most seven times the block size plus 16 MiB, in either direction. */
size_t BWZ_levelBlockSize(int level);

/* ---- One-shot calls ---- */

/* A capacity that holds the frame for any `srcSize` bytes, with any parameters and no flushes. */
size_t BWZ_compressBound(size_t srcSize);

/* Writes one frame, which records its content size. Returns the frame's size. */
size_t BWZ_compress(void *dst, size_t dstCapacity, const void *src, size_t srcSize, int level);

/* Decodes `src`, which must be a whole number of frames. Returns the size of their content. */
size_t BWZ_decompress(void *dst, size_t dstCapacity, const void *src, size_t srcSize);

#define BWZ_CONTENTSIZE_UNKNOWN (0ULL - 1)
#define BWZ_CONTENTSIZE_ERROR (0ULL - 2)

/* The content size that the frame at `src` announces; _UNKNOWN if it has none; _ERROR if `src`
 * does not start with a whole frame header. Only decoding proves the figure: put your own limit on
 * it before you allocate for untrusted data. */
unsigned long long BWZ_getFrameContentSize(const void *src, size_t srcSize);

/* ---- Contexts: they hold parameters, and keep memory and threads between frames ---- */

typedef struct BWZ_CCtx_s BWZ_CCtx;
typedef struct BWZ_DCtx_s BWZ_DCtx;

/* create returns NULL when memory is short. free accepts NULL, and returns 0. */
BWZ_CCtx *BWZ_createCCtx(void);
size_t BWZ_freeCCtx(BWZ_CCtx *cctx);
BWZ_DCtx *BWZ_createDCtx(void);
size_t BWZ_freeDCtx(BWZ_DCtx *dctx);

typedef enum {
    BWZ_reset_session_only = 1, /* abandons the frame in progress, and clears an error */
    BWZ_reset_parameters = 2,   /* restores the defaults; only between frames */
    BWZ_reset_session_and_parameters = 3
} BWZ_ResetDirective;

size_t BWZ_CCtx_reset(BWZ_CCtx *cctx, BWZ_ResetDirective reset);
size_t BWZ_DCtx_reset(BWZ_DCtx *dctx, BWZ_ResetDirective reset);

typedef enum {
    /* 1 to 9; 0 is the default level. Other values are clamped. */
    BWZ_c_compressionLevel = 100,
    /* Accepted and ignored: checks are always written. */
    BWZ_c_checksumFlag = 201,
    /* Threads that compress blocks; 0 (the default) works in the caller's thread. The output does
     * not depend on it. */
    BWZ_c_nbWorkers = 400,
    /* BWZ_BLOCKSIZE_MIN to _MAX bytes; 0 (the default) takes the level's. */
    BWZ_c_blockSize = 2000,
    /* A BWZ_Transform from bwz/transform.h; the default is 0, the Burrows-Wheeler transform. */
    BWZ_c_transform = 2001,
    /* A BWZ_Sorter. The output does not depend on it. */
    BWZ_c_sorter = 2002
} BWZ_cParameter;

typedef enum {
    /* The default. It turns to the other for the rare block that would need more memory. */
    BWZ_sorter_sais = 0,
    /* libdivsufsort: slower, and needs a little less memory. */
    BWZ_sorter_divsufsort = 1
} BWZ_Sorter;

typedef enum {
    /* Threads that decode, across blocks and within each; 0 (the default) uses the caller's. */
    BWZ_d_nbWorkers = 2000,
    /* Larger blocks are refused. BWZ_BLOCKSIZE_MIN to _MAX; 0 is BWZ_BLOCKSIZE_LIMIT_DEFAULT. */
    BWZ_d_blockSizeMax = 2001,
    /* Decodes fewer blocks at once, but at least one, to stay within this many MiB. 0 (the
     * default) sets no limit. */
    BWZ_d_memoryTargetMiB = 2002
} BWZ_dParameter;

/* Parameters are set between frames, and stay until they are reset. */
size_t BWZ_CCtx_setParameter(BWZ_CCtx *cctx, BWZ_cParameter parameter, int value);
size_t BWZ_DCtx_setParameter(BWZ_DCtx *dctx, BWZ_dParameter parameter, int value);

/* Records the content size in the next frame's header. Input of another size is then an error. */
size_t BWZ_CCtx_setPledgedSrcSize(BWZ_CCtx *cctx, unsigned long long pledgedSrcSize);

/* The one-shot calls on a context; each abandons a frame in progress. compress2 and decompressDCtx
 * use the context's parameters. compressCCtx uses `level` and the defaults. */
size_t BWZ_compress2(BWZ_CCtx *cctx, void *dst, size_t dstCapacity, const void *src,
                     size_t srcSize);
size_t BWZ_compressCCtx(BWZ_CCtx *cctx, void *dst, size_t dstCapacity, const void *src,
                        size_t srcSize, int level);
size_t BWZ_decompressDCtx(BWZ_DCtx *dctx, void *dst, size_t dstCapacity, const void *src,
                          size_t srcSize);

/* ---- Streams ---- */

/* Calls work on the bytes from `pos` to `size`, and advance `pos`. Any size will do, even 0. */
typedef struct BWZ_inBuffer_s {
    const void *src;
    size_t size;
    size_t pos;
} BWZ_inBuffer;

typedef struct BWZ_outBuffer_s {
    void *dst;
    size_t size;
    size_t pos;
} BWZ_outBuffer;

/* Buffer sizes that make the cost of a call negligible. */
size_t BWZ_CStreamInSize(void);
size_t BWZ_CStreamOutSize(void);
size_t BWZ_DStreamInSize(void);
size_t BWZ_DStreamOutSize(void);

typedef enum {
    BWZ_e_continue = 0, /* buffer the input; output comes as blocks fill */
    BWZ_e_flush = 1,    /* make all input so far decodable, and keep the frame open */
    BWZ_e_end = 2       /* end the frame; more input starts another */
} BWZ_EndDirective;

/* Takes input until it is used up or the output is full. Returns 0 when nothing is left to do for
 * `directive`: repeat a flush or an end until then. After an error, reset the session.
 *
 * The output depends only on the content, the parameters and the flush points. A flush ends a
 * block, so frequent flushes cost compression. */
size_t BWZ_compressStream2(BWZ_CCtx *cctx, BWZ_outBuffer *output, BWZ_inBuffer *input,
                           BWZ_EndDirective directive);

/* Returns 0 exactly when a frame has been decoded and delivered, and consumes nothing beyond that
 * frame; the next call starts another. Any other value that is no error asks for more input or more
 * room. If the input ends and the last result was not 0, the data is truncated.
 *
 * No byte is delivered before its block has passed its check, and all blocks before a damaged one
 * are delivered before the error is returned. After an error, reset the session.
 *
 * While output is owed at a flush point or a frame's end, some input stays unconsumed, so a
 * `while (input.pos < input.size)` loop loses nothing. A call with no input waits for the blocks
 * that workers hold and delivers them: that saves what can be saved of a truncated stream. */
size_t BWZ_decompressStream(BWZ_DCtx *dctx, BWZ_outBuffer *output, BWZ_inBuffer *input);

#ifdef __cplusplus
}
#endif
#endif
