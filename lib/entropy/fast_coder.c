/* The fast coder: one Huffman code for a run's two tokens together, so that a run costs one table
 * look-up. Each page brings eight codes, and the recent runs choose among them: quiet stretches
 * have small ranks and long runs, busy ones the opposite. */
#include "entropy/huffman.h"
#include "entropy/run_parser.h"
#include "entropy/run_sink.h"

enum {
    CONTEXTS = 8,
    HEAT_PER_ACTIVITY = 5, /* the most that keeps the heat below 8 * CONTEXTS */
    TABLE_SIZE = 1 << HUFFMAN_MAX_BITS,
    CODED_BYTES_PER_RUN = 6, /* the longest code, and 37 raw bits */
};

ALWAYS_INLINE unsigned join_tokens(unsigned rank_token, unsigned length_token)
{
    return rank_token * TOKENS + length_token;
}

/* How busy a run is, from 0 to 3. */
static inline unsigned activity_of(unsigned token)
{
    const unsigned rank_token = token / TOKENS, length_token = token % TOKENS;
    if (rank_token == 0 || length_token >= 6)
        return 0;
    return rank_token < 3 ? 1 : rank_token < 9 ? 2 : 3;
}

/* A moving sum of activities, below 64. */
ALWAYS_INLINE size_t next_heat(size_t heat, size_t activity)
{
    return heat - ((heat + 3) >> 2) + HEAT_PER_ACTIVITY * activity;
}

ALWAYS_INLINE size_t context_of(size_t heat)
{
    return heat >> 3;
}

struct encoder_tables {
    /* Frequencies at first; then each code, shifted left by 8, above its length. */
    uint32_t entries[CONTEXTS * HUFFMAN_VALUES];
};

/* Notes each run's place in the tables, and counts the visits. */
static void classify_runs(const struct runs *runs, uint16_t *places, uint32_t *frequencies)
{
    uint8_t activities[HUFFMAN_VALUES];
    for (unsigned token = 0; token < HUFFMAN_VALUES; token++)
        activities[token] = (uint8_t)activity_of(token);
    size_t heat = 0;
    for (size_t run = 0; run < runs->count; run++) {
        const unsigned token = join_tokens(runs->tokens.of_rank[runs->ranks[run]],
                                           length_token_of(&runs->tokens, run_length(runs, run)));
        const size_t place = context_of(heat) * HUFFMAN_VALUES + token;
        places[run] = (uint16_t)place;
        frequencies[place]++;
        heat = next_heat(heat, activities[token]);
    }
}

static void put_code(struct bit_writer *writer, uint32_t entries[HUFFMAN_VALUES])
{
    uint8_t lengths[HUFFMAN_VALUES];
    uint16_t codes[HUFFMAN_VALUES];
    bwz_huffman_lengths(entries, lengths);
    bwz_huffman_codes(lengths, codes);
    bwz_put_code_lengths(writer, lengths);
    for (unsigned token = 0; token < HUFFMAN_VALUES; token++)
        entries[token] = (uint32_t)codes[token] << 8 | lengths[token];
}

static uint8_t *put_runs(struct bit_writer writer, const struct runs *runs, const uint16_t *places,
                         const uint32_t *entries)
{
    for (size_t run = 0; run < runs->count; run++) {
        const unsigned place = places[run];
        put_bits(&writer, entries[place] >> 8, entries[place] & 255);
        put_raw_bits(&writer, run_length(runs, run), place % TOKENS, runs->ranks[run],
                     place / TOKENS % TOKENS);
    }
    return finish_bits(&writer);
}

static bwz_status encode(struct page *page, struct buffer *scratch, struct span *coded)
{
    struct runs runs;
    const size_t fixed =
        sizeof(struct encoder_tables) + ORDER_BOUND + (size_t)CONTEXTS * HUFFMAN_LENGTHS_BOUND;
    TRY(KERNEL(bwz_parse_runs)(&runs, page, fixed, sizeof(uint16_t) + CODED_BYTES_PER_RUN,
                               scratch));
    struct encoder_tables *tables = (void *)runs.spare;
    uint16_t *places = (void *)(tables + 1);
    uint8_t *out = (void *)(places + runs.count);

    memset(tables, 0, sizeof *tables);
    classify_runs(&runs, places, tables->entries);
    struct bit_writer writer = {.next = out};
    bwz_put_order(&writer, page, runs.order);
    for (size_t context = 0; context < CONTEXTS; context++)
        put_code(&writer, tables->entries + context * HUFFMAN_VALUES);
    *coded = (struct span){out, (size_t)(put_runs(writer, &runs, places, tables->entries) - out)};
    return BWZ_OK;
}

struct token_facts {
    uint16_t length_base;
    uint8_t length_width;
    uint8_t rank_base;
    uint8_t rank_width;
    uint8_t raw_width;
    uint16_t padding; /* a size of eight indexes in one step */
};

/* An entry has all that the next look-up waits for: the run's size in bits, raw ones included, in
 * its low six bits, and its activity in the next two. The token is above them. 0 is no code. */
struct decoder_tables {
    uint16_t entries[CONTEXTS][TABLE_SIZE];
    struct token_facts facts[HUFFMAN_VALUES];
    struct sink_tables sink;
    const uint8_t *coded, *stop; /* of the output that is wanted */
    size_t bit_count;
};

