/* libbwz: Burrows-Wheeler compression. This header has the one-shot and the stream calls.
 *
 * They mirror zstd's, so a program that uses zstd ports by replacing ZSTD_ with BWZ_.
 * libbwz(3) lists what is absent, or means something else.
 *
 * Compressed data is a sequence of *frames*. A frame holds *blocks*, each of which is compressed
 * and checked on its own. These rules hold for every call:
 *
 * Results    A size_t result is a value or an error: test it with BWZ_isError(), from
 *            bwz/errors.h. Each call lists its errors, except BWZ_error_memory_allocation, which
 *            any call that works on data can give.
 * Ownership  Buffers stay the caller's, and the library keeps no pointer to them after a call
 *            returns, except in those that say so. A buffer may be NULL if its size is 0. Input and
 * output must not overlap. Threads    A context serves one thread at a time. Separate contexts are
 * independent, and calls without one are safe from any thread. A context that has started worker
 * threads does not survive fork(): the child must neither use nor free it.
 *
 * The library never prints or exits. */
#ifndef BWZ_H
#define BWZ_H

#include <stddef.h>

#include <bwz/errors.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Versions and limits ---- */

#define BWZ_VERSION_MAJOR 1
#define BWZ_VERSION_MINOR 2
#define BWZ_VERSION_RELEASE 0
#define BWZ_VERSION_NUMBER                                                                         \
    (BWZ_VERSION_MAJOR * 10000 + BWZ_VERSION_MINOR * 100 + BWZ_VERSION_RELEASE)
/* clang-format off */
#define BWZ_LIB_VERSION BWZ_VERSION_MAJOR.BWZ_VERSION_MINOR.BWZ_VERSION_RELEASE
/* clang-format on */
#define BWZ_QUOTE(text) #text
#define BWZ_EXPAND_AND_QUOTE(text) BWZ_QUOTE(text)
#define BWZ_VERSION_STRING BWZ_EXPAND_AND_QUOTE(BWZ_LIB_VERSION)

/* The version of the library that is running, as a number and as a static string. */
unsigned BWZ_versionNumber(void);
const char *BWZ_versionString(void);

#define BWZ_MAGICNUMBER 0x5A5742B7u      /* the first four bytes of a frame, little-endian */
#define BWZ_MAGIC_DICTIONARY 0xEC30A437u /* likewise, of a dictionary that zstd has trained */
/* A frame that starts with one of these 16 numbers, and then a size of four bytes, has that many
 * bytes of your own. Decoders pass over it, as over a frame with no content. */
#define BWZ_MAGIC_SKIPPABLE_START 0x184D2A50u
#define BWZ_MAGIC_SKIPPABLE_MASK 0xFFFFFFF0u
#define BWZ_CLEVEL_DEFAULT 6
#define BWZ_BLOCKSIZE_MIN (1 << 12)
#define BWZ_BLOCKSIZELOG_MAX 30
#define BWZ_BLOCKSIZE_MAX (1 << BWZ_BLOCKSIZELOG_MAX)
#define BWZ_BLOCKSIZE_LIMIT_DEFAULT (1 << 28) /* decoders refuse larger blocks unless told */
#define BWZ_WINDOWLOG_LIMIT_DEFAULT 27        /* likewise for the window of long matching */
#define BWZ_NBWORKERS_MAX 256

/* 1, the fastest; 9, the smallest; and BWZ_CLEVEL_DEFAULT. Wherever a level is taken, 0 stands for
 * the default, and other values outside the range for the nearest level. */
int BWZ_minCLevel(void);
int BWZ_maxCLevel(void);
int BWZ_defaultCLevel(void);

/* The block size that `level` uses unless a parameter says otherwise. */
size_t BWZ_levelBlockSize(int level);

/* The most that each thread needs for blocks of this size, in either direction: seven times that
 * plus 16 MiB. A transform other than the default counts as twice the size. */
unsigned long long BWZ_estimateThreadMemory(size_t blockSize);

/* The largest block that one thread can just work on in that much memory: a sixth of it. */
size_t BWZ_largestBlockWithin(unsigned long long memory);

