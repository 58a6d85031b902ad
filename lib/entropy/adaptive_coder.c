/* Codes the adaptive model's tokens with rANS.
 *
 * rANS decodes in the reverse order of encoding. The encoder therefore runs the model forwards and
 * notes each token's slots, then codes the notes backwards. Its words follow the page's raw bits,
 * and the decoder reads them from the page's end, so no length separates the two.
 *
 * The state has 63 bits and moves 32 at a time, so one refill serves both tokens of a run. */
#include <assert.h>

#include "entropy/adaptive_model.h"
#include "entropy/reciprocals.h"
#include "entropy/run_parser.h"
#include "entropy/run_sink.h"

#define STATE_LOW ((uint64_t)1 << 31)

/* Both tokens at their least likely, and 38 raw bits. */
enum { CODED_BYTES_PER_RUN = 9 };

enum { RUNS_WORTH_A_TABLE = 1 << 13 };

struct slots {
    uint16_t start, end;
};

ALWAYS_INLINE uint64_t slot_count(struct slots slots)
{
    return (uint64_t)slots.end - slots.start;
}

/* Lane 16 closes the last token's slots. */
union slot_table {
    word_lanes lanes;
    uint16_t starts[TOKENS + 1];
};

ALWAYS_INLINE struct slots note_token(union slot_table *table, struct prediction prediction,
                                      const struct token_effects *effects, size_t token)
{
    table->lanes = token_starts(prediction);
    learn(prediction, effects + token);
    return (struct slots){table->starts[token], table->starts[token + 1]};
}

static void note_runs(const struct runs *runs, const struct page *page, struct model *model,
                      struct slots (*notes)[2], struct bit_writer *raw_bits)
{
    struct bit_writer writer = *raw_bits;
    union slot_table table = {.starts[TOKENS] = PROBABILITY_ONE};
    const uint8_t *data = page->data, *ranks = runs->ranks;
    const uint32_t *starts = runs->starts;
    const struct token_tables tokens = runs->tokens;
    uint32_t history = 0;
    for (size_t run = 0, count = runs->count; run < count; run++) {
        const size_t symbol = data[starts[run]];
        const uint32_t length = starts[run + 1] - starts[run], rank = ranks[run];
        const size_t length_token = length_token_of(&tokens, length),
                     rank_token = tokens.of_rank[rank];
        const struct token_effects *of_length = &model->of_length[length_token],
                                   *of_rank = &model->of_rank[rank_token];
        const uint32_t contexts = contexts_of(model, history, symbol);
        history = remember_run(model, history, symbol, of_length, of_rank);
        notes[run][0] = note_token(&table, predict_length(model, contexts, symbol),
                                   model->of_length, length_token);

        uint64_t rank_raw = rank - of_rank->base;
        unsigned rank_width = of_rank->raw_width;
        bool has_token = LIKELY(rank != RANK_LAST) || !page->counted;
        if (UNLIKELY(run >= 2 && is_echoing(ranks[run - 1], ranks[run - 2])) && has_token) {
            has_token = rank != ranks[run - 1];
            rank_raw = has_token ? rank_raw << 1 : 1;
            rank_width = has_token ? rank_width + 1 : 1;
        }
        notes[run][1] = LIKELY(has_token)
                            ? note_token(&table, predict_rank(model, contexts, symbol, of_length),
                                         model->of_rank, rank_token)
                            : (struct slots){0, PROBABILITY_ONE};
        put_bits(&writer, (length - of_length->base) | rank_raw << of_length->raw_width,
                 of_length->raw_width + rank_width);
    }
    *raw_bits = writer;
}

/* `reciprocals` may be NULL. */
ALWAYS_INLINE uint64_t push_slots(uint64_t state, struct slots slots, const uint64_t *reciprocals)
{
    const uint64_t count = slot_count(slots);
    assert(count >= 1 && count <= PROBABILITY_ONE);
    const uint64_t quotient =
        reciprocals ? divide_by_table(reciprocals, state, count) : state / count;
    return state + slots.start + quotient * (PROBABILITY_ONE - count);
}

static uint8_t *code_notes(struct slots (*notes)[2], size_t count, uint8_t *out)
{
    const uint64_t *reciprocals = count >= RUNS_WORTH_A_TABLE ? bwz_reciprocals() : NULL;
    uint64_t state = STATE_LOW;
    while (count-- > 0) {
        const struct slots length = notes[count][0], rank = notes[count][1];
        const uint64_t highest = (slot_count(length) * slot_count(rank) << 33) - 1;
        /* 32 if the state is higher, from the sign of the difference. */
        const uint64_t spilled_bits = (highest - state) >> 58 & 32;
        store32(out, (uint32_t)state);
        out += spilled_bits / 8;
        state >>= spilled_bits;
        state = push_slots(push_slots(state, rank, reciprocals), length, reciprocals);
    }
    return store64(out, state);
}

