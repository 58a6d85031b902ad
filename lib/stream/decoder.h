/* The decompression context, shared by its parameter calls and its state machine. */
#ifndef BWZ_STREAM_DECODER_H
#define BWZ_STREAM_DECODER_H

#include "base/check.h"
#include "block/copies/history.h"
#include "block/pieces.h"
#include "frame/ledger.h"
#include "stream/buffers.h"
#include "stream/dictionaries.h"
#include "stream/parameters.h"
#include "stream/pipeline.h"
#include "tar/follower.h"

enum decoder_state {
    /* These take input. */
    DECODER_FRAME_HEADER,
    DECODER_RECORD_HEADER,
    DECODER_PAYLOAD,
    DECODER_INDEX,
    DECODER_SKIPPING,
    /* These first deliver all blocks before them. */
    DECODER_FLUSH_POINT,
    DECODER_FRAME_END,
    DECODER_FAILING,
    /* Until a reset. */
    DECODER_FAILED,
};

enum previous_frame { NO_FRAME, PLAIN_FRAME, STORE_FRAME };

/* The outline that a frame states, to be compared with that of its content. */
struct stated_outline {
    struct outline_history history;
    struct outline_digest digest;
    bool is_damaged;
};

struct BWZ_DCtx_s {
    struct decoder_parameters parameters;
    struct dictionary_slot dictionary;
    const struct dictionary *frame_dictionary;
    bool is_one_shot; /* then the room for the output bounds the memory */
    struct history history;
    struct running_check *segment_check;
    enum decoder_state state;
    bwz_status error;
    enum previous_frame previous_frame;
    struct pipeline pipeline;
    struct ledger ledger;
    struct follower follower;
    struct stated_outline outline;
    struct encoded gathered; /* the start of a header that has not all arrived */
    struct record record;    /* whose payload is arriving */
    struct piece_run run;
    struct record
        run_record; /* as the encoder's. Inside a run, `record` has the sizes of a piece */
    struct piece_head piece;
    uint64_t skip_left;     /* of a skippable frame */
    struct span index_left; /* what the rest of an index's payload must be */
    uint64_t delivered;     /* of the oldest job's content */
    /* A byte that has been parsed but was left unconsumed, so that the caller calls again. */
    bool holds_byte;
};

#endif