/* ---- One-shot calls ----
 *
 *     size_t capacity = BWZ_compressBound(size);
 *     void *frame = malloc(capacity);
 *     size_t frameSize = BWZ_compress(frame, capacity, data, size, BWZ_CLEVEL_DEFAULT);
 *     if (BWZ_isError(frameSize))
 *         fail(BWZ_getErrorName(frameSize));
 */

/* A capacity that holds the frame for any `srcSize` bytes, with any parameters and no flushes. From
 * BWZ_MAX_INPUT_SIZE on, the function gives BWZ_error_srcSize_wrong, and the macro, which is a
 * constant expression, gives 0. */
#define BWZ_MAX_INPUT_SIZE ((size_t)-1 / 2 + 1)
#define BWZ_COMPRESSBOUND(srcSize)                                                                 \
    ((size_t)(srcSize) >= BWZ_MAX_INPUT_SIZE ? 0 : (size_t)(srcSize) + (size_t)(srcSize) / 64 + 192)
size_t BWZ_compressBound(size_t srcSize);

/* Writes one frame, which records its content size. Returns the frame's size, or
 * BWZ_error_dstSize_tooSmall. */
size_t BWZ_compress(void *dst, size_t dstCapacity, const void *src, size_t srcSize, int level);

/* Decodes `src`, which must be a whole number of frames. Returns the size of their content,
 * BWZ_error_dstSize_tooSmall, or one of the errors in the data that bwz/errors.h lists. After an
 * error, `dst` may hold the start of the content. */
size_t BWZ_decompress(void *dst, size_t dstCapacity, const void *src, size_t srcSize);

#define BWZ_CONTENTSIZE_UNKNOWN (0ULL - 1)
#define BWZ_CONTENTSIZE_ERROR (0ULL - 2)

/* The content size that the frame at `src` announces; _UNKNOWN if it has none; _ERROR if `src`
 * does not start with a whole frame header, which is at most 14 bytes, or 29 with a window or a
 * dictionary. Only decoding proves the figure: put your own limit on it before you allocate for
 * untrusted data. */
unsigned long long BWZ_getFrameContentSize(const void *src, size_t srcSize);

/* The same, but 0 for both _UNKNOWN and _ERROR, so that an empty frame cannot be told from them. */
unsigned long long BWZ_getDecompressedSize(const void *src, size_t srcSize);

/* The size of the frame at `src`, after which anything may follow. It verifies the headers in the
 * frame, and no payload. Returns BWZ_error_truncated if the frame is not all there, or
 * another error in the data. */
size_t BWZ_findFrameCompressedSize(const void *src, size_t srcSize);

/* The id of the dictionary that the frame names. It is 0 if there is none, if that has no id, or if
 * `src` does not start with a whole frame header. */
unsigned BWZ_getDictID_fromFrame(const void *src, size_t srcSize);

/* ---- Contexts: they hold parameters, and keep memory and threads between frames ---- */

typedef struct BWZ_CCtx_s BWZ_CCtx;
typedef struct BWZ_DCtx_s BWZ_DCtx;

/* create returns NULL when memory is short. free abandons a frame in progress, waits for the blocks
 * that workers have begun, accepts NULL, and returns 0. */
BWZ_CCtx *BWZ_createCCtx(void);
size_t BWZ_freeCCtx(BWZ_CCtx *cctx);
BWZ_DCtx *BWZ_createDCtx(void);
size_t BWZ_freeDCtx(BWZ_DCtx *dctx);

/* The memory that a context holds now, in bytes; 0 for NULL. They first wait for the blocks that
 * are being worked on. */
size_t BWZ_sizeof_CCtx(const BWZ_CCtx *cctx);
size_t BWZ_sizeof_DCtx(const BWZ_DCtx *dctx);

typedef enum {
    BWZ_reset_session_only = 1, /* abandons the frame in progress and its pledge; clears an error */
    BWZ_reset_parameters = 2,   /* restores the defaults; only between frames */
    BWZ_reset_session_and_parameters = 3
} BWZ_ResetDirective;

/* Return 0; BWZ_error_stage_wrong for parameters alone inside a frame; or
 * BWZ_error_parameter_outOfBound for another directive. */
size_t BWZ_CCtx_reset(BWZ_CCtx *cctx, BWZ_ResetDirective reset);
size_t BWZ_DCtx_reset(BWZ_DCtx *dctx, BWZ_ResetDirective reset);

