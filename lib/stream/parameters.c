#include "stream/parameters.h"

#include <limits.h>

#include "block/block.h"
#include "block/transforms.h"
#include "frame/header.h"

enum { WINDOW_LOG_MIN = 10 };

/* The value with which zstd turns a feature on; 2 turns it off. */
enum { ENABLED = 1 };

/* What becomes of a value outside the range, other than 0. */
enum excess { REFUSED, CLAMPED, CLAMPED_IF_ABOVE };

struct range {
    int parameter;
    int lowest, highest;
    enum excess excess;
};

/* Those that have no effect here have zstd's ranges, so that a program meets the same errors. */
static const struct range encoder_ranges[] = {
    {BWZ_c_compressionLevel, MIN_LEVEL, MAX_LEVEL, CLAMPED},
    {BWZ_c_windowLog, WINDOW_LOG_MIN, WINDOW_LOG_MAX, REFUSED},
    {BWZ_c_contentSizeFlag, 0, 1, CLAMPED},
    {BWZ_c_nbWorkers, 0, BWZ_NBWORKERS_MAX, CLAMPED_IF_ABOVE},
    {BWZ_c_blockSize, BWZ_BLOCKSIZE_MIN, BWZ_BLOCKSIZE_MAX, REFUSED},
    {BWZ_c_transform, BWZ_transform_bwt, BWZ_transform_twist4, REFUSED},
    {BWZ_c_sorter, BWZ_sorter_sais, BWZ_sorter_divsufsort, REFUSED},
    {BWZ_c_memberIndex, 0, 1, CLAMPED},
    {BWZ_c_compat, BWZ_COMPAT_1_0, BWZ_COMPAT_1_1, REFUSED},
    {BWZ_c_model, BWZ_model_auto, BWZ_model_bwic, REFUSED},
    {BWZ_c_rsyncable, 0, 1, CLAMPED},
    {BWZ_c_reorder, 0, 1, REFUSED},
    {BWZ_c_imageWidth, NARROWEST, BWZ_IMAGESIZE_MAX, REFUSED},
    {BWZ_c_imageHeight, 1, BWZ_IMAGESIZE_MAX, REFUSED},
    {BWZ_c_imageType, 1, IMAGE_TYPE_FLAGS | MAX_CHANNELS, REFUSED},
    {BWZ_c_hashLog, 6, 30, REFUSED},
    {BWZ_c_chainLog, 6, 30, REFUSED},
    {BWZ_c_searchLog, 1, 30, REFUSED},
    {BWZ_c_minMatch, 3, 7, REFUSED},
    {BWZ_c_targetLength, 0, 1 << 17, REFUSED},
    {BWZ_c_strategy, BWZ_fast, BWZ_btultra2, REFUSED},
    {BWZ_c_targetCBlockSize, 64, 1 << 17, REFUSED},
    {BWZ_c_enableLongDistanceMatching, 0, 2, REFUSED},
    {BWZ_c_ldmHashLog, 6, 30, REFUSED},
    {BWZ_c_ldmMinMatch, 4, 4096, REFUSED},
    {BWZ_c_ldmBucketSizeLog, 1, 8, REFUSED},
    {BWZ_c_ldmHashRateLog, 0, 25, REFUSED},
    {BWZ_c_checksumFlag, 0, 1, CLAMPED},
    {BWZ_c_dictIDFlag, 0, 1, CLAMPED},
    {BWZ_c_jobSize, 0, 1 << 30, CLAMPED},
    {BWZ_c_overlapLog, 0, 9, CLAMPED},
    {0},
};

static const struct range decoder_ranges[] = {
    {BWZ_d_windowLogMax, WINDOW_LOG_MIN, WINDOW_LOG_MAX, REFUSED},
    {BWZ_d_nbWorkers, 0, BWZ_NBWORKERS_MAX, CLAMPED_IF_ABOVE},
    {BWZ_d_blockSizeMax, BWZ_BLOCKSIZE_MIN, BWZ_BLOCKSIZE_MAX, REFUSED},
    {BWZ_d_memoryTargetMiB, 0, INT_MAX, REFUSED},
    {0},
};

static const struct range *find_range(const struct range *ranges, int parameter)
{
    for (; ranges->parameter != 0; ranges++)
        if (ranges->parameter == parameter)
            return ranges;
    return NULL;
}

static BWZ_bounds bounds_of(const struct range *range)
{
    return range ? (BWZ_bounds){0, range->lowest, range->highest}
                 : (BWZ_bounds){.error = BWZ_ERROR_RESULT(BWZ_error_parameter_unsupported)};
}

