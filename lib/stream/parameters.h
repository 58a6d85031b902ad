/* The parameters of the two contexts: their ranges, and what each value means. */
#ifndef BWZ_STREAM_PARAMETERS_H
#define BWZ_STREAM_PARAMETERS_H

#include <bwz.h>
#include <bwz/transform.h>

#include "base/status.h"
#include "base/util.h"
#include "models/image_finder.h"

/* In both, all zeros are the defaults. */
struct encoder_parameters {
    int level;
    unsigned workers;
    size_t block_size;
    int window_log;
    bool finds_copies, hides_dictionary_id;
    bool hides_content_size;
    bool indexes_members;
    int compat;
    BWZ_Transform transform;
    BWZ_Sorter sorter;
    BWZ_Model model;
    bool reorders, cuts_by_content;
    struct image_hint image;
};

struct decoder_parameters {
    unsigned workers;
    size_t block_size_max;
    uint64_t window_max;
    uint64_t memory_target;
};

/* After a failure the parameters are as they were. */
bwz_status bwz_set_encoder_parameter(struct encoder_parameters *parameters,
                                     BWZ_cParameter parameter, int value);
bwz_status bwz_set_decoder_parameter(struct decoder_parameters *parameters,
                                     BWZ_dParameter parameter, int value);

size_t bwz_encoder_block_size(const struct encoder_parameters *parameters);

#endif