static void fill_facts(struct token_facts facts[HUFFMAN_VALUES])
{
    for (unsigned token = 0; token < HUFFMAN_VALUES; token++) {
        const unsigned rank = token / TOKENS, length = token % TOKENS;
        facts[token] = (struct token_facts){
            .length_base = length_bases[length],
            .length_width = length_bits[length],
            .rank_base = rank_bases[rank],
            .rank_width = rank_bits[rank],
            .raw_width = (uint8_t)(length_bits[length] + rank_bits[rank]),
        };
    }
}

static bool get_code(struct bit_reader *reader, const struct token_facts *facts,
                     uint16_t entries[TABLE_SIZE])
{
    uint8_t lengths[HUFFMAN_VALUES];
    uint16_t codes[HUFFMAN_VALUES];
    if (!bwz_get_code_lengths(reader, lengths) || !bwz_huffman_codes(lengths, codes))
        return false;
    memset(entries, 0, TABLE_SIZE * sizeof entries[0]);
    for (unsigned token = 0; token < HUFFMAN_VALUES; token++) {
        if (lengths[token] == 0)
            continue;
        const unsigned width = (unsigned)lengths[token] + facts[token].raw_width;
        const uint16_t entry = (uint16_t)(token << 8 | activity_of(token) << 6 | width);
        for (size_t bits = codes[token]; bits < TABLE_SIZE; bits += (size_t)1 << lengths[token])
            entries[bits] = entry;
    }
    return true;
}

struct decoder {
    struct run_sink sink;
    size_t position, heat;
    /* The next code comes from the bits left over, so that the look-up need not wait for a load. */
    uint64_t ahead;
};

static bwz_status start_page(struct decoder *decoder, struct decoder_tables *tables,
                             const struct page_decoding *job)
{
    struct bit_reader reader = {.bytes = job->coded};
    const struct run_sink sink = sink_open(&tables->sink, &job->page, &reader);
    fill_facts(tables->facts);
    for (size_t context = 0; context < CONTEXTS; context++)
        if (!get_code(&reader, tables->facts, tables->entries[context]))
            return BWZ_CORRUPT;
    tables->coded = job->coded.data;
    tables->stop = job->page.data + job->wanted;
    tables->bit_count = job->coded.size * 8;
    *decoder = (struct decoder){sink, reader.position, 0, peek_bits(&reader)};
    return BWZ_OK;
}

ALWAYS_INLINE bool decode_run(struct decoder *decoder, struct decoder_tables *tables)
{
    const size_t entry =
        tables->entries[context_of(decoder->heat)][decoder->ahead & (TABLE_SIZE - 1)];
    if (UNLIKELY(entry == 0 || decoder->position > tables->bit_count))
        return false;
    const uint64_t bits = bits_at(tables->coded, decoder->position);
    const unsigned width = entry & 63;
    decoder->position += width;
    decoder->ahead = bits >> width;
    if (UNLIKELY(width > BITS_AT_ONCE - HUFFMAN_MAX_BITS))
        decoder->ahead = bits_at(tables->coded, decoder->position);
    decoder->heat = next_heat(decoder->heat, entry >> 6 & 3);

    const struct token_facts *facts = &tables->facts[entry >> 8];
    const uint64_t raw = bits >> (width - facts->raw_width);
    const uint32_t length = facts->length_base + (uint32_t)low_bits(raw, facts->length_width);
    tables->sink.remaining[list_front(&decoder->sink.list)] -= length;
    if (UNLIKELY(!sink_put(&decoder->sink, length)))
        return false;
    sink_advance(&decoder->sink,
                 facts->rank_base + low_bits(raw >> facts->length_width, facts->rank_width));
    return true;
}

/* Each look-up waits for the one before. Two pages give the CPU two such chains to work on. */
static bwz_status decode_together(struct decoder *decoders, struct decoder_tables *tables)
{
    struct decoder first = decoders[0], second = decoders[1];
    while (first.sink.next < tables[0].stop && second.sink.next < tables[1].stop)
        if (UNLIKELY(!decode_run(&first, &tables[0]) || !decode_run(&second, &tables[1])))
            return BWZ_CORRUPT;
    decoders[0] = first;
    decoders[1] = second;
    return BWZ_OK;
}

static bwz_status finish_page(struct decoder decoder, struct decoder_tables *tables,
                              struct page_decoding *job)
{
    while (decoder.sink.next < tables->stop)
        if (UNLIKELY(!decode_run(&decoder, tables)))
            return BWZ_CORRUPT;
    if (job->wanted < job->page.size)
        return BWZ_OK;
    return (decoder.position + 7) >> 3 == job->coded.size ? sink_close(&tables->sink, &job->page)
                                                          : BWZ_CORRUPT;
}

static bwz_status decode(struct page_decoding *pages, size_t count, struct buffer *scratch)
{
    TRY(bwz_buffer_renew(scratch, count * sizeof(struct decoder_tables)));
    struct decoder_tables *tables = (void *)scratch->data;
    struct decoder decoders[2];
    for (size_t i = 0; i < count; i++)
        TRY(start_page(&decoders[i], &tables[i], &pages[i]));
    if (count == 2)
        TRY(decode_together(decoders, tables));
    for (size_t i = 0; i < count; i++)
        TRY(finish_page(decoders[i], &tables[i], &pages[i]));
    return BWZ_OK;
}

const struct page_coder KERNEL(bwz_fast_coder) = {encode, decode, 1 << 17, 1 << 17, 2};