typedef enum {
    /* A level. It can be changed inside a frame too, and then holds from the next frame on. */
    BWZ_c_compressionLevel = 100,
    /* Blocks are at most 2^value bytes, but no smaller than BWZ_BLOCKSIZE_MIN. From 10 to 31; 0
     * (the default) sets no such limit. It is also the window of the next parameter. */
    BWZ_c_windowLog = 101,
    /* 1: long repeats become copies, from as far back as the window reaches. That is
     * 2^BWZ_WINDOWLOG_LIMIT_DEFAULT bytes unless it is set, counts repeated content only once, and
     * takes up to 1.25 times its size in memory. Blocks are then 16 KiB to 512 MiB. It gives way to
     * BWZ_c_rsyncable, _reorder and _compat, as dictionaries do. 0 (the default) and 2: no. */
    BWZ_c_enableLongDistanceMatching = 160,
    /* 1 (the default): a frame has its dictionary's id, if there is one. It always has its check.
     */
    BWZ_c_dictIDFlag = 202,
    /* 1 (the default): the frame's header records the content size if that is known, from a pledge,
     * a one-shot call, or a frame whose first call is BWZ_e_end. 0: it never does. */
    BWZ_c_contentSizeFlag = 200,
    /* Threads that compress blocks; 0 (the default) works in the caller's thread. More than
     * BWZ_NBWORKERS_MAX count as that many. The output does not depend on it. */
    BWZ_c_nbWorkers = 400,
    /* 1: blocks end where the content says, so that a change leaves the other blocks' payloads as
     * they were. They are then an eighth of the block size on average, but no less than twice
     * BWZ_BLOCKSIZE_MIN. 0 is the default. */
    BWZ_c_rsyncable = 500,
    /* BWZ_BLOCKSIZE_MIN to _MAX bytes; 0 (the default) takes the level's. */
    BWZ_c_blockSize = 2000,
    /* A BWZ_Transform from bwz/transform.h; the default is 0, the Burrows-Wheeler transform. */
    BWZ_c_transform = 2001,
    /* A BWZ_Sorter. The output does not depend on it. */
    BWZ_c_sorter = 2002,
    /* 1: a frame whose content is a whole tar gets an index of its members; see bwz/archive.h. The
     * context holds that until the frame ends, and leaves it out in the rare case that it might
     * pass BWZ_compressBound. 0 is the default. */
    BWZ_c_memberIndex = 2003,
    /* A BWZ_Compat: write only what that release reads, whatever the other parameters ask for. 0
     * (the default) is this release. */
    BWZ_c_compat = 2004,
    /* A BWZ_Model; the default is BWZ_model_auto. */
    BWZ_c_model = 2005,
    /* 1: the content is one read a line, and decoding may give a block's lines in ANOTHER ORDER.
     * The frame says so; see BWZ_Reader_isReordered. A thread needs twice the memory. 0 is the
     * default. */
    BWZ_c_reorder = 2006,
    /* With a width in pixels, all content is taken for an image. The height is that of a volume's
     * slices, and the type a BWZ_ImageType. What is 0, the default, is found from the data. */
    BWZ_c_imageWidth = 2007,
    BWZ_c_imageHeight = 2008,
    BWZ_c_imageType = 2009,

    /* The rest take zstd's values, and have no effect. Checks are always written, and the others
     * tune zstd's own search for matches. */
    BWZ_c_hashLog = 102,
    BWZ_c_chainLog = 103,
    BWZ_c_searchLog = 104,
    BWZ_c_minMatch = 105,
    BWZ_c_targetLength = 106,
    BWZ_c_strategy = 107,
    BWZ_c_targetCBlockSize = 130,
    BWZ_c_ldmHashLog = 161,
    BWZ_c_ldmMinMatch = 162,
    BWZ_c_ldmBucketSizeLog = 163,
    BWZ_c_ldmHashRateLog = 164,
    BWZ_c_checksumFlag = 201,
    BWZ_c_jobSize = 401,
    BWZ_c_overlapLog = 402
} BWZ_cParameter;

typedef enum {
    /* The default. It turns to the other for the rare block that would need more memory. */
    BWZ_sorter_sais = 0,
    /* libdivsufsort: slower, and needs a little less memory. */
    BWZ_sorter_divsufsort = 1
} BWZ_Sorter;

