/* Adding records to a store file. While blocks arrive in order they form its base frame; the first
 * commit, or the first block out of order, ends that frame, and all else goes to the log.
 *
 * A call that fails leaves the file as it was, or with whole records that no commit covers yet. */
#ifndef BWZ_FILE_APPENDER_H
#define BWZ_FILE_APPENDER_H

#include <bwz/reader.h>

#include "frame/ledger.h"
#include "frame/survey.h"

struct appender {
    const BWZ_IO *io;
    struct store_state state;
    uint64_t origin;   /* the frame's offset in the file; not 0 for a compaction's */
    bool has_tail;     /* bytes after state.end must go before anything is added */
    bool base_is_open; /* then `ledger` is in use */
    struct ledger ledger;
    uint64_t committed_size;
    uint64_t touched_start, touched_end; /* by the log since its last commit; equal if nothing is */
    uint64_t update_count;               /* added by this appender */
};

/* Takes over a surveyed file. The appender is zeroed or was used before; free it last. */
void bwz_appender_resume(struct appender *appender, const BWZ_IO *io,
                         const struct store_state *state, const BWZ_Info *info);
void bwz_appender_free(struct appender *appender);

/* Starts a frame whose records begin at `offset`. Its header is not written. */
void bwz_appender_start_body(struct appender *appender, const BWZ_IO *io,
                             const struct frame_header *header, uint64_t offset);

/* A header with a new random id. */
bwz_status bwz_new_store_header(struct frame_header *header);

static inline bool appender_is_logging(const struct appender *appender)
{
    return appender->state.end > 0 && !appender->base_is_open;
}

bwz_status bwz_append_block(struct appender *appender, uint64_t offset,
                            const struct block_info *block, struct span payload,
                            struct block_place *place);

/* Whatever lay beyond `content_size` must have been overwritten with zeros. */
bwz_status bwz_append_commit(struct appender *appender, uint64_t content_size);

/* Syncs what has been committed, and notes that in the log. */
bwz_status bwz_append_sync(struct appender *appender);

/* Takes back all that was appended since `before`, a copy from when no base was open. Keeps errno.
 */
void bwz_append_undo(struct appender *appender, const struct appender *before);

/* Gives up the blocks that no commit covers, as far as that frees space. */
void bwz_append_abandon(struct appender *appender);

/* Cuts off what follows state.end. */
bwz_status bwz_append_cut_tail(struct appender *appender);

#endif
