/* A quality is a choice (entropy/choice.h) among the 15 commonest values and an escape, after which
 * the next 15 are offered. What predicts it is the values just before, how the read has gone so
 * far, the place in the read, and the base.
 *
 * Each choice waits for the one before. So the reads are taken two at a time, a value of each in
 * turn, which gives the CPU two chains to work on. */
#include "models/qualities.h"

#include "base/cpu.h"
#include "entropy/choice_stream.h"
#include "transform/column.h"

enum {
    ESCAPE = TOKENS - 1,
    LEVELS =
        64, /* a value's level is its place among those that occur, squeezed if they are more */
    CONTEXTS = 5,
    TABLE_SIZE = 1 << 14,
    /* A context is below 2^12, so the first four choices have their own parts of its table. */
    ESCAPE_STRIDE = 4099,
};

struct quality_model {
    word_lanes tables[CONTEXTS][TABLE_SIZE];
    size_t value_count;
    uint8_t values[SYMBOLS]; /* by rank: the commonest first */
    uint8_t ranks[SYMBOLS];  /* by value */
    uint8_t levels[SYMBOLS]; /* by rank */
    uint8_t base_classes[SYMBOLS];
    struct chunk_room room;
};

/* One read. */
struct chain {
    const uint8_t *bases;
    uint8_t *qualities;
    size_t length;
    uint32_t levels;      /* the last few, a byte each */
    uint32_t quick, slow; /* moving sums of the levels: four times their mean, and sixteen times */
    uint32_t unrest;      /* eight times the mean distance from one to the next */
    uint32_t classes;     /* of the last few bases, three bits each */
};

/* From 0 to 63: single places at first, and then ever wider ranges. */
ALWAYS_INLINE uint32_t place_class(size_t at)
{
    const unsigned shift = bit_length(at / 32);
    return (uint32_t)MIN(shift * 16 + (at >> shift), 63);
}

ALWAYS_INLINE void code_quality(struct choice_stream *stream, bool encodes,
                                struct quality_model *model, struct chain *chain, size_t at,
                                unsigned haste)
{
    const uint32_t first = chain->levels & 255, second = chain->levels >> 8 & 255,
                   third = chain->levels >> 16 & 255;
    chain->classes = chain->classes << 3 | model->base_classes[chain->bases[at]];
    const uint32_t contexts[CONTEXTS] = {
        first * LEVELS + MAX(second, third),
        place_class(at) * LEVELS + chain->slow / 16,
        MIN(chain->unrest / 4, LEVELS - 1) * LEVELS + chain->quick / 4,
        (chain->classes & 511) * 8 + first / 8,
        second * LEVELS + third,
    };
    const size_t given = encodes ? model->ranks[chain->qualities[at]] : 0;
    size_t rank = 0;
    for (size_t offset = 0, token = ESCAPE; token == ESCAPE && rank < model->value_count;
         offset += ESCAPE_STRIDE) {
        word_lanes *parts[CONTEXTS], scores = {0};
#pragma GCC unroll 8
        for (size_t i = 0; i < CONTEXTS; i++)
            scores += *(parts[i] = &model->tables[i][(contexts[i] + offset) % TABLE_SIZE]);
        token = MIN(given - rank, ESCAPE);
        const word_lanes steps = code_choice(stream, encodes, scores, &token) << haste;
#pragma GCC unroll 8
        for (size_t i = 0; i < CONTEXTS; i++)
            *parts[i] += steps;
        rank += token;
    }
    if (!encodes)
        chain->qualities[at] = model->values[rank % SYMBOLS];
    const uint32_t level = model->levels[rank % SYMBOLS];
    chain->levels = chain->levels << 8 | level;
    chain->quick = at == 0 ? 4 * level : chain->quick - chain->quick / 4 + level;
    chain->slow = at == 0 ? 16 * level : chain->slow - chain->slow / 16 + level;
    chain->unrest += (at == 0 ? 0 : MAX(level, first) - MIN(level, first)) - chain->unrest / 8;
}

