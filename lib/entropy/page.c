#include "entropy/page.h"

#include "base/cpu.h"

extern const struct page_coder bwz_fast_coder_portable, bwz_fast_coder_avx2;
extern const struct page_coder bwz_adaptive_coder_portable, bwz_adaptive_coder_avx2;
extern const struct page_coder bwz_light_mixing_coder, bwz_medium_mixing_coder,
    bwz_full_mixing_coder;

const struct page_coder *bwz_page_coder(enum coder_id id)
{
    const struct page_coder *const coders[CODER_COUNT] = {
        BEST_KERNEL(bwz_fast_coder), BEST_KERNEL(bwz_adaptive_coder), &bwz_light_mixing_coder,
        &bwz_medium_mixing_coder, &bwz_full_mixing_coder};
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
