#include "entropy/mixer.h"

void bwz_curves_init(struct curves *curves)
{
    /* The odds against a 1, in 32 bits, shrink by e^(1/256) with each step of the logit. */
    const uint64_t one = (uint64_t)1 << 32, factor = 4278222805U;
    uint64_t odds = one;
    for (int logit = 0; logit <= LOGIT_LIMIT; logit++, odds = odds * factor >> 32) {
        const uint64_t probability = (one << 16) / (one + odds);
        curves->squash[LOGIT_LIMIT + logit] = (uint16_t)probability;
        curves->squash[LOGIT_LIMIT - logit] = (uint16_t)(65536 - probability);
    }
    for (int i = 0, logit = -LOGIT_LIMIT; i < 1 << STRETCH_BITS; i++) {
        while (curves->squash[logit + LOGIT_LIMIT] < 16 * i + 8)
            logit++;
        curves->stretch[i] = (int16_t)logit;
    }
    for (unsigned count = 0; count < COUNT_LIMIT; count++)
        curves->steps[count] = (uint16_t)(131072 / (2 * count + 5));
}
