#include "entropy/adaptive_model.h"

/* The table is an appendix of the specification; scripts/train-priors made it. */
static const uint16_t priors[DISTRIBUTIONS * TOKENS] = {
#include "format-priors.txt"
};

static uint32_t class_bits(unsigned token)
{
    return token_class(token) << 11;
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
