/* The compression context, shared by its parameter calls and its state machine. */
#ifndef BWZ_STREAM_ENCODER_H
#define BWZ_STREAM_ENCODER_H

#include "block/copies/matcher.h"
#include "block/pieces.h"
#include "frame/ledger.h"
#include "stream/buffers.h"
#include "stream/cutter.h"
#include "stream/dictionaries.h"
#include "stream/parameters.h"
#include "stream/pipeline.h"
#include "tar/follower.h"

enum encoder_state {
    ENCODER_IDLE,    /* between frames */
    ENCODER_OPENED,  /* taking input; the frame header has not gone out */
    ENCODER_RUNNING, /* it has */
    ENCODER_ENDING,  /* the frame's end is going out */
    ENCODER_FAILED,
};

/* What is known of a frame's content size before it starts. */
enum pledge {
    PLEDGE_NONE,
    PLEDGE_GIVEN,    /* by the caller: other input is an error */
    PLEDGE_INFERRED, /* from a first call that ends the frame: more input starts another frame */
};

struct BWZ_CCtx_s {
    struct encoder_parameters parameters;
    struct dictionary_slot dictionary;
    const struct dictionary *frame_dictionary;
    size_t frame_block_size;
    int frame_level; /* the level at the frame's start */
    enum encoder_state state;
    bwz_status error;
    enum pledge pledge;
    uint64_t pledged_size;
    uint64_t taken_size;
    struct cutter cutter;
    bool is_cut;            /* the block that is being filled has ended early */
    struct matcher matcher; /* in use if the frame has a window */
    bool has_matched;       /* any input since the last flush */
    struct piece_run run;
    /* Of the open run, with its sizes so far; of no kind if there is none. */
    struct record run_record;
    bool ends_in_run;    /* the content so far does, whether or not that run has been closed */
    struct buffer piece; /* the last, coded */
    struct pipeline pipeline;
    struct ledger ledger;
    struct follower follower;
    size_t outline_parts_taken;
    /* What is going out: a header of some kind, then a payload, which may be the oldest job's. */
    struct encoded head;
    struct span head_left, payload_left;
    bool sending_job;
};

#endif
