#include "entropy/piece_model.h"

#include "base/cpu.h"
#include "entropy/choice.h"
#include "entropy/interval.h"
#include "entropy/score_lanes.h"

enum work { ENCODING, DECODING, LEARNING };

enum {
    /* How far a surprise moves a context's scores, which are in 1024ths of a bit. */
    HASHED_RATE = 440,
    LONE_RATE = 768, /* of the quick coder's one hashed context */
    LAST_RATE = 200,
    GUESS_RATE = 64,
    GUESS_SCORE = 2048, /* what a guess is worth before anything has been learned */
    /* A match starts with this many equal bytes, and is replaced by a longer one up to the next. */
    SHORTEST_MATCH = 5,
    SETTLED_MATCH = HISTORY_START,
    /* From these lengths on, a flag comes first. */
    TRUSTED_IF_FULL = 12,
    TRUSTED_IF_QUICK = 6,
    FIRST_DOUBT = SLOTS / 8,
    LEAST_DOUBT = 8,
    DOUBT_SHIFT = 5,
    NO_GUESS = 16,
    /* The likeliest token has a likelihood of 2^11 + 1, so that all of them add up within 16 bits.
     */
    LIKELIHOOD_BITS = 11,
};

/* ---- One step ---- */

/* All ones in that lane, or for NO_GUESS in none. A load is quicker than a comparison with it. */
ALWAYS_INLINE signed_lanes only_lane(unsigned lane)
{
    static const int16_t lanes[2 * TOKENS + 1] = {[TOKENS] = -1};
    signed_lanes mask;
    memcpy(&mask, lanes + TOKENS - lane, sizeof mask);
    return mask;
}

/* The least slot that stands for this share of the total, or more. */
ALWAYS_INLINE uint32_t first_slot(uint32_t sum, uint32_t total)
{
    return (sum * SLOTS + total - 1) / total;
}

/* Codes `*token`, which is set when decoding. Returns each token's surprise, in 2^-15. Unlike in
 * choice.h the likelihoods are divided by their total: a context must learn from one occurrence,
 * and steps that large would throw the total about. */
ALWAYS_INLINE signed_lanes code_half(struct interval *interval, enum work work, signed_lanes scores,
                                     unsigned *token)
{
    enum { TOP = (LIKELIHOOD_BITS + 1) << SCORE_BITS };
    const word_lanes likelihoods =
        likelihoods_of((uint16_t)(TOP - EVEN_SCORE) - below_greatest(scores, TOP)) + 1;
    word_lanes totals;
    const word_lanes sums = running_sums(likelihoods, &totals);
    const uint32_t total = totals[0];
    if (work == DECODING) {
        const word_lanes reached =
            high_products(totals, (word_lanes){0} + (uint16_t)slot_in(interval));
        *token = (unsigned)first_set_word((word_lanes)(sums > reached));
    }
    if (work != LEARNING) {
        uint16_t bounds[1 + TOKENS];
        bounds[0] = 0;
        memcpy(bounds + 1, &sums, sizeof sums);
        narrow(interval, work == ENCODING, first_slot(bounds[*token], total),
               first_slot(bounds[*token + 1], total));
    }
    const uint16_t inverse = (uint16_t)(((uint32_t)INT16_MAX << (LIKELIHOOD_BITS + 1)) / total);
    const word_lanes expected =
        high_products(likelihoods << (15 - LIKELIHOOD_BITS), (word_lanes){0} + inverse);
    return (only_lane(*token) & INT16_MAX) - (signed_lanes)expected;
}

/* Returns whether the guess is right, which when decoding is not what was given. */
ALWAYS_INLINE bool code_flag(struct interval *interval, enum work work, uint16_t *state,
                             bool is_right)
{
    const uint32_t doubt = (uint16_t)(*state + FIRST_DOUBT), edge = SLOTS - MAX(doubt, LEAST_DOUBT);
    if (work == DECODING)
        is_right = interval->low < (interval->range >> SLOT_BITS) * edge;
    if (work != LEARNING)
        narrow(interval, work == ENCODING, is_right ? 0 : edge, is_right ? edge : SLOTS);
    *state = (uint16_t)(is_right ? *state - divide_up(doubt, 1 << DOUBT_SHIFT)
                                 : *state + ((SLOTS - 1 - doubt) >> DOUBT_SHIFT));
    return is_right;
}

