#include "file/appender.h"

#include <errno.h>
#include <sys/random.h>

void bwz_appender_resume(struct appender *appender, const BWZ_IO *io,
                         const struct store_state *state, const BWZ_Info *info)
{
    *appender = (struct appender){.io = io,
                                  .state = *state,
                                  .has_tail = info->ignoredSize > 0,
                                  .ledger = appender->ledger,
                                  .committed_size = info->contentSize};
}

void bwz_appender_free(struct appender *appender)
{
    bwz_buffer_free(&appender->ledger.entries);
}

void bwz_appender_start_body(struct appender *appender, const BWZ_IO *io,
                             const struct frame_header *header, uint64_t offset)
{
    *appender = (struct appender){
        .io = io,
        .state = {.header = *header, .end = header->encoded.size, .untouched = INT64_MAX},
        .origin = offset - header->encoded.size,
        .base_is_open = true,
        .ledger = appender->ledger,
    };
    bwz_ledger_start(&appender->ledger, header);
}

bwz_status bwz_new_store_header(struct frame_header *header)
{
    uint32_t id = 0;
    while (id == 0)
        if (getrandom(&id, sizeof id, 0) < 0 && errno != EINTR)
            return BWZ_error_io;
    *header = bwz_store_header(id);
    return BWZ_OK;
}

bwz_status bwz_append_cut_tail(struct appender *appender)
{
    if (!appender->has_tail)
        return BWZ_OK;
    /* The old records would be valid where they stand. Without the sync, a crash could mix them
     * with the new ones. */
    TRY(bwz_io_truncate(appender->io, appender->origin + appender->state.end));
    TRY(bwz_io_sync(appender->io));
    appender->has_tail = false;
    return BWZ_OK;
}

/* Copying a small payload costs less than a second call. */
static bwz_status write_joined(const BWZ_IO *io, const struct encoded *head, struct span payload,
                               uint64_t offset)
{
    uint8_t joined[ENCODED_MAX + 16 * KIB];
    const size_t taken = payload.size <= sizeof joined - head->size ? payload.size : 0;
    memcpy(joined, head->bytes, head->size);
    if (taken > 0)
        memcpy(joined + head->size, payload.data, taken);
    TRY(bwz_io_write(io, (struct span){joined, head->size + taken}, offset));
    return taken > 0 ? BWZ_OK : bwz_io_write(io, payload, offset + head->size);
}

static bwz_status put(struct appender *appender, const struct encoded *head, struct span payload)
{
    TRY(bwz_append_cut_tail(appender));
    const uint64_t offset = appender->origin + appender->state.end;
    const bwz_status status = write_joined(appender->io, head, payload, offset);
    if (status == BWZ_OK) {
        appender->state.end += head->size + payload.size;
        return BWZ_OK;
    }
    const int error = errno;
    appender->has_tail = true;
    bwz_append_cut_tail(appender);
    errno = error;
    return status;
}

static bwz_status open_base(struct appender *appender)
{
    if (appender->state.end > 0)
        return BWZ_OK;
    struct frame_header header;
    TRY(bwz_new_store_header(&header));
    TRY(put(appender, &header.encoded, (struct span){0}));
    bwz_appender_start_body(appender, appender->io, &header, header.encoded.size);
    return BWZ_OK;
}

static bwz_status put_index_if_due(struct appender *appender, bool ending)
{
    if (!bwz_ledger_needs_index(&appender->ledger, ending))
        return BWZ_OK;
    struct record index;
    const struct span payload = bwz_ledger_compose_index(&appender->ledger, &index);
    TRY(put(appender, &index.encoded, payload));
    bwz_ledger_note(&appender->ledger, &index);
    return BWZ_OK;
}

static bwz_status put_in_base(struct appender *appender, const struct block_info *block,
                              struct span payload, struct record *record)
{
    TRY(put_index_if_due(appender, false));
    *record = (struct record){.block = *block};
    TRY(bwz_ledger_compose_block(&appender->ledger, record));
    TRY(put(appender, &record->encoded, payload));
    bwz_ledger_note(&appender->ledger, record);
    return BWZ_OK;
}

static bwz_status extend_base(struct appender *appender, uint64_t content_size)
{
    if (content_size <= appender->ledger.content_size)
        return BWZ_OK;
    const struct block_info hole = {.kind = BLOCK_ZEROS,
                                    .content_size = content_size - appender->ledger.content_size};
    struct record record;
    return put_in_base(appender, &hole, (struct span){0}, &record);
}

