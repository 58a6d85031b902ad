#include "entropy/adaptive_model.h"

/* The table is an appendix of the specification; scripts/train-priors made it. */
static const uint16_t priors[DISTRIBUTIONS * TOKENS] = {
#include "format-priors.txt"
};

/* From 0 to 63. They rise like a square root, so that the means tell small tokens apart best. */
/* clang-format off */
static const uint8_t length_weights[TOKENS] = {0, 20, 30, 37, 42, 46, 50, 54, 57, 60, 63, 63, 63, 63, 63, 63};
static const uint8_t rank_weights[TOKENS] = {0, 12, 20, 26, 31, 35, 39, 43, 47, 50, 54, 57, 60, 62, 63, 63};
/* clang-format on */

static uint32_t class_bits(unsigned token)
{
    return (token < 2 ? token : token < 6 ? 2U : 3U) << 11;
}

static struct token_effects effects_of(unsigned token, uint32_t weight, unsigned word)
{
    struct token_effects effects = {.symbol_share = weight << 4 << 16 * word,
                                    .page_share = weight << 16 * word};
    /* The steps balance the decay just short of 65536, which leaves room for the floor. */
    for (unsigned lane = token + 1; lane < TOKENS; lane++) {
        effects.symbol_step[lane] = UINT16_MAX >> SYMBOL_RATE;
        effects.history_step[lane] = UINT16_MAX >> HISTORY_RATE;
    }
    return effects;
}

void bwz_model_init(struct model *model)
{
    memcpy(model->distributions, priors, sizeof priors);
    memset(model->symbol_histories, 0, sizeof model->symbol_histories);
    for (unsigned token = 0; token < TOKENS; token++) {
        struct token_effects *length = &model->of_length[token], *rank = &model->of_rank[token];
        *length = effects_of(token, length_weights[token], 0);
        length->class_bits = class_bits(token);
        length->base = length_bases[token];
        length->raw_width = length_bits[token];
        *rank = effects_of(token, rank_weights[token], 1);
        rank->symbol_share += class_bits(token);
        rank->base = rank_bases[token];
        rank->raw_width = rank_bits[token];
    }
}
