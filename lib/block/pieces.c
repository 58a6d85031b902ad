#include "block/pieces.h"

#include <assert.h>

#include "base/check.h"
#include "base/cpu.h"

bwz_status bwz_piece_parse(struct piece_head *head, struct span bytes)
{
    struct byte_reader reader = {.bytes = {bytes.data, MIN(bytes.size, (size_t)PIECE_HEAD_MAX)}};
    const uint64_t first = read_varint(&reader), size = first / 2;
    const bool is_coded = first % 2;
    const uint64_t payload_size = is_coded ? read_varint(&reader) : size;
    const uint32_t check = first > 0 ? read32(&reader) : 0;
    if (reader.malformed || size >= PIECE_LIMIT ||
        (is_coded && payload_size >= size && !reader.exhausted))
        return BWZ_CORRUPT;
    if (reader.exhausted)
        return bytes.size < PIECE_HEAD_MAX ? BWZ_error_truncated : BWZ_CORRUPT;
    *head = (struct piece_head){reader.position, (size_t)size, (size_t)payload_size, check};
    return BWZ_OK;
}

/* ---- Starting ---- */

static const struct piece_kernel *kernel(void)
{
    return BEST_KERNEL(bwz_piece_kernel);
}

static struct piece_model *model_in(const struct buffer *memory)
{
    return align_for_tables(memory->data);
}

/* A whole huge page costs one fault, and not hundreds. */
#define MODEL_MEMORY (2 * MIB - BUFFER_MARGIN)
_Static_assert(sizeof(struct piece_model) + TABLE_ALIGNMENT <= MODEL_MEMORY, "the model fits");

static struct piece_text text_from(const struct piece_run *run, size_t start)
{
    return (struct piece_text){run->coder, run->history.data, start, run->history.size};
}

/* The first run to need a dictionary's model makes it, and leaves a copy for all others. */
static bwz_status prime(const struct piece_run *run, const struct dictionary *dictionary,
                        const struct piece_model **primed)
{
    struct primers *primers = dictionary->primers;
    struct buffer *memory = &primers->models[run->coder - PIECES_QUICK];
    bwz_status status = BWZ_OK;
    pthread_mutex_lock(&primers->lock);
    if (!memory->data && (status = bwz_buffer_reserve(memory, MODEL_MEMORY)) == BWZ_OK) {
        const struct piece_text text = text_from(run, HISTORY_START);
        kernel()->learn(memset(model_in(memory), 0, sizeof **primed), &text);
    }
    *primed = status == BWZ_OK ? model_in(memory) : NULL;
    pthread_mutex_unlock(&primers->lock);
    return status;
}

static bwz_status start_history(struct piece_run *run, struct span dictionary)
{
    static const uint8_t zeros[HISTORY_START];
    const size_t size = MIN(dictionary.size, (size_t)PRIMER_MAX);
    run->history.size = 0;
    run->primer_size = HISTORY_START + size;
    TRY(bwz_buffer_append(&run->history, (struct span){zeros, sizeof zeros}, 0));
    return size > 0
               ? bwz_buffer_append(&run->history,
                                   (struct span){dictionary.data + dictionary.size - size, size}, 0)
               : BWZ_OK;
}

/* Forgetting a byte touches seven places, and so is quicker than copying only for this many. */
enum { MOST_FORGOTTEN = 8192 };

bwz_status bwz_run_start(struct piece_run *run, const struct block_info *info,
                         uint32_t header_check, const struct dictionary *dictionary)
{
    TRY(require_dictionary(dictionary, info->content_check));
    dictionary = info->content_check ? dictionary : NULL;
    const bool can_forget = dictionary && run->primed_by == dictionary->hash &&
                            run->coder == info->payload_check &&
                            run_content(run).size <= MOST_FORGOTTEN;
    run->coder = (enum piece_coder)info->payload_check;
    run->check = header_check;
    run->primed_by = 0;
    TRY(bwz_buffer_reserve(&run->model, MODEL_MEMORY));
    struct piece_model *model = model_in(&run->model);
    const struct piece_text learned = text_from(run, run->primer_size);
    if (can_forget)
        run->history.size = run->primer_size;
    else
        TRY(start_history(run, dictionary ? dictionary->bytes : (struct span){0}));
    if (!dictionary) {
        memset(model, 0, sizeof *model);
        return BWZ_OK;
    }
    const struct piece_model *primed;
    TRY(prime(run, dictionary, &primed));
    if (can_forget)
        kernel()->forget(model, &learned, primed);
    else
        *model = *primed;
    run->primed_by = dictionary->hash;
    return BWZ_OK;
}

