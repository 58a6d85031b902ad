/* Codes the adaptive model's tokens with rANS.
 *
 * rANS decodes in the reverse order of encoding. The encoder therefore runs the model forwards and
 * notes each token's slots, then codes the notes backwards. Its words follow the page's raw bits,
 * and the decoder reads them from the page's end, so no length separates the two.
 *
 * The state has 63 bits and moves 32 at a time, so one refill serves both tokens of a run. */
#include "entropy/adaptive_model.h"
#include "entropy/run_parser.h"
#include "entropy/run_sink.h"

#define STATE_LOW ((uint64_t)1 << 31)

/* Both tokens at their least likely, and 38 raw bits. */
enum { CODED_BYTES_PER_RUN = 9 };

struct slots {
    uint16_t start;
    uint16_t count;
};

/* Lane 16 closes the last token's slots. */
union slot_table {
    word_lanes lanes;
    uint16_t starts[TOKENS + 1];
};

ALWAYS_INLINE struct slots note_token(union slot_table *table, struct prediction prediction,
                                      size_t token)
{
    table->lanes = token_starts(prediction);
    learn(prediction, token);
    return (struct slots){table->starts[token],
                          (uint16_t)(table->starts[token + 1] - table->starts[token])};
}

static void note_runs(const struct runs *runs, const struct page *page, struct model *model,
                      struct slots (*notes)[2], struct bit_writer *raw_bits)
{
    struct bit_writer writer = *raw_bits;
    struct page_history history = NO_HISTORY;
    union slot_table table = {.starts[TOKENS] = PROBABILITY_ONE};
    for (size_t run = 0; run < runs->count; run++) {
        const size_t symbol = page->data[runs->starts[run]];
        const uint32_t length = run_length(runs, run);
        const unsigned rank = runs->ranks[run];
        const unsigned length_token = length_token_of(&runs->tokens, length);
        const unsigned rank_token = runs->tokens.of_rank[rank];

        notes[run][0] = note_token(&table, predict_length(model, &history, symbol), length_token);
        const bool is_known = rank == RANK_LAST && page->counted;
        const bool may_echo = history.is_echoing && !is_known,
                   echoes = may_echo && rank == history.echo;
        if (UNLIKELY(is_known || echoes))
            notes[run][1] = (struct slots){0, PROBABILITY_ONE};
        else
            notes[run][1] =
                note_token(&table, predict_rank(model, &history, symbol, length_token), rank_token);
        remember_run(model, &history, symbol, length_token, rank_token);
        remember_rank(&history, rank);
        if (LIKELY(!may_echo)) {
            put_raw_bits(&writer, length, length_token, rank, rank_token);
            continue;
        }
        put_bits(&writer, length - length_bases[length_token], length_bits[length_token]);
        put_bits(&writer, echoes ? 1 : (rank - rank_bases[rank_token]) << 1,
                 echoes ? 1 : 1U + rank_bits[rank_token]);
    }
    *raw_bits = writer;
}

ALWAYS_INLINE uint64_t push_slots(uint64_t state, struct slots slots)
{
    return state + slots.start + state / slots.count * (uint64_t)(PROBABILITY_ONE - slots.count);
}

