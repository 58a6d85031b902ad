/* The compression context, shared by its parameter calls and its state machine. */
#ifndef BWZ_STREAM_ENCODER_H
#define BWZ_STREAM_ENCODER_H

#include "frame/ledger.h"
#include "stream/buffers.h"
#include "stream/pipeline.h"

/* All zeros are the defaults. */
struct encoder_parameters {
    int level;
    unsigned workers;
    size_t block_size;
    BWZ_Transform transform;
    BWZ_Sorter sorter;
};

enum encoder_state {
    ENCODER_IDLE,    /* between frames */
    ENCODER_OPENED,  /* taking input; the frame header has not gone out */
    ENCODER_RUNNING, /* it has */
    ENCODER_ENDING,  /* the frame's end is going out */
    ENCODER_FAILED,
};

struct BWZ_CCtx_s {
    struct encoder_parameters parameters;
    enum encoder_state state;
    bwz_status error;
    bool is_pledged;
    uint64_t pledged_size;
    uint64_t taken_size;
    struct pipeline pipeline;
    struct ledger ledger;
    /* What is going out: a header of some kind, then a payload, which may be the oldest job's. */
    struct encoded head;
    struct span head_left, payload_left;
    bool sending_job;
};

#endif