/* ---- Contexts: `recent` has the last eight bytes, the latest at the top ---- */

ALWAYS_INLINE uint32_t hash_of(uint64_t recent, unsigned order)
{
    return (uint32_t)(((recent >> (64 - 8 * order)) + order) * GOLDEN_64 >> 32);
}

ALWAYS_INLINE size_t hashed_at(uint64_t recent, unsigned order)
{
    return (uint64_t)hash_of(recent, order) * HASHED_VECTORS >> 32;
}

ALWAYS_INLINE size_t place_at(uint64_t recent)
{
    return hash_of(recent, SHORTEST_MATCH - 1) >> (32 - PLACE_BITS);
}

ALWAYS_INLINE void teach(signed_lanes *scores, signed_lanes surprise, int16_t rate)
{
    *scores = add_saturating(*scores, scale_down(surprise, rate));
}

/* `guess` is a byte, or 256 for none. `state` is the match's, or 0 if a flag has denied the guess.
 */
ALWAYS_INLINE uint8_t code_byte(struct piece_model *model, struct interval *interval,
                                enum work work, bool is_full, uint64_t recent, unsigned state,
                                unsigned guess, uint8_t byte)
{
    signed_lanes *near = &model->hashed[hashed_at(recent, is_full ? 2 : 3)],
                 *far = &model->hashed[hashed_at(recent, 4)], *last = model->by_last[recent >> 56];
    unsigned high = 0, token = 0;
    /* Which vectors the low half needs shows only with the high one. In text it is mostly these. */
    for (unsigned likely = 1 + 'a' / 16; work == DECODING && likely <= 1 + 'z' / 16; likely++) {
        __builtin_prefetch(near + likely);
        __builtin_prefetch(far + likely);
    }
#pragma GCC unroll 2
    for (unsigned half = 0; half < 2; half++) {
        high = token;
        token = half ? byte % 16 : byte / 16;
        const unsigned at = half ? 1 + high : 0;
        const unsigned guessed = !half ? guess / 16 : guess / 16 == high ? guess % 16 : NO_GUESS;
        signed_lanes *by_guess = &model->state.by_guess[state][half][guessed];
        const signed_lanes guessing = add_saturating(*by_guess, only_lane(guessed) & GUESS_SCORE);
        const signed_lanes scores = is_full ? add_saturating(add_saturating(guessing, last[at]),
                                                             add_saturating(near[at], far[at]))
                                            : add_saturating(guessing, near[at]);
        const signed_lanes surprise = code_half(interval, work, scores, &token);
        teach(by_guess, surprise, GUESS_RATE);
        teach(&near[at], surprise, is_full ? HASHED_RATE : LONE_RATE);
        if (is_full) {
            teach(&last[at], surprise, LAST_RATE);
            teach(&far[at], surprise, HASHED_RATE);
        }
    }
    return (uint8_t)(16 * high + token);
}

/* ---- The match ---- */

/* A class of its length, and one of how lately it was wrong. */
ALWAYS_INLINE unsigned state_of(uint32_t length, uint8_t misses)
{
    static const uint8_t classes[] = {0, 1, 2, 3, 4,  4,  5,  5,  6,  6,  7,  7,  8,  8,  8,  8,
                                      9, 9, 9, 9, 10, 10, 10, 10, 11, 11, 11, 11, 11, 11, 11, 11};
    const unsigned by_length = length < sizeof classes
                                   ? classes[length]
                                   : 12U + (length >= 48) + (length >= 96) + (length >= 512);
    return by_length + 16 * (unsigned)((misses != 0) + (misses % 16 != 0) + (misses % 4 != 0));
}

/* How many bytes before the two places are equal, up to SETTLED_MATCH. */
ALWAYS_INLINE uint32_t equal_bytes(const uint8_t *there, const uint8_t *here, uint64_t recent)
{
    const uint64_t near = load64(there - 8) ^ recent, far = load64(there - 16) ^ load64(here - 16);
    return near ? (uint32_t)__builtin_clzll(near) / 8 : 16 - (bit_length(far) + 7) / 8;
}

