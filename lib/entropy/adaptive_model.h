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

/* A history is two words of 16 bits, one for the next length and one for the next rank. Each holds
 * a moving mean of token weights, placed so that its top three bits are part of a context's offset
 * in bytes. So a few operations update all means, and form both contexts.
 *
 *   bits     12 11 | 10  9  8 | 7  6  5 | 4 3 2 1 0
 *   symbol   class | mean ...................       the class is that of its last rank
 *   page                      | mean ..............
 *
 * The rank's context takes its class from the length that has just been coded. */
#define SYMBOL_CONTEXT_BITS 0x07001F00U
#define PAGE_CONTEXT_BITS 0x00E000E0U
/* After both words have been shifted as one, these keep what belongs to a mean: half of a symbol's,
 * without the class; and a quarter of the page's. */
#define SYMBOL_MEAN_BITS 0x03F003F0U
#define PAGE_QUARTER_BITS 0x003F003FU

/* All that follows from one token. Its size is a power of two, for quick indexing. */
struct token_effects {
    _Alignas(128) word_lanes symbol_step;
    word_lanes history_step;
    uint32_t symbol_share, page_share; /* what it adds to the histories */
    uint32_t class_bits;               /* of a length, for the rank's context */
    uint32_t base, raw_width;
};

/* The constants are in here too, so that one register reaches everything. */
struct model {
    /* Lane j is the probability of the tokens below j, of 65536. */
    word_lanes distributions[DISTRIBUTIONS];
    struct token_effects of_length[TOKENS], of_rank[TOKENS];
    uint32_t symbol_histories[SYMBOLS];
};

void bwz_model_init(struct model *model);

/* Counters and tables make symbols come round in turn, all with one large rank, whose raw bits
 * would be paid each time. So after two equal large ranks, a raw bit says whether the next is the
 * same. */
ALWAYS_INLINE bool is_echoing(uint32_t last_rank, uint32_t rank_before)
{
    enum { SMALLEST_ECHO = 11 };
    /* As one comparison: either half alone would be an unpredictable branch. */
    return last_rank == (rank_before | ((rank_before - SMALLEST_ECHO) & 1U << 31));
}

/* The two distributions that predict one token. */
struct prediction {
    word_lanes *by_symbol;
    word_lanes *by_history;
};

ALWAYS_INLINE uint32_t contexts_of(const struct model *model, uint32_t page_history, size_t symbol)
{
    return (model->symbol_histories[symbol] & SYMBOL_CONTEXT_BITS) |
           (page_history & PAGE_CONTEXT_BITS);
}

ALWAYS_INLINE word_lanes *distribution_at(struct model *model, size_t first, size_t offset)
{
    return (void *)((uint8_t *)&model->distributions[first] + offset);
}

ALWAYS_INLINE struct prediction predict_length(struct model *model, uint32_t contexts,
                                               size_t symbol)
{
    return (struct prediction){&model->distributions[LENGTH_BY_SYMBOL + symbol],
                               distribution_at(model, LENGTH_BY_HISTORY, contexts & 0xFFFF)};
}

ALWAYS_INLINE struct prediction predict_rank(struct model *model, uint32_t contexts, size_t symbol,
                                             const struct token_effects *length)
{
    return (struct prediction){
        &model->distributions[RANK_BY_SYMBOL + symbol],
        distribution_at(model, RANK_BY_HISTORY, (contexts >> 16) + length->class_bits)};
}

/* Where each token starts among PROBABILITY_ONE slots; every token has at least one. */
ALWAYS_INLINE word_lanes token_starts(struct prediction prediction)
{
    const word_lanes floor = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return (average_words(prediction.by_symbol, prediction.by_history) >> 1) + floor;
}

ALWAYS_INLINE void learn(struct prediction prediction, const struct token_effects *token)
{
    const word_lanes by_symbol = *prediction.by_symbol, by_history = *prediction.by_history;
    *prediction.by_symbol = by_symbol - (by_symbol >> SYMBOL_RATE) + token->symbol_step;
    *prediction.by_history = by_history - (by_history >> HISTORY_RATE) + token->history_step;
}

/* A symbol's means keep a half of what they were, and the page's three quarters. Returns the
 * page's. */
ALWAYS_INLINE uint32_t remember_run(struct model *model, uint32_t page_history, size_t symbol,
                                    const struct token_effects *length,
                                    const struct token_effects *rank)
{
    uint32_t *own = &model->symbol_histories[symbol];
    *own = (*own >> 1 & SYMBOL_MEAN_BITS) + length->symbol_share + rank->symbol_share;
    return page_history - (page_history >> 2 & PAGE_QUARTER_BITS) + length->page_share +
           rank->page_share;
}

#endif