/* How a block is treated. Every model is lossless for any input: what does not suit it is sorted.
 */
typedef enum {
    BWZ_model_auto = 0,  /* reads and images, where they are smaller than sorting */
    BWZ_model_plain = 1, /* only sorting, which keeps FASTQ searchable without decoding */
    BWZ_model_reads = 2, /* FASTQ */
    BWZ_model_image = 3, /* samples, predicted from their neighbours */
    BWZ_model_bwic = 4   /* samples, by the method of Collin, Arnavut and Koc */
} BWZ_Model;

#define BWZ_IMAGESIZE_MAX (1 << 24)

/* An image's type is its number of channels, from 1 to 4, plus any of these. */
typedef enum {
    BWZ_image_16bit = 16,
    BWZ_image_bigEndian = 32, /* only with 16 bits */
    BWZ_image_signed = 64
} BWZ_ImageType;

typedef enum { BWZ_COMPAT_1_0 = 10000, BWZ_COMPAT_1_1 = 10100 } BWZ_Compat;

/* The values of BWZ_c_strategy. */
typedef enum {
    BWZ_fast = 1,
    BWZ_dfast = 2,
    BWZ_greedy = 3,
    BWZ_lazy = 4,
    BWZ_lazy2 = 5,
    BWZ_btlazy2 = 6,
    BWZ_btopt = 7,
    BWZ_btultra = 8,
    BWZ_btultra2 = 9
} BWZ_strategy;

typedef enum {
    /* The largest block and the largest window, as a power of two from 10 to 31, or 0. Of this and
     * BWZ_d_blockSizeMax, the one that is set last holds. */
    BWZ_d_windowLogMax = 100,
    /* Threads that decode, across blocks and within each; 0 (the default) uses the caller's. */
    BWZ_d_nbWorkers = 2000,
    /* Larger blocks give BWZ_error_frameParameter_windowTooLarge. BWZ_BLOCKSIZE_MIN to _MAX; so
     * does a window of more than six times that. 0 is BWZ_BLOCKSIZE_LIMIT_DEFAULT and
     * BWZ_WINDOWLOG_LIMIT_DEFAULT, but any window for one-shot calls. */
    BWZ_d_blockSizeMax = 2001,
    /* Decodes fewer blocks at once, but at least one, to stay within this many MiB. 0 (the
     * default) sets no limit. */
    BWZ_d_memoryTargetMiB = 2002
} BWZ_dParameter;

/* A parameter's range, with both ends included. Every parameter takes 0 as well. */
typedef struct {
    size_t error; /* 0, or BWZ_error_parameter_unsupported as a result */
    int lowerBound;
    int upperBound;
} BWZ_bounds;

BWZ_bounds BWZ_cParam_getBounds(BWZ_cParameter parameter);
BWZ_bounds BWZ_dParam_getBounds(BWZ_dParameter parameter);

/* Parameters are set between frames, and stay until they are reset. These return 0,
 * BWZ_error_parameter_unsupported, BWZ_error_parameter_outOfBound or BWZ_error_stage_wrong. */
size_t BWZ_CCtx_setParameter(BWZ_CCtx *cctx, BWZ_cParameter parameter, int value);
size_t BWZ_DCtx_setParameter(BWZ_DCtx *dctx, BWZ_dParameter parameter, int value);

/* Promises the content size of the next frame, or withdraws that with BWZ_CONTENTSIZE_UNKNOWN.
 * Input of another size then gives BWZ_error_srcSize_wrong. Returns 0; BWZ_error_stage_wrong inside
 * a frame; or BWZ_error_parameter_outOfBound from 2^63 on. */
size_t BWZ_CCtx_setPledgedSrcSize(BWZ_CCtx *cctx, unsigned long long pledgedSrcSize);

/* The one-shot calls on a context, with the same results; each abandons a frame in progress.
 * compress2 and decompressDCtx use the context's parameters. compressCCtx uses `level` and the
 * defaults, and leaves the context's as they were. */
size_t BWZ_compress2(BWZ_CCtx *cctx, void *dst, size_t dstCapacity, const void *src,
                     size_t srcSize);
