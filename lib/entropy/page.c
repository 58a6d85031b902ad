#include "entropy/page.h"

#include "base/cpu.h"

#define DECLARE_CODER(name) extern const struct page_coder name##_portable, name##_avx2

DECLARE_CODER(bwz_fast_coder);
DECLARE_CODER(bwz_adaptive_coder);
DECLARE_CODER(bwz_list_coder);
DECLARE_CODER(bwz_light_mixing_coder);
DECLARE_CODER(bwz_medium_mixing_coder);
DECLARE_CODER(bwz_full_mixing_coder);
DECLARE_CODER(bwz_wide_mixing_coder);

const struct page_coder *bwz_page_coder(enum coder_id id)
{
    const struct page_coder *const coders[CODER_COUNT] = {
        [CODER_FAST] = BEST_KERNEL(bwz_fast_coder),
        [CODER_ADAPTIVE] = BEST_KERNEL(bwz_adaptive_coder),
        [CODER_MIXING_LIGHT] = BEST_KERNEL(bwz_light_mixing_coder),
        [CODER_MIXING_MEDIUM] = BEST_KERNEL(bwz_medium_mixing_coder),
        [CODER_MIXING_FULL] = BEST_KERNEL(bwz_full_mixing_coder),
        [CODER_LIST] = BEST_KERNEL(bwz_list_coder),
        [CODER_MIXING_WIDE] = BEST_KERNEL(bwz_wide_mixing_coder),
    };
    return coders[id];
}

size_t bwz_count_changes(struct span bytes)
{
    /* Byte-wide sums over fixed stretches are what compilers vectorise well. */
    enum { STRETCH = 128 };
    size_t changes = 0, i = 1;
    for (; i + STRETCH <= bytes.size; i += STRETCH) {
        uint8_t sum = 0;
        for (size_t j = 0; j < STRETCH; j++)
            sum = (uint8_t)(sum + (bytes.data[i + j] != bytes.data[i + j - 1]));
        changes += sum;
    }
    for (; i < bytes.size; i++)
        changes += bytes.data[i] != bytes.data[i - 1];
    return changes;
}