void bwz_run_free(struct piece_run *run)
{
    bwz_buffer_free(&run->model);
    bwz_buffer_free(&run->history);
}

/* ---- Pieces ---- */

static bwz_status grow_history(struct piece_run *run, size_t size, struct piece_text *text)
{
    struct buffer *history = &run->history;
    const size_t start = history->size;
    if (start + size > history->capacity)
        TRY(bwz_buffer_reserve(history, MIN(2 * (start + size), run->primer_size + RUN_MAX)));
    history->size += size;
    *text = text_from(run, start);
    return BWZ_OK;
}

static uint32_t next_check(const struct piece_run *run, struct span content, struct span payload)
{
    return check_of(payload, bwz_hash(content, run->check));
}

bwz_status bwz_run_encode(struct piece_run *run, struct span content, struct buffer *room,
                          struct span *coded)
{
    assert(content.size > 0 && content.size < PIECE_LIMIT &&
           run_content(run).size + content.size <= RUN_MAX);
    struct piece_text text;
    TRY(bwz_buffer_renew(room, PIECE_HEAD_MAX + round_up(content.size, 4 * KIB)));
    TRY(grow_history(run, content.size, &text));
    memcpy(text.history + text.start, content.data, content.size);
    uint8_t *const payload = room->data + PIECE_HEAD_MAX;
    size_t size = kernel()->encode(model_in(&run->model), &text, payload);
    const bool is_coded = size < content.size;
    if (!is_coded)
        memcpy(payload, content.data, size = content.size);
    run->check = next_check(run, content, (struct span){payload, size});

    uint8_t head[PIECE_HEAD_MAX], *next = store_varint(head, 2 * content.size + is_coded);
    next = store32(is_coded ? store_varint(next, size) : next, run->check);
    const size_t head_size = (size_t)(next - head);
    *coded = (struct span){memcpy(payload - head_size, head, head_size), head_size + size};
    return BWZ_OK;
}

bwz_status bwz_run_decode(struct piece_run *run, const struct piece_head *head,
                          struct buffer *payload)
{
    assert(head->content_size > 0 && payload->size == head->payload_size);
    struct piece_text text;
    if (run_content(run).size + head->content_size > RUN_MAX)
        return BWZ_CORRUPT;
    TRY(bwz_buffer_reserve(payload, payload->size));
    TRY(grow_history(run, head->content_size, &text));
    const struct span content = {text.history + text.start, head->content_size};
    if (payload->size < content.size) {
        kernel()->decode(model_in(&run->model), &text, payload->data, payload->size);
    } else {
        memcpy(text.history + text.start, payload->data, content.size);
        kernel()->learn(model_in(&run->model), &text);
    }
    if (check_matches(head->check, next_check(run, content, buffer_span(payload)))) {
        run->check = head->check;
        return BWZ_OK;
    }
    run->history.size = text.start;
    run->primed_by = 0; /* the model has learned what is no longer there to be forgotten */
    return BWZ_error_checksum_wrong;
}

bwz_status bwz_run_decode_all(struct piece_run *run, struct span payload, size_t *used)
{
    struct buffer piece = {0};
    struct piece_head head = {.content_size = 1};
    bwz_status status = BWZ_OK;
    for (*used = 0; status == BWZ_OK && head.content_size > 0 && *used < payload.size;) {
        const struct span rest = {payload.data + *used, payload.size - *used};
        piece.size = 0;
        status = bwz_piece_parse(&head, rest);
        if (status == BWZ_OK)
            status = head.payload_size > rest.size - head.size
                         ? BWZ_error_truncated
                         : bwz_buffer_append(
                               &piece, (struct span){rest.data + head.size, head.payload_size},
                               PIECE_LIMIT);
        if (status == BWZ_OK && head.content_size > 0)
            status = bwz_run_decode(run, &head, &piece);
        *used += status == BWZ_OK ? head.size + head.payload_size : 0;
    }
    bwz_buffer_free(&piece);
    return status;
}