size_t BWZ_compressCCtx(BWZ_CCtx *cctx, void *dst, size_t dstCapacity, const void *src,
                        size_t srcSize, int level);
size_t BWZ_decompressDCtx(BWZ_DCtx *dctx, void *dst, size_t dstCapacity, const void *src,
                          size_t srcSize);

/* ---- Streams ----
 *
 * For each piece of the input, with `directive` BWZ_e_end for the last and BWZ_e_continue before:
 *
 *     BWZ_inBuffer in = {piece, pieceSize, 0};
 *     size_t left;
 *     do {
 *         BWZ_outBuffer out = {buffer, sizeof buffer, 0};
 *         left = BWZ_compressStream2(cctx, &out, &in, directive);
 *         if (BWZ_isError(left))
 *             fail(BWZ_getErrorName(left));
 *         send(buffer, out.pos);
 *     } while (left > 0);
 *
 * Decompressing is the same loop around BWZ_decompressStream, while in.pos < in.size. */

/* Calls work on the bytes from `pos` to `size`, and advance `pos`. Any size will do, even 0. A
 * `pos` beyond `size` gives BWZ_error_srcBuffer_wrong or _dstBuffer_wrong, and changes nothing. */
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

/* Buffer sizes that make the cost of a call negligible. A block can be far larger, so one call may
 * not empty it into a buffer of this size: always loop. */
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
 * `directive`, and otherwise a lower bound on the output that waits: repeat a flush or an end until
 * 0. An error, such as BWZ_error_srcSize_wrong, is repeated until the session is reset.
 *
 * The output depends only on the content, the parameters, the flush points, and whether the size
 * was known at the frame's start. What a flush ends is a block; or, below 128 KiB, a *piece*, which
 * is coded with the pieces before it, and costs about 8 bytes. */
size_t BWZ_compressStream2(BWZ_CCtx *cctx, BWZ_outBuffer *output, BWZ_inBuffer *input,
                           BWZ_EndDirective directive);

/* Returns 0 exactly when a frame has been decoded and delivered, and consumes nothing beyond that
 * frame; the next call starts another. Any other value that is no error asks for more input or more
 * room, and that much more input never passes the frame's end. If the input ends and the last
 * result was not 0, the data is truncated.
 *
 * No byte is delivered before its block has passed its check, and all blocks before a damaged one
 * are delivered before the error is returned. It is one of the errors in the data that bwz/errors.h
 * lists, and is repeated until the session is reset.
 *
 * While output is owed at a flush point or a frame's end, some input stays unconsumed, so a
 * `while (input.pos < input.size)` loop loses nothing. A call with no input waits for the blocks
 * that workers hold and delivers them: that saves what can be saved of a truncated stream. */
size_t BWZ_decompressStream(BWZ_DCtx *dctx, BWZ_outBuffer *output, BWZ_inBuffer *input);

/* Whether the frame that is being decoded, or has just been, was written with BWZ_c_reorder. */
unsigned BWZ_DCtx_isReordered(const BWZ_DCtx *dctx);

/* If that frame has a window: the memory in which one thread can decode it. Otherwise 0. It also
 * tells of a frame whose window has been refused. */
unsigned long long BWZ_DCtx_windowMemory(const BWZ_DCtx *dctx);

/* ---- Dictionaries and prefixes ----
 *
 * Any bytes serve, and so does what zstd --train writes; no bytes are no dictionary. A frame names
 * the bytes that it was made with, whichever call gave them. Decoding it without them gives
 * BWZ_error_dictionary_wrong, before any output. Frames that name none decode with any. */

typedef struct BWZ_CDict_s BWZ_CDict;
typedef struct BWZ_DDict_s BWZ_DDict;

/* A dictionary for many frames, which any number of threads may use at once. create copies the
 * bytes, but with byReference they must outlive it. It returns NULL when memory is short. free
 * accepts NULL, and returns 0. */
BWZ_CDict *BWZ_createCDict(const void *dict, size_t dictSize, int level);
size_t BWZ_freeCDict(BWZ_CDict *cdict);
size_t BWZ_sizeof_CDict(const BWZ_CDict *cdict);
BWZ_DDict *BWZ_createDDict(const void *dict, size_t dictSize);
BWZ_DDict *BWZ_createDDict_byReference(const void *dict, size_t dictSize);
size_t BWZ_freeDDict(BWZ_DDict *ddict);
size_t BWZ_sizeof_DDict(const BWZ_DDict *ddict);

