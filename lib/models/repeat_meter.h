/* How much of some data has come before. Sorting gains from that at any distance, and the models
 * gain nothing. */
#ifndef BWZ_MODELS_REPEAT_METER_H
#define BWZ_MODELS_REPEAT_METER_H

#include "base/buffer.h"

struct repeat_meter {
    uint32_t *seen;
    unsigned rarity;
    size_t anchors, repeats;
};

/* For about `size` bytes in all. It uses the scratch until it has been read. */
bwz_status bwz_meter_start(struct repeat_meter *meter, size_t size, struct buffer *scratch);

void bwz_meter_add(struct repeat_meter *meter, struct span bytes);

/* Whether they may be worth more than a model's lead. */
static inline bool has_many_repeats(const struct repeat_meter *meter)
{
    return meter->repeats > meter->anchors / 32;
}

#endif
