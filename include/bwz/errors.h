/* Results and error codes, shared by every part of libbwz. All of this is thread-safe.
 *
 * A function that returns size_t returns a *result*: its value, or an error. Errors are the topmost
 * values of the type, which no size reaches.
 *
 *     size_t result = BWZ_decompress(dst, capacity, src, size);
 *     if (BWZ_getErrorCode(result) == BWZ_error_dstSize_tooSmall)
 *         try_again_with_more_room();
 *     else if (BWZ_isError(result))
 *         fail(BWZ_getErrorName(result));
 */
#ifndef BWZ_ERRORS_H
#define BWZ_ERRORS_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The values never change. Those below 200 have zstd's names and numbers. */
typedef enum {
    BWZ_error_no_error = 0,

    /* Errors in the data. Any call that reads compressed data can give them. */
    BWZ_error_prefix_unknown = 10,                /* not bwz data */
    BWZ_error_version_unsupported = 12,           /* the format version needs a newer bwz */
    BWZ_error_frameParameter_unsupported = 14,    /* a flag or method needs a newer bwz */
    BWZ_error_frameParameter_windowTooLarge = 16, /* a block or a window is above the limit */
    BWZ_error_corruption_detected = 20,
    BWZ_error_checksum_wrong = 22,
    BWZ_error_dictionary_wrong = 32, /* the one that the frame names has not been given */
    BWZ_error_truncated = 200,       /* the data ends inside a frame */
    BWZ_error_trailing_data = 201,   /* bytes after a frame are not another frame */
    BWZ_error_block_misplaced = 202, /* a block was dropped, repeated or moved */
    BWZ_error_needs_seeking = 203,   /* an updated store file: use bwz/reader.h */
    /* A tar's member index is damaged, or disagrees with the content. A stream gives this in place
     * of the frame's end, when all of its content has come out; a reset lets it go on. */
    BWZ_error_memberIndex_wrong = 205,

    /* Errors in a tar; see bwz/archive.h. */
    BWZ_error_not_tar = 206, /* where a header should be, there is none */
    BWZ_error_tar_truncated = 207,
    BWZ_error_tar_limit = 208,
    BWZ_error_no_such_member = 209,

    /* Errors in the call. */
    BWZ_error_parameter_unsupported = 40,
    BWZ_error_parameter_outOfBound = 42,
    BWZ_error_stage_wrong = 60, /* not allowed in the middle of a frame */
    BWZ_error_dstSize_tooSmall = 70,
    BWZ_error_srcSize_wrong = 72,    /* the input is not of the pledged size */
    BWZ_error_dstBuffer_wrong = 104, /* pos is beyond size, or the pointer is NULL */
    BWZ_error_srcBuffer_wrong = 105,

    /* Errors of the system. */
    BWZ_error_memory_allocation = 64,
    BWZ_error_io = 204, /* a BWZ_IO call failed; errno says why */

    /* Never returned. They let a program that names zstd's codes compile. */
    BWZ_error_GENERIC = 1,
    BWZ_error_literals_headerWrong = 24,
    BWZ_error_dictionary_corrupted = 30,
    BWZ_error_dictionaryCreation_failed = 34,
    BWZ_error_parameter_combination_unsupported = 41,
    BWZ_error_tableLog_tooLarge = 44,
    BWZ_error_maxSymbolValue_tooLarge = 46,
    BWZ_error_maxSymbolValue_tooSmall = 48,
    BWZ_error_stabilityCondition_notRespected = 50,
    BWZ_error_init_missing = 62,
    BWZ_error_workSpace_tooSmall = 66,
    BWZ_error_dstBuffer_null = 74,
    BWZ_error_noForwardProgress_destFull = 80,
    BWZ_error_noForwardProgress_inputEmpty = 82,
    BWZ_error_maxCode = 255
} BWZ_ErrorCode;

/* The result that stands for a code, as a constant expression: for functions of your own that pass
 * results on. BWZ_error_no_error gives 0. */
#define BWZ_ERROR_RESULT(code) ((size_t)0 - (size_t)(code))

/* Whether a result is an error; and its code, which is BWZ_error_no_error for a value. */
unsigned BWZ_isError(size_t result);
BWZ_ErrorCode BWZ_getErrorCode(size_t result);

/* A static English description of a result, or of a code. Never NULL. */
const char *BWZ_getErrorName(size_t result);
const char *BWZ_getErrorString(BWZ_ErrorCode code);

#ifdef __cplusplus
}
#endif
#endif