ALWAYS_INLINE void code_piece(struct piece_model *model, const struct piece_text *text,
                              struct interval *interval, enum work work, bool is_full)
{
    uint8_t *const history = text->history;
    uint32_t match = model->state.match, length = model->state.length,
             candidate = model->state.candidate;
    uint8_t misses = model->state.misses;
    uint64_t recent = load64(history + text->start - 8);
    for (uint32_t at = (uint32_t)text->start, end = (uint32_t)text->end; at < end;) {
        const unsigned guess = match ? history[match] : 16 * NO_GUESS,
                       state = state_of(length, misses);
        uint8_t byte = work == DECODING ? 0 : history[at];
        const bool is_trusted = length >= (is_full ? TRUSTED_IF_FULL : TRUSTED_IF_QUICK);
        if (is_trusted &&
            code_flag(interval, work, &model->state.doubts[state][guess % (SYMBOLS / 4)],
                      byte == guess))
            byte = (uint8_t)guess;
        else
            byte = code_byte(model, interval, work, is_full, recent, is_trusted ? 0 : state, guess,
                             byte);
        if (work == DECODING)
            history[at] = byte;
        at++;
        recent = recent >> 8 | (uint64_t)byte << 56;

        misses = (uint8_t)(2 * misses + (byte != guess));
        length = (length + 1) & -(uint32_t)(byte == guess);
        match += match != 0;
        if (length < (is_full ? SETTLED_MATCH : TRUSTED_IF_QUICK)) {
            const uint32_t equal =
                equal_bytes(history + candidate + HISTORY_START, history + at, recent);
            if (equal > MAX(length, SHORTEST_MATCH - 1)) {
                match = candidate + HISTORY_START;
                length = equal;
                misses = 0;
            }
        }
        /* Looking it up a byte early hides two cache misses. */
        uint32_t *place = &model->places[place_at(recent)];
        candidate = *place;
        __builtin_prefetch(history + candidate + HISTORY_START);
        *place = at + 1 - HISTORY_START;
    }
    model->state.candidate = candidate;
    model->state.match = match;
    model->state.length = length;
    model->state.misses = misses;
}

ALWAYS_INLINE void code_with(struct piece_model *model, const struct piece_text *text,
                             struct interval *interval, enum work work)
{
    if (text->coder == PIECES_FULL)
        code_piece(model, text, interval, work, true);
    else
        code_piece(model, text, interval, work, false);
}

static size_t encode(struct piece_model *model, const struct piece_text *text, uint8_t *payload)
{
    struct interval interval = start_writing_interval(payload, text->end - text->start);
    code_with(model, text, &interval, ENCODING);
    return finish_interval(&interval, payload);
}

static void decode(struct piece_model *model, const struct piece_text *text, uint8_t *payload,
                   size_t size)
{
    struct interval interval = start_reading_interval(payload, size);
    code_with(model, text, &interval, DECODING);
}

static void learn(struct piece_model *model, const struct piece_text *text)
{
    code_with(model, text, &(struct interval){0}, LEARNING);
}

/* Which vectors a byte can have changed follows from the history alone. */
static void forget(struct piece_model *model, const struct piece_text *text,
                   const struct piece_model *before)
{
    for (size_t at = text->start; at < text->end; at++) {
        const uint64_t recent = load64(text->history + at - 8);
        const size_t near = hashed_at(recent, text->coder == PIECES_FULL ? 2 : 3),
                     far = hashed_at(recent, 4), place = place_at(load64(text->history + at - 7));
        const size_t halves[] = {0, 1U + text->history[at] / 16};
        for (size_t i = 0; i < COUNT_OF(halves); i++) {
            model->hashed[near + halves[i]] = before->hashed[near + halves[i]];
            model->hashed[far + halves[i]] = before->hashed[far + halves[i]];
            model->by_last[recent >> 56][halves[i]] = before->by_last[recent >> 56][halves[i]];
        }
        model->places[place] = before->places[place];
    }
    model->state = before->state;
}

const struct piece_kernel KERNEL(bwz_piece_kernel) = {encode, decode, learn, forget};