static bwz_status encode(struct page *page, struct buffer *scratch, struct span *coded)
{
    struct runs runs;
    TRY(KERNEL(bwz_parse_runs)(&runs, page, sizeof(struct model) + ORDER_BOUND + 16,
                               2 * sizeof(struct slots) + CODED_BYTES_PER_RUN, scratch));
    struct model *model = (void *)runs.spare;
    struct slots(*notes)[2] = (void *)(model + 1);
    uint8_t *out = (void *)(notes + runs.count);

    struct bit_writer writer = {.next = out};
    bwz_put_order(&writer, page, runs.order);
    bwz_model_init(model);
    note_runs(&runs, page, model, notes, &writer);
    *coded =
        (struct span){out, (size_t)(code_notes(notes, runs.count, finish_bits(&writer)) - out)};
    return BWZ_OK;
}

struct decoder_tables {
    struct model model;
    union slot_table slots;
    struct sink_tables sink;
    const uint8_t *coded;
    const uint8_t *stop; /* of the output that is wanted */
    bool counted;
};

struct decoder {
    struct run_sink sink;
    struct decoder_tables *tables;
    uint64_t state;
    size_t bit_position;
    const uint8_t *words_end; /* the unread words lie before it */
    uint32_t history;
    uint32_t ranks[2]; /* the last, and the one before */
};

ALWAYS_INLINE const struct token_effects *decode_token(struct decoder *decoder,
                                                       struct prediction prediction,
                                                       const struct token_effects *effects)
{
    union slot_table *table = &decoder->tables->slots;
    const unsigned slot = decoder->state & (PROBABILITY_ONE - 1);
    const word_lanes starts = token_starts(prediction);
    table->lanes = starts;
    /* By offsets in bytes, which is what the vector comparison gives. */
    const size_t offset = first_word_above(&starts, slot);
    const uint16_t *end = (const void *)((const uint8_t *)table->starts + offset);
    const struct token_effects *token =
        (const void *)((const uint8_t *)effects + offset * (sizeof *effects / sizeof *end));
    decoder->state =
        ((uint64_t)end[0] - end[-1]) * (decoder->state >> PROBABILITY_BITS) + slot - end[-1];
    learn(prediction, token - 1);
    return token - 1;
}

/* Whether the raw bits and the words have not run into each other. */
ALWAYS_INLINE bool streams_apart(const struct decoder *decoder)
{
    return decoder->tables->coded + (decoder->bit_position >> 3) <= decoder->words_end;
}

/* A run is decoded in three steps, so that pages can take turns at each. */
struct run {
    size_t symbol;
    uint32_t contexts;
    const struct token_effects *of_length, *of_rank;
    uint32_t length, rank;
};

ALWAYS_INLINE uint32_t take_raw_bits(struct decoder *decoder, unsigned width)
{
    const uint64_t bits = bits_at(decoder->tables->coded, decoder->bit_position);
    decoder->bit_position += width;
    return (uint32_t)low_bits(bits, width);
}

ALWAYS_INLINE struct run decode_length(struct decoder *decoder)
{
    struct model *model = &decoder->tables->model;
    struct run run = {.symbol = list_front(&decoder->sink.list)};
    run.contexts = contexts_of(model, decoder->history, run.symbol);
    run.of_length =
        decode_token(decoder, predict_length(model, run.contexts, run.symbol), model->of_length);
    return run;
}

ALWAYS_INLINE void decode_rank(struct decoder *decoder, struct run *run)
{
    struct decoder_tables *tables = decoder->tables;
    struct model *model = &tables->model;
    run->length = run->of_length->base + take_raw_bits(decoder, run->of_length->raw_width);
    tables->sink.remaining[run->symbol] -= run->length;
    if (UNLIKELY(tables->sink.remaining[run->symbol] == 0) && tables->counted) {
        run->of_rank = &model->of_rank[TOKEN_LAST];
        run->rank = RANK_LAST;
    } else if (UNLIKELY(is_echoing(decoder->ranks[0], decoder->ranks[1])) &&
               take_raw_bits(decoder, 1)) {
        run->rank = decoder->ranks[0];
        run->of_rank = &model->of_rank[rank_token_of(run->rank)];
    } else {
        run->of_rank =
            decode_token(decoder, predict_rank(model, run->contexts, run->symbol, run->of_length),
                         model->of_rank);
        run->rank = run->of_rank->base + take_raw_bits(decoder, run->of_rank->raw_width);
    }
}

