/* The adaptive coder's model. A token's distribution is the mean of two that learn as they go: a
 * quick one for the run's symbol, and a slow one chosen by recent history. A distribution is 16
 * cumulative counts of 16 bits, which is one vector: mixing, look-up and learning take a few
 * instructions each. A third distribution was measured to gain only 0.1%.
 *
 * Pages are independent, so each would have to learn from nothing. They start instead from trained
 * priors, which are part of the format. */
#ifndef BWZ_ENTROPY_ADAPTIVE_MODEL_H
#define BWZ_ENTROPY_ADAPTIVE_MODEL_H

#include "entropy/lanes.h"
#include "entropy/tokens.h"

enum {
    PROBABILITY_BITS = 15,
    PROBABILITY_ONE = 1 << PROBABILITY_BITS,
    SYMBOL_RATE = 5,  /* learns 1/32 of each token */
    HISTORY_RATE = 7, /* 1/128 */
    /* Where each kind of distribution starts, in the model and in the priors. */
    LENGTH_BY_SYMBOL = 0,
    LENGTH_BY_HISTORY = 256,
    RANK_BY_SYMBOL = 512,
    RANK_BY_HISTORY = 768,
    DISTRIBUTIONS = 1024,
};

extern const uint16_t bwz_priors[DISTRIBUTIONS * TOKENS];

/* Means are moving averages of tokens, times 16. */
struct symbol_history {
    uint8_t length_mean;
    uint8_t rank_mean;
    uint8_t length_context; /* this symbol's share of the next length's history context */
    uint8_t rank_context;
};

struct model {
    /* Lane j is the probability of the tokens below j, of 65536. */
    word_lanes distributions[DISTRIBUTIONS];
    struct symbol_history symbols[SYMBOLS];
};

/* Kept apart from the model so that they stay in registers. */
struct page_history {
    unsigned length_mean;
    unsigned rank_mean;
    size_t echo;     /* the last rank, if it is large; otherwise SIZE_MAX */
    bool is_echoing; /* the one before was the same */
};

/* Counters and tables make symbols come round in turn, all with one large rank, whose raw bits
 * would be paid each time. So after two equal large ranks, a raw bit says whether the next is the
 * same. */
enum { SMALLEST_ECHO = 11 };

ALWAYS_INLINE void remember_rank(struct page_history *history, size_t rank)
{
    history->is_echoing = rank == history->echo;
    history->echo = rank >= SMALLEST_ECHO ? rank : SIZE_MAX;
}

#define NO_HISTORY ((struct page_history){.echo = SIZE_MAX})

/* clang-format off */
#define TIMES4(x) x, x, x, x
#define TIMES16(x) TIMES4(x), TIMES4(x), TIMES4(x), TIMES4(x)
/* Finer for small means, where most of them are. */
static const uint8_t mean_levels[256] = {
    TIMES4(0),
    TIMES4(1), TIMES4(1),
    TIMES4(2), TIMES4(2), TIMES4(2),
    TIMES16(3),
    TIMES16(4), TIMES4(4), TIMES4(4),
    TIMES16(5), TIMES16(5),
    TIMES16(6), TIMES16(6), TIMES16(6),
    TIMES16(7), TIMES16(7), TIMES16(7), TIMES16(7), TIMES16(7), TIMES16(7), TIMES16(7)};
/* Four classes of tokens, already in the top bits of a context. */
static const uint8_t token_classes[TOKENS] =
    {0, 64, TIMES4(128), TIMES4(192), TIMES4(192), 192, 192};
/* clang-format on */

static inline void model_init(struct model *model)
{
    memcpy(model->distributions, bwz_priors, sizeof bwz_priors);
    memset(model->symbols, 0, sizeof model->symbols);
}

/* The two distributions that predict one token. */
struct prediction {
    word_lanes *by_symbol;
    word_lanes *by_history;
};

ALWAYS_INLINE struct prediction predict_length(struct model *model,
                                               const struct page_history *history, size_t symbol)
{
    const size_t context =
        (size_t)model->symbols[symbol].length_context + mean_levels[history->length_mean];
    return (struct prediction){&model->distributions[LENGTH_BY_SYMBOL + symbol],
                               &model->distributions[LENGTH_BY_HISTORY + context]};
}

ALWAYS_INLINE struct prediction predict_rank(struct model *model,
                                             const struct page_history *history, size_t symbol,
                                             size_t length_token)
{
    const size_t context = (size_t)model->symbols[symbol].rank_context +
                           mean_levels[history->rank_mean] + token_classes[length_token];
    return (struct prediction){&model->distributions[RANK_BY_SYMBOL + symbol],
                               &model->distributions[RANK_BY_HISTORY + context]};
}

/* Where each token starts among PROBABILITY_ONE slots; every token has at least one. */
ALWAYS_INLINE word_lanes token_starts(struct prediction prediction)
{
    const word_lanes floor = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return (average_words(prediction.by_symbol, prediction.by_history) >> 1) + floor;
}

ALWAYS_INLINE void learn_at(word_lanes *distribution, const word_lanes *above, unsigned rate)
{
    /* The step that balances the decay just short of 65536, which leaves room for the floor. */
    *distribution += (*above >> rate) - (*distribution >> rate);
}

ALWAYS_INLINE void learn(struct prediction prediction, size_t token)
{
    _Alignas(64) static const uint16_t window[2 * TOKENS] = {TIMES16(0), TIMES16(0xFFFF)};
    word_lanes above;
    memcpy(&above, window + TOKENS - 1 - token, sizeof above);
    learn_at(prediction.by_symbol, &above, SYMBOL_RATE);
    learn_at(prediction.by_history, &above, HISTORY_RATE);
}

ALWAYS_INLINE void remember_run(struct model *model, struct page_history *history, size_t symbol,
                                unsigned length_token, unsigned rank_token)
{
    struct symbol_history *own = &model->symbols[symbol];
    const unsigned length_mean = (own->length_mean >> 1) + 8 * length_token;
    const unsigned rank_mean = (own->rank_mean >> 1) + 8 * rank_token;
    own->length_mean = (uint8_t)length_mean;
    own->rank_mean = (uint8_t)rank_mean;
    own->length_context = (uint8_t)(token_classes[rank_token] + 8 * mean_levels[length_mean]);
    own->rank_context = (uint8_t)(8 * mean_levels[rank_mean]);
    history->length_mean = (3 * history->length_mean >> 2) + 4 * length_token;
    history->rank_mean = (3 * history->rank_mean >> 2) + 4 * rank_token;
}

#endif