static bwz_status end_base(struct appender *appender)
{
    if (!appender->base_is_open)
        return BWZ_OK;
    TRY(put_index_if_due(appender, true));
    struct trailer end;
    bwz_ledger_compose_end(&appender->ledger, &end);
    TRY(put(appender, &end.encoded, (struct span){0}));
    appender->base_is_open = false;
    appender->committed_size = appender->ledger.content_size;
    appender->state.log_start = appender->state.end;
    return BWZ_OK;
}

static bwz_status put_in_log(struct appender *appender, struct record *record, struct span payload)
{
    TRY(end_base(appender));
    record->position = appender->state.end;
    bwz_record_encode(record, appender->state.header.id);
    TRY(put(appender, &record->encoded, payload));

    const uint64_t start = record->content_offset, end = start + record->block.content_size;
    const bool is_first = appender->touched_start == appender->touched_end;
    appender->touched_start = is_first ? start : MIN(appender->touched_start, start);
    appender->touched_end = is_first ? end : MAX(appender->touched_end, end);
    appender->state.untouched = MIN(appender->state.untouched, start);
    appender->update_count++;
    return BWZ_OK;
}

bwz_status bwz_append_block(struct appender *appender, uint64_t offset,
                            const struct block_info *block, struct span payload,
                            struct block_place *place)
{
    TRY(open_base(appender));
    struct record record = {.is_update = true, .content_offset = offset, .block = *block};
    if (appender->base_is_open && offset >= appender->ledger.content_size) {
        TRY(extend_base(appender, offset));
        TRY(put_in_base(appender, block, payload, &record));
    } else {
        TRY(put_in_log(appender, &record, payload));
    }
    *place = place_of(&record, appender->origin + appender->state.end - record_size(&record),
                      appender->state.header.id);
    return BWZ_OK;
}

static bwz_status put_commit(struct appender *appender, uint64_t content_size)
{
    struct store_state *state = &appender->state;
    const uint64_t position = state->end;
    state->untouched = MIN(state->untouched, content_size);
    struct trailer commit = {
        .type = TRAILER_COMMIT,
        .commit = {
            .content_size = content_size,
            .log_start = state->log_start,
            .unsynced = position - state->durable,
            .previous_distance = state->last_commit ? position - state->last_commit : 0,
            .previous_length = state->last_commit_size,
            .touched_start = appender->touched_start,
            .touched_size = appender->touched_end - appender->touched_start,
            .untouched = state->untouched,
        }};
    bwz_trailer_encode(&commit, update_seed(&state->header, position));
    TRY(put(appender, &commit.encoded, (struct span){0}));
    state->last_commit = position;
    state->last_commit_size = commit.encoded.size;
    appender->committed_size = content_size;
    appender->touched_start = appender->touched_end = 0;
    appender->update_count++;
    return BWZ_OK;
}

bwz_status bwz_append_commit(struct appender *appender, uint64_t content_size)
{
    if (content_size > 0)
        TRY(open_base(appender));
    if (appender->base_is_open)
        TRY(extend_base(appender, content_size));
    TRY(end_base(appender));
    const bool changed = appender->touched_start != appender->touched_end ||
                         appender->committed_size != content_size;
    return changed ? put_commit(appender, content_size) : BWZ_OK;
}

bwz_status bwz_append_sync(struct appender *appender)
{
    struct store_state *state = &appender->state;
    TRY(bwz_io_sync(appender->io));
    const bool is_noted = state->last_commit <= state->durable;
    if (state->last_commit == 0 || is_noted)
        return BWZ_OK;
    /* The data is safe whether or not this second commit gets out. With it, a fault in that data
     * is known to be damage, and is reported instead of rolled back. */
    state->durable = state->end;
    put_commit(appender, appender->committed_size);
    return BWZ_OK;
}

void bwz_append_undo(struct appender *appender, const struct appender *before)
{
    const int error = errno;
    const bool has_tail = appender->has_tail || appender->state.end != before->state.end;
    const struct ledger ledger = appender->ledger; /* its memory may have moved */
    *appender = *before;
    appender->ledger = ledger;
    appender->has_tail = has_tail;
    bwz_append_cut_tail(appender);
    errno = error;
}

void bwz_append_abandon(struct appender *appender)
{
    struct store_state *state = &appender->state;
    if (appender->base_is_open) {
        end_base(appender);
    } else if (appender->touched_start != appender->touched_end) {
        state->end =
            state->last_commit ? state->last_commit + state->last_commit_size : state->log_start;
        appender->has_tail = true;
        bwz_append_cut_tail(appender);
    }
}