ALWAYS_INLINE bool finish_run(struct decoder *decoder, const struct run *run)
{
    if (UNLIKELY(!sink_put(&decoder->sink, run->length)))
        return false;
    sink_advance(&decoder->sink, run->rank);
    decoder->history = remember_run(&decoder->tables->model, decoder->history, run->symbol,
                                    run->of_length, run->of_rank);
    decoder->ranks[1] = decoder->ranks[0];
    decoder->ranks[0] = run->rank;

    const uint64_t refill = -(uint64_t)(decoder->state < STATE_LOW);
    decoder->state = decoder->state << (refill & 32) | (load32(decoder->words_end - 4) & refill);
    decoder->words_end -= refill & 4;
    return streams_apart(decoder);
}

ALWAYS_INLINE bool wants_more(const struct decoder *decoder)
{
    return decoder->sink.next < decoder->tables->stop;
}

static bwz_status start_page(struct decoder *decoder, struct decoder_tables *tables,
                             const struct page_decoding *job)
{
    if (job->coded.size < sizeof(uint64_t))
        return BWZ_CORRUPT;
    bwz_model_init(&tables->model);
    tables->slots.starts[TOKENS] = PROBABILITY_ONE;
    tables->coded = job->coded.data;
    tables->stop = job->page.data + job->wanted;
    tables->counted = job->page.counted;

    struct bit_reader reader = {.bytes = job->coded};
    *decoder = (struct decoder){.sink = sink_open(&tables->sink, &job->page, &reader),
                                .tables = tables,

                                .words_end = job->coded.data + job->coded.size - sizeof(uint64_t)};
    decoder->bit_position = reader.position;
    decoder->state = load64(decoder->words_end);
    return !bits_overrun(&reader) && streams_apart(decoder) ? BWZ_OK : BWZ_CORRUPT;
}

static bwz_status finish_page(const struct decoder *started, struct page_decoding *job)
{
    struct decoder decoder = *started;
    while (wants_more(&decoder)) {
        struct run run = decode_length(&decoder);
        decode_rank(&decoder, &run);
        if (UNLIKELY(!finish_run(&decoder, &run)))
            return BWZ_CORRUPT;
    }
    if (job->wanted < job->page.size)
        return BWZ_OK;
    if (decoder.state != STATE_LOW ||
        job->coded.data + ((decoder.bit_position + 7) >> 3) != decoder.words_end)
        return BWZ_CORRUPT;
    return sink_close(&decoder.tables->sink, &job->page);
}

/* A run is one long chain of dependent steps. Several pages give the CPU as many chains to work on,
 * until the first of them ends. */
ALWAYS_INLINE bwz_status decode_together(struct decoder *given, size_t count)
{
    struct decoder decoders[MOST_PAGES_AT_ONCE];
    struct run runs[MOST_PAGES_AT_ONCE];
    bool goes_on = true;
    FOR_EACH_PAGE (i, count) {
        decoders[i] = given[i];
        decoders[i].tables = given->tables + i;
        goes_on &= wants_more(&decoders[i]);
    }
    while (goes_on) {
        FOR_EACH_PAGE (i, count)
            runs[i] = decode_length(&decoders[i]);
        FOR_EACH_PAGE (i, count)
            decode_rank(&decoders[i], &runs[i]);
        FOR_EACH_PAGE (i, count) {
            if (UNLIKELY(!finish_run(&decoders[i], &runs[i])))
                return BWZ_CORRUPT;
            goes_on &= wants_more(&decoders[i]);
        }
    }
    FOR_EACH_PAGE (i, count)
        given[i] = decoders[i];
    return BWZ_OK;
}

static bwz_status decode(struct page_decoding *pages, size_t count, struct buffer *scratch)
{
    assert(count <= MOST_PAGES_AT_ONCE);
    TRY(bwz_buffer_renew(scratch, count * sizeof(struct decoder_tables) + TABLE_ALIGNMENT));
    struct decoder_tables *tables = align_for_tables(scratch->data);
    struct decoder decoders[MOST_PAGES_AT_ONCE];
    for (size_t i = 0; i < count; i++)
        TRY(start_page(&decoders[i], &tables[i], &pages[i]));
    if (count == MOST_PAGES_AT_ONCE)
        TRY(decode_together(decoders, MOST_PAGES_AT_ONCE));
    for (size_t i = 0; i + 1 < count; i += 2)
        TRY(decode_together(decoders + i, 2));
    for (size_t i = 0; i < count; i++)
        TRY(finish_page(&decoders[i], &pages[i]));
    return BWZ_OK;
}

const struct page_coder KERNEL(bwz_adaptive_coder) = {encode, decode, 1 << 16, 1 << 15,
                                                      MOST_PAGES_AT_ONCE};