ALWAYS_INLINE struct chain start_chain(const struct reads *reads, size_t index, size_t *done)
{
    const uint32_t *shapes = (const void *)reads->shapes.data;
    const struct chain chain = {
        reads->bases.data + *done, reads->qualities.data + *done,
        .length = index < read_count(reads) ? shapes[index] >> SHAPE_FLAG_BITS : 0};
    *done += chain.length;
    return chain;
}

ALWAYS_INLINE bwz_status code_reads(struct choice_stream stream, bool encodes,
                                    struct quality_model *model, const struct reads *reads)
{
    for (size_t index = 0, done = 0; index < read_count(reads) && !stream.is_corrupt; index += 2) {
        const size_t before = done;
        struct chain first = start_chain(reads, index, &done),
                     second = start_chain(reads, index + 1, &done);
        for (size_t at = 0; at < MAX(first.length, second.length); at++) {
            const unsigned haste = haste_at((before + at) / 4);
            if (at < first.length)
                code_quality(&stream, encodes, model, &first, at, haste);
            if (at < second.length)
                code_quality(&stream, encodes, model, &second, at, haste);
        }
    }
    return finish_choices(&stream);
}

/* `values` are by rank. */
static bwz_status start_model(struct quality_model **made, struct span values,
                              struct buffer *scratch)
{
    TRY(bwz_buffer_renew(scratch, TABLE_ALIGNMENT + sizeof **made));
    struct quality_model *model = *made = align_for_tables(scratch->data);
    memset(model, 0, offsetof(struct quality_model, room));
    model->value_count = values.size;
    for (size_t rank = 0; rank < values.size; rank++) {
        size_t lower = 0;
        for (size_t other = 0; other < values.size; other++)
            lower += values.data[other] < values.data[rank];
        model->values[rank] = values.data[rank];
        model->ranks[values.data[rank]] = (uint8_t)rank;
        model->levels[rank] = (uint8_t)(lower * LEVELS / MAX(values.size, LEVELS));
    }
    memset(model->base_classes, 4, sizeof model->base_classes);
    for (uint8_t class = 0; class < 4; class ++)
        model->base_classes[(uint8_t) "ACGT"[class]] =
            model->base_classes[(uint8_t) "acgt"[class]] = class;
    return BWZ_OK;
}

static bwz_status encode(const struct reads *reads, struct buffer *coded, struct buffer *scratch)
{
    uint32_t counts[SYMBOLS] = {0};
    bwz_count_symbols(buffer_span(&reads->qualities), counts);
    uint8_t header[1 + SYMBOLS], *values = header + 1;
    size_t count = 0;
    for (unsigned value = 0; value < SYMBOLS; value++) {
        if (counts[value] == 0)
            continue;
        size_t rank = count++;
        for (; rank > 0 && counts[values[rank - 1]] < counts[value]; rank--)
            values[rank] = values[rank - 1];
        values[rank] = (uint8_t)value;
    }
    header[0] = (uint8_t)(count - 1);
    TRY(bwz_buffer_append(coded, (struct span){header, 1 + count}, 0));
    struct quality_model *model;
    TRY(start_model(&model, (struct span){values, count}, scratch));
    struct choice_output output = {&model->room, coded, BWZ_OK};
    return code_reads((struct choice_stream){.output = &output}, true, model, reads);
}

static bwz_status decode(struct span coded, const struct reads *reads, struct buffer *scratch)
{
    const size_t count = coded.size > 0 ? coded.data[0] + 1U : 0;
    if (coded.size <= count)
        return BWZ_CORRUPT;
    struct quality_model *model;
    TRY(start_model(&model, (struct span){coded.data + 1, count}, scratch));
    return code_reads(read_choices((struct span){coded.data + 1 + count, coded.size - 1 - count}),
                      false, model, reads);
}

const struct quality_coder KERNEL(bwz_quality_coder) = {encode, decode};