BWZ_bounds BWZ_cParam_getBounds(BWZ_cParameter parameter)
{
    return bounds_of(find_range(encoder_ranges, (int)parameter));
}

BWZ_bounds BWZ_dParam_getBounds(BWZ_dParameter parameter)
{
    return bounds_of(find_range(decoder_ranges, (int)parameter));
}

static bwz_status fit(const struct range *range, int *value)
{
    if (!range)
        return BWZ_error_parameter_unsupported;
    if (*value == 0 || (*value >= range->lowest && *value <= range->highest))
        return BWZ_OK;
    if (range->excess == REFUSED || (range->excess == CLAMPED_IF_ABOVE && *value < range->lowest))
        return BWZ_error_parameter_outOfBound;
    /* As for a flag, anything but 0 must stay so. */
    *value = *value > range->highest ? range->highest : MAX(range->lowest, 1);
    return BWZ_OK;
}

/* A block is to us what a window is to zstd: the data that a decoder must hold at once. */
static size_t block_size_of_window(int log)
{
    return log == 0 ? 0 : MAX((size_t)1 << MIN(log, BWZ_BLOCKSIZELOG_MAX), BWZ_BLOCKSIZE_MIN);
}

bwz_status bwz_set_encoder_parameter(struct encoder_parameters *parameters,
                                     BWZ_cParameter parameter, int value)
{
    TRY(fit(find_range(encoder_ranges, (int)parameter), &value));
    switch (parameter) {
    case BWZ_c_compressionLevel:
        parameters->level = value;
        break;
    case BWZ_c_windowLog:
        parameters->window_log = value;
        break;
    case BWZ_c_enableLongDistanceMatching:
        parameters->finds_copies = value == ENABLED;
        break;
    case BWZ_c_dictIDFlag:
        parameters->hides_dictionary_id = value == 0;
        break;
    case BWZ_c_contentSizeFlag:
        parameters->hides_content_size = value == 0;
        break;
    case BWZ_c_nbWorkers:
        parameters->workers = (unsigned)value;
        break;
    case BWZ_c_blockSize:
        parameters->block_size = (size_t)value;
        break;
    case BWZ_c_sorter:
        parameters->sorter = (BWZ_Sorter)value;
        break;
    case BWZ_c_memberIndex:
        parameters->indexes_members = value != 0;
        break;
    case BWZ_c_compat:
        if (value != 0 && value != BWZ_COMPAT_1_0 && value != BWZ_COMPAT_1_1)
            return BWZ_error_parameter_outOfBound;
        parameters->compat = value;
        break;
    case BWZ_c_model:
        parameters->model = (BWZ_Model)value;
        break;
    case BWZ_c_rsyncable:
        parameters->cuts_by_content = value != 0;
        break;
    case BWZ_c_reorder:
        parameters->reorders = value != 0;
        break;
    case BWZ_c_imageWidth:
        parameters->image.width = (uint32_t)value;
        break;
    case BWZ_c_imageHeight:
        parameters->image.height = (uint32_t)value;
        break;
    case BWZ_c_imageType:
        if (value != 0 && !is_image_type((unsigned)value))
            return BWZ_error_parameter_outOfBound;
        parameters->image.type = (unsigned)value;
        break;
    case BWZ_c_transform:
        if (!bwz_is_transform(value))
            return BWZ_error_parameter_outOfBound;
        parameters->transform = (BWZ_Transform)value;
        break;
    default:
        break;
    }
    return BWZ_OK;
}

bwz_status bwz_set_decoder_parameter(struct decoder_parameters *parameters,
                                     BWZ_dParameter parameter, int value)
{
    TRY(fit(find_range(decoder_ranges, (int)parameter), &value));
    switch (parameter) {
    case BWZ_d_windowLogMax:
        parameters->block_size_max = block_size_of_window(value);
        parameters->window_max = value ? (uint64_t)1 << value : 0;
        break;
    case BWZ_d_nbWorkers:
        parameters->workers = (unsigned)value;
        break;
    case BWZ_d_blockSizeMax:
        parameters->block_size_max = (size_t)value;
        parameters->window_max = value ? bwz_window_limit((size_t)value) : 0;
        break;
    case BWZ_d_memoryTargetMiB:
        parameters->memory_target = (uint64_t)value * MIB;
        break;
    }
    return BWZ_OK;
}

size_t bwz_encoder_block_size(const struct encoder_parameters *parameters)
{
    const size_t wanted =
        parameters->block_size ? parameters->block_size : BWZ_levelBlockSize(parameters->level);
    const size_t most = block_size_of_window(parameters->window_log);
    return most ? MIN(wanted, most) : wanted;
}