/* The id of one that zstd has trained, and otherwise 0. */
unsigned BWZ_getDictID_fromDict(const void *dict, size_t dictSize);
unsigned BWZ_getDictID_fromCDict(const BWZ_CDict *cdict);
unsigned BWZ_getDictID_fromDDict(const BWZ_DDict *ddict);

/* As BWZ_compressCCtx and BWZ_decompressDCtx, with this dictionary in place of the context's. Those
 * that take bytes prepare them anew each time, which is slow. A NULL `cdict` gives
 * BWZ_error_dictionary_wrong. */
size_t BWZ_compress_usingCDict(BWZ_CCtx *cctx, void *dst, size_t dstCapacity, const void *src,
                               size_t srcSize, const BWZ_CDict *cdict);
size_t BWZ_compress_usingDict(BWZ_CCtx *cctx, void *dst, size_t dstCapacity, const void *src,
                              size_t srcSize, const void *dict, size_t dictSize, int level);
size_t BWZ_decompress_usingDDict(BWZ_DCtx *dctx, void *dst, size_t dstCapacity, const void *src,
                                 size_t srcSize, const BWZ_DDict *ddict);
size_t BWZ_decompress_usingDict(BWZ_DCtx *dctx, void *dst, size_t dstCapacity, const void *src,
                                size_t srcSize, const void *dict, size_t dictSize);

/* Each replaces the context's dictionary, which stays until the parameters are reset. They return
 * 0, or BWZ_error_stage_wrong inside a frame.
 *
 * load copies the bytes. What ref is given must last while the context uses it; the level of a
 * BWZ_CDict holds in place of the context's. A prefix is for the next frame alone: it is the old
 * version from which that frame is a patch, and may have any size. */
size_t BWZ_CCtx_loadDictionary(BWZ_CCtx *cctx, const void *dict, size_t dictSize);
size_t BWZ_CCtx_refCDict(BWZ_CCtx *cctx, const BWZ_CDict *cdict);
size_t BWZ_CCtx_refPrefix(BWZ_CCtx *cctx, const void *prefix, size_t prefixSize);
size_t BWZ_DCtx_loadDictionary(BWZ_DCtx *dctx, const void *dict, size_t dictSize);
size_t BWZ_DCtx_refDDict(BWZ_DCtx *dctx, const BWZ_DDict *ddict);
size_t BWZ_DCtx_refPrefix(BWZ_DCtx *dctx, const void *prefix, size_t prefixSize);

/* ---- zstd's older names for streams: the same contexts, which may be mixed with those above ----
 */

typedef BWZ_CCtx BWZ_CStream;
typedef BWZ_DCtx BWZ_DStream;

/* As the calls on contexts. */
BWZ_CStream *BWZ_createCStream(void);
size_t BWZ_freeCStream(BWZ_CStream *stream);
size_t BWZ_sizeof_CStream(const BWZ_CStream *stream);
BWZ_DStream *BWZ_createDStream(void);
size_t BWZ_freeDStream(BWZ_DStream *stream);
size_t BWZ_sizeof_DStream(const BWZ_DStream *stream);

/* Resets the session, drops the dictionary and sets the level; other parameters stay. Returns 0. */
size_t BWZ_initCStream(BWZ_CStream *stream, int level);

/* Resets the session, and drops the dictionary. Returns a size for the first input, which does not
 * pass a frame's end. */
size_t BWZ_initDStream(BWZ_DStream *stream);

/* BWZ_compressStream2 with BWZ_e_continue. Returns its error, or a good size for the next input,
 * which is never 0. */
size_t BWZ_compressStream(BWZ_CStream *stream, BWZ_outBuffer *output, BWZ_inBuffer *input);

/* BWZ_compressStream2 with no input, and BWZ_e_flush or BWZ_e_end: repeat them until they give 0.
 */
size_t BWZ_flushStream(BWZ_CStream *stream, BWZ_outBuffer *output);
size_t BWZ_endStream(BWZ_CStream *stream, BWZ_outBuffer *output);

#ifdef __cplusplus
}
#endif
#endif
