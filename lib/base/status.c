#include "base/status.h"

unsigned BWZ_isError(size_t result)
{
    return result > to_result(BWZ_error_maxCode);
}

BWZ_ErrorCode BWZ_getErrorCode(size_t result)
{
    return BWZ_isError(result) ? (BWZ_ErrorCode)((size_t)0 - result) : BWZ_OK;
}

const char *BWZ_getErrorName(size_t result)
{
    return BWZ_getErrorString(BWZ_getErrorCode(result));
}

const char *BWZ_getErrorString(BWZ_ErrorCode code)
{
    switch (code) {
    case BWZ_error_no_error:
        return "no error";
    case BWZ_error_prefix_unknown:
        return "not in bwz format";
    case BWZ_error_version_unsupported:
        return "unknown format version: needs a newer bwz";
    case BWZ_error_frameParameter_unsupported:
        return "unknown flag or method: needs a newer bwz";
    case BWZ_error_frameParameter_windowTooLarge:
        return "a block or a window is larger than the memory limit allows";
    case BWZ_error_dictionary_wrong:
        return "needs the dictionary, or the old version, that it was compressed with";
    case BWZ_error_corruption_detected:
        return "corrupt data";
    case BWZ_error_checksum_wrong:
        return "corrupt data: checksum mismatch";
    case BWZ_error_memberIndex_wrong:
        return "corrupt data: the member index is damaged, or disagrees with the content";
    case BWZ_error_not_tar:
        return "not a tar archive, or a header in it is malformed";
    case BWZ_error_tar_truncated:
        return "the tar archive is cut short";
    case BWZ_error_tar_limit:
        return "the tar archive passes a limit on the number of members or the size of headers";
    case BWZ_error_no_such_member:
        return "not found in the archive";
    case BWZ_error_parameter_unsupported:
        return "unsupported parameter";
    case BWZ_error_parameter_outOfBound:
        return "parameter out of range";
    case BWZ_error_stage_wrong:
        return "not allowed in the middle of a frame";
    case BWZ_error_memory_allocation:
        return "out of memory";
    case BWZ_error_dstSize_tooSmall:
        return "destination buffer is too small";
    case BWZ_error_srcSize_wrong:
        return "input is not of the pledged size";
    case BWZ_error_dstBuffer_wrong:
        return "invalid output buffer";
    case BWZ_error_srcBuffer_wrong:
        return "invalid input buffer";
    case BWZ_error_truncated:
        return "truncated: unexpected end of data";
    case BWZ_error_trailing_data:
        return "trailing garbage after the compressed data";
    case BWZ_error_block_misplaced:
        return "corrupt data: a block is missing, repeated or out of place";
    case BWZ_error_needs_seeking:
        return "an updated store file cannot be read as a stream: give it as a seekable file";
    case BWZ_error_io:
        return "input/output error";
    default:
        return "unspecified error";
    }
}
