/* A store file's history, as far as it can be trusted: which blocks count, in what order, and what
 * has been lost. This is where a crash is told from damage.
 *
 * Each commit says how much of the file was on disk when it was written. A fault before that point
 * is damage, and the bytes concerned are lost. A fault after it is a write that a crash cut short,
 * and the file ends at the last commit before the fault. */
#ifndef BWZ_FRAME_SURVEY_H
#define BWZ_FRAME_SURVEY_H

#include "frame/walk.h"

/* What a writer needs in order to go on. */
struct store_state {
    struct frame_header header;
    uint64_t end;       /* of what counts; 0 if not even the header does */
    uint64_t log_start; /* equals `end` while there is no log */
    uint64_t durable;
    uint64_t last_commit, last_commit_size; /* 0 if there is none */
    uint64_t untouched;                     /* as in a commit */
    uint64_t move_start, move_size;         /* of a compaction's frame, if it is yet to be moved */
};

/* Told of the history in order; a later call overrides an earlier one. */
struct survey_visitor {
    void *context;
    bwz_status (*block)(void *context, uint64_t offset, const struct block_place *place,
                        bool is_update);
    /* The range is lost, or else it is a hole. */
    bwz_status (*clear)(void *context, uint64_t start, uint64_t end, bool is_lost);
};

struct survey {
    struct store_state state;
    uint64_t content_size;
    uint64_t update_count;
    bool is_unfinished;
    bool is_damaged;
};

/* An empty file is a store file with no content. */
bwz_status bwz_survey(struct window *window, const struct survey_visitor *visitor,
                      struct survey *survey);

/* The content's size from the file's two ends. A data error means that it takes a survey. */
bwz_status bwz_survey_ends(struct window *window, uint64_t *content_size);

#endif
