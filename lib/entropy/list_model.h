/* The list coder's model. It keeps the 16 symbols that came last, the latest first. A run's symbol
 * is a choice among the other 15 and an escape, after which the symbol is spelled as two choices of
 * four bits. Its length is one more choice.
 *
 * A rank tells how recent a symbol is, but not which it is. So each candidate's score has two parts
 * that follow the symbol through the list: how it fares of late, and how it fares after the last
 * symbol. Those give most of what the mixing coders gain, from two choices a run instead of some
 * eight mixed bits. */
#ifndef BWZ_ENTROPY_LIST_MODEL_H
#define BWZ_ENTROPY_LIST_MODEL_H

#include "entropy/choice.h"

enum { TOKEN_ESCAPE = 15, PAIR_HASH_BITS = 10 };

/* These start from trained priors, which are part of the format. In all names here, "own" is about
 * earlier runs of the same symbol, and a "slow" mean has a longer memory. */
struct trained_scores {
    word_lanes rank, length;
    word_lanes rank_by_ranks[8][8];
    word_lanes rank_by_means[16][8];
    word_lanes rank_by_last_run[TOKENS][8];
    word_lanes length_by_means[4][8][8];
    word_lanes length_by_slow_means[8][16];
    word_lanes length_by_lengths[8][8];
};

enum { TRAINED_VECTORS = sizeof(struct trained_scores) / sizeof(word_lanes) };

struct list_model {
    struct trained_scores trained;
    word_lanes length_by_symbol[SYMBOLS], length_by_pair[1 << PAIR_HASH_BITS];
    /* For spelling, by the high four bits and then by the low ones. */
    word_lanes high, high_by_last[SYMBOLS], high_allowed;
    word_lanes low[TOKENS], low_by_last[SYMBOLS][TOKENS];
    /* Each is, for one symbol, all ones if an escape can mean it. */
    union {
        word_lanes low_allowed[TOKENS];
        uint16_t is_allowed[SYMBOLS];
    };
    uint16_t is_in_page[SYMBOLS];
    /* The candidates' own parts. `of_late` is stale for the symbols that are in the list. */
    uint16_t of_late[SYMBOLS], after[SYMBOLS][SYMBOLS];
    struct own_means {
        uint8_t length, slow_length;
    } own[SYMBOLS];
    word_lanes list_of_late; /* lane 15 is the last symbol's */
    word_lanes list;         /* lane 15 is the last symbol, and the others follow from lane 0 */
    uint32_t mean_rank, mean_length, slow_length;
    uint8_t ranks[2], lengths[2]; /* the last tokens, and those before */
    uint8_t before_last;
    uint16_t dither;
};

/* Trained by scripts/train-priors. */
extern const int16_t bwz_list_priors[TRAINED_VECTORS * TOKENS];

/* The rates: what each kind of vector multiplies a step by, as a shift. */
enum { SLOW = 0, MEDIUM = 1, QUICK = 2, QUICKEST = 3 };

/* clang-format off */
static const uint8_t token_octaves[TOKENS] = {0, 1, 2, 3, 4, 4, 5, 5, 5, 6, 6, 6, 7, 7, 7, 7};
/* clang-format on */

ALWAYS_INLINE void start_list(struct list_model *model, const uint32_t counts[SYMBOLS],
                              uint8_t first)
{
    memset(model, 0, sizeof *model);
    memcpy(&model->trained, bwz_list_priors, sizeof model->trained);
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++) {
        model->is_allowed[symbol] = model->is_in_page[symbol] =
            counts[symbol] != 0 ? UINT16_MAX : 0;
        model->high_allowed[symbol / TOKENS] |= model->is_in_page[symbol];
    }
    model->list = (LANE_NUMBERS + first + 1) % SYMBOLS;
    model->list[TOKEN_ESCAPE] = first;
    for (unsigned i = 0; i < TOKENS; i++)
        model->is_allowed[model->list[i]] = 0;
}

/* Codes a token whose scores are given, and returns what the scores move by. When encoding,
 * `*token` is given too. */
typedef size_t token_coder(void *coder, word_lanes ends, size_t token);

ALWAYS_INLINE word_lanes choose(struct list_model *model, token_coder *code, void *coder,
                                word_lanes likelihoods, size_t *token)
{
    *token = code(coder, slot_ends(likelihoods), *token);
    return steps_after(likelihoods, *token, next_dither(&model->dither));
}

/* Returns the symbol, which when decoding is not the one given. */
ALWAYS_INLINE size_t spell_symbol(struct list_model *model, token_coder *code, void *coder,
                                  size_t last, size_t symbol)
{
    size_t high = symbol / TOKENS, low = symbol % TOKENS;
    word_lanes steps = choose(
        model, code, coder,
        likelihoods_of(model->high + model->high_by_last[last]) & model->high_allowed, &high);
    model->high += steps << QUICK;
    model->high_by_last[last] += steps << QUICK;
    steps = choose(model, code, coder,
                   likelihoods_of(model->low[high] + model->low_by_last[last][high]) &
                       model->low_allowed[high],
                   &low);
    model->low[high] += steps << QUICK;
    model->low_by_last[last][high] += steps << QUICK;
    return high * TOKENS + low;
}