static uint8_t *code_notes(struct slots (*notes)[2], size_t count, uint8_t *out)
{
    uint64_t state = STATE_LOW;
    while (count-- > 0) {
        const struct slots length = notes[count][0], rank = notes[count][1];
        const size_t spill = state >> 33 >= (uint64_t)length.count * rank.count;
        store32(out, (uint32_t)state);
        out += 4 * spill;
        state >>= 32 * spill;
        state = push_slots(push_slots(state, rank), length);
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
    model_init(model);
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
    struct page_history history;
    uint64_t state;
    size_t bit_position;
    ptrdiff_t words_end; /* the unread words lie below this offset */
};

ALWAYS_INLINE unsigned decode_token(struct decoder *decoder, struct prediction prediction)
{
    union slot_table *table = &decoder->tables->slots;
    const unsigned slot = decoder->state & (PROBABILITY_ONE - 1);
    const word_lanes starts = token_starts(prediction);
    const size_t token = last_word_at_most(&starts, slot);
    table->lanes = starts;
    const uint64_t start = table->starts[token];
    decoder->state =
        (table->starts[token + 1] - start) * (decoder->state >> PROBABILITY_BITS) + slot - start;
    learn(prediction, token);
    return (unsigned)token;
}

/* Whether the raw bits and the words have not run into each other. */
ALWAYS_INLINE bool streams_apart(const struct decoder *decoder)
{
    return (ptrdiff_t)(decoder->bit_position >> 3) <= decoder->words_end;
}

ALWAYS_INLINE bool decode_run(struct decoder *decoder)
{
    struct decoder_tables *tables = decoder->tables;
    struct model *model = &tables->model;
    const size_t symbol = list_front(&decoder->sink.list);
    uint64_t raw = bits_at(tables->coded, decoder->bit_position);

    const unsigned length_token =
        decode_token(decoder, predict_length(model, &decoder->history, symbol));
    const unsigned length_width = length_bits[length_token];
    const uint32_t length = length_bases[length_token] + (uint32_t)low_bits(raw, length_width);

    raw >>= length_width;
    decoder->bit_position += length_width;

    unsigned rank_token = TOKEN_LAST;
    size_t rank = RANK_LAST;
    tables->sink.remaining[symbol] -= length;
    if (LIKELY(tables->sink.remaining[symbol] != 0) || !tables->counted) {
        bool echoes = false;
        if (UNLIKELY(decoder->history.is_echoing)) {
            echoes = raw & 1;
            raw >>= 1;
            decoder->bit_position++;
        }
        if (UNLIKELY(echoes)) {
            rank = decoder->history.echo;
            rank_token = rank_token_of(rank);
        } else {
            rank_token =
                decode_token(decoder, predict_rank(model, &decoder->history, symbol, length_token));
            rank = rank_bases[rank_token] + low_bits(raw, rank_bits[rank_token]);
            decoder->bit_position += rank_bits[rank_token];
        }
    }
    remember_run(model, &decoder->history, symbol, length_token, rank_token);
    remember_rank(&decoder->history, rank);

    const uint64_t refill = decoder->state < STATE_LOW;
    const uint64_t word = load32(tables->coded + decoder->words_end - 4);
    decoder->state = decoder->state << (32 * refill) | (word & -refill);
    decoder->words_end -= (ptrdiff_t)(4 * refill);

    if (UNLIKELY(!sink_put(&decoder->sink, length)))
        return false;
    sink_advance(&decoder->sink, rank);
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
    model_init(&tables->model);
    tables->slots.starts[TOKENS] = PROBABILITY_ONE;
    tables->coded = job->coded.data;
    tables->stop = job->page.data + job->wanted;
    tables->counted = job->page.counted;

    struct bit_reader reader = {.bytes = job->coded};
    *decoder = (struct decoder){.sink = sink_open(&tables->sink, &job->page, &reader),
                                .tables = tables,
                                .history = NO_HISTORY,
                                .words_end = (ptrdiff_t)(job->coded.size - sizeof(uint64_t))};
    decoder->bit_position = reader.position;
    decoder->state = load64(job->coded.data + decoder->words_end);
    return streams_apart(decoder) ? BWZ_OK : BWZ_CORRUPT;
}

static bwz_status finish_page(const struct decoder *started, struct page_decoding *job)
{
    struct decoder decoder = *started;
    while (wants_more(&decoder))
        if (UNLIKELY(!decode_run(&decoder)))
            return BWZ_CORRUPT;
    if (job->wanted < job->page.size)
        return BWZ_OK;
    if (decoder.state != STATE_LOW ||
        (ptrdiff_t)((decoder.bit_position + 7) >> 3) != decoder.words_end)
        return BWZ_CORRUPT;
    return sink_close(&decoder.tables->sink, &job->page);
}

/* A run is one long chain of dependent steps. Two pages give the CPU two chains to work on. */
static bwz_status decode_together(struct decoder decoders[2])
{
    struct decoder first = decoders[0], second = decoders[1];
    second.tables = first.tables + 1;
    while (wants_more(&first) && wants_more(&second))
        if (UNLIKELY(!decode_run(&first) || !decode_run(&second)))
            return BWZ_CORRUPT;
    decoders[0] = first;
    decoders[1] = second;
    return BWZ_OK;
}

static bwz_status decode(struct page_decoding *pages, size_t count, struct buffer *scratch)
{
    TRY(bwz_buffer_renew(scratch, count * sizeof(struct decoder_tables) + LANES));
    struct decoder_tables *tables = align_for_lanes(scratch->data);
    struct decoder decoders[2];
    for (size_t i = 0; i < count; i++)
        TRY(start_page(&decoders[i], &tables[i], &pages[i]));
    if (count == 2)
        TRY(decode_together(decoders));
    for (size_t i = 0; i < count; i++)
        TRY(finish_page(&decoders[i], &pages[i]));
    return BWZ_OK;
}

const struct page_coder KERNEL(bwz_adaptive_coder) = {encode, decode, 1 << 16, 2};
