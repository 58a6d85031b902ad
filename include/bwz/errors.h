/* Results and error codes, shared by every part of libbwz. */
#ifndef BWZ_ERRORS_H
#define BWZ_ERRORS_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The values never change. Those below 200 have zstd's names and numbers. */
typedef enum {
    BWZ_error_no_error = 0,
    BWZ_error_GENERIC = 1,
    BWZ_error_prefix_unknown = 10,                /* not bwz data */
    BWZ_error_version_unsupported = 12,           /* the format version needs a newer bwz */
    BWZ_error_frameParameter_unsupported = 14,    /* a flag or method needs a newer bwz */
    BWZ_error_frameParameter_windowTooLarge = 16, /* a block is above the decoder's limit */
    BWZ_error_corruption_detected = 20,
    BWZ_error_checksum_wrong = 22,
    BWZ_error_parameter_unsupported = 40,
    BWZ_error_parameter_outOfBound = 42,
    BWZ_error_stage_wrong = 60, /* not allowed in the middle of a frame */
    BWZ_error_memory_allocation = 64,
    BWZ_error_dstSize_tooSmall = 70,
    BWZ_error_srcSize_wrong = 72,    /* the input is not of the pledged size */
    BWZ_error_dstBuffer_wrong = 104, /* pos is beyond size, or the pointer is NULL */
    BWZ_error_srcBuffer_wrong = 105,
    BWZ_error_truncated = 200,       /* the data ends inside a frame */
    BWZ_error_trailing_data = 201,   /* bytes after a frame are not another frame */
    BWZ_error_block_misplaced = 202, /* a block was dropped, repeated or moved */
    BWZ_error_needs_seeking = 203,   /* an updated store file: use bwz/reader.h */
    BWZ_error_io = 204,              /* a BWZ_IO call failed; errno says why */
    BWZ_error_maxCode = 255
} BWZ_ErrorCode;

/* A function that returns size_t returns either its value or an error. These tell them apart. */
unsigned BWZ_isError(size_t result);
BWZ_ErrorCode BWZ_getErrorCode(size_t result);

/* A static English description, never NULL. */
const char *BWZ_getErrorName(size_t result);
const char *BWZ_getErrorString(BWZ_ErrorCode code);

#ifdef __cplusplus
}
#endif
#endif