/* The last symbol goes to lane 0, those before `rank` move up, and `newcomer` becomes the last. */
ALWAYS_INLINE word_lanes promote(word_lanes lanes, size_t rank, uint16_t newcomer)
{
    const word_lanes moves = (word_lanes)((signed_lanes)LANE_NUMBERS <= (int16_t)rank);
    const word_lanes is_last = (word_lanes)(LANE_NUMBERS == TOKEN_ESCAPE);
    return (((rotate_words(lanes) & moves) | (lanes & ~moves)) & ~is_last) | (is_last & newcomer);
}

ALWAYS_INLINE size_t code_symbol(struct list_model *model, token_coder *code, void *coder,
                                 bool encodes, size_t symbol)
{
    const word_lanes list = model->list, is_candidate = (word_lanes)(LANE_NUMBERS != TOKEN_ESCAPE);
    const size_t last = list[TOKEN_ESCAPE];
    uint16_t *after = model->after[last];
    struct trained_scores *trained = &model->trained;
    word_lanes *by_ranks =
        &trained->rank_by_ranks[token_octaves[model->ranks[0]]][token_octaves[model->ranks[1]]];
    word_lanes *by_means = &trained->rank_by_means[model->mean_rank / 16][model->mean_length / 32];
    word_lanes *by_last_run =
        &trained->rank_by_last_run[model->ranks[0]][token_octaves[model->lengths[0]]];
    /* A symbol never follows itself, so that place serves the escape. */
    const word_lanes by_last = gather_words(after, &model->list);
    size_t rank =
        encodes ? first_set_word((word_lanes)(list == (uint16_t)symbol) | ~is_candidate) : 0;
    const word_lanes steps =
        choose(model, code, coder,
               likelihoods_of(trained->rank + *by_ranks + *by_means + *by_last_run +
                              (model->list_of_late & is_candidate) + by_last),
               &rank);
    trained->rank += steps << QUICK;
    *by_ranks += steps << SLOW;
    *by_means += steps << SLOW;
    *by_last_run += steps << SLOW;
    scatter_words(after, &model->list, by_last + (steps << QUICKEST));
    model->list_of_late += (steps << QUICKEST) & is_candidate;

    uint16_t of_late = model->list_of_late[rank];
    if (UNLIKELY(rank == TOKEN_ESCAPE)) {
        symbol = spell_symbol(model, code, coder, last, symbol);
        const size_t dropped = list[TOKEN_ESCAPE - 1];
        model->of_late[dropped] = model->list_of_late[TOKEN_ESCAPE - 1];
        model->is_allowed[dropped] = model->is_in_page[dropped];
        model->is_allowed[symbol] = 0;
        of_late = model->of_late[symbol];
    } else {
        symbol = model->list[rank];
    }
    model->list = promote(list, rank, (uint16_t)symbol);
    model->list_of_late = promote(model->list_of_late, rank, of_late);
    model->ranks[1] = model->ranks[0];
    model->ranks[0] = (uint8_t)rank;
    model->mean_rank += rank_weights[rank] - model->mean_rank / 4;
    model->before_last = (uint8_t)last;
    return symbol;
}

ALWAYS_INLINE size_t code_length(struct list_model *model, token_coder *code, void *coder,
                                 size_t symbol, size_t token)
{
    struct trained_scores *trained = &model->trained;
    struct own_means *own = &model->own[symbol];
    const uint32_t pair =
        (uint32_t)(symbol * SYMBOLS + model->before_last) * GOLDEN_32 >> (32 - PAIR_HASH_BITS);
    word_lanes *by_means = &trained->length_by_means[token_class(model->ranks[0])][own->length / 16]
                                                    [model->mean_length / 32];
    word_lanes *by_slow_means =
        &trained->length_by_slow_means[own->slow_length / 32][model->slow_length / 64];
    word_lanes *by_lengths = &trained->length_by_lengths[token_octaves[model->lengths[0]]]
                                                        [token_octaves[model->lengths[1]]];
    word_lanes *by_symbol = &model->length_by_symbol[symbol],
               *by_pair = &model->length_by_pair[pair];
    const word_lanes steps = choose(model, code, coder,
                                    likelihoods_of(trained->length + *by_means + *by_slow_means +
                                                   *by_lengths + *by_symbol + *by_pair),
                                    &token);
    trained->length += steps << MEDIUM;
    *by_means += steps << MEDIUM;
    *by_slow_means += steps << MEDIUM;
    *by_lengths += steps << SLOW;
    *by_symbol += steps << MEDIUM;
    *by_pair += steps << MEDIUM;

    const uint32_t weight = length_weights[token];
    own->length = (uint8_t)(own->length / 2 + weight);
    own->slow_length = (uint8_t)(own->slow_length - own->slow_length / 8 + weight / 2);
    model->mean_length += weight - model->mean_length / 4;
    model->slow_length += weight - model->slow_length / 16;
    model->lengths[1] = model->lengths[0];
    model->lengths[0] = (uint8_t)token;
    return token;
}

#endif
