#include "models/repeat_meter.h"

enum { TABLE_BITS = 16, LEAST_RARITY = 4, PIECE = 32 };

bwz_status bwz_meter_start(struct repeat_meter *meter, size_t size, struct buffer *scratch)
{
    TRY(bwz_buffer_renew(scratch, sizeof(uint32_t) << TABLE_BITS));
    *meter =
        (struct repeat_meter){memset(scratch->data, 0, sizeof(uint32_t) << TABLE_BITS),
                              .rarity = MAX(bit_length(size >> (TABLE_BITS - 2)), LEAST_RARITY)};
    return BWZ_OK;
}

/* Anchors are chosen by their content, so the copies of a piece have the same ones. A piece that
 * ends as it starts is flat, and costs a model nothing either. */
void bwz_meter_add(struct repeat_meter *meter, struct span bytes)
{
    const unsigned shift = 64 - meter->rarity;
    for (size_t i = 0; i + PIECE <= bytes.size; i++) {
        const uint8_t *piece = bytes.data + i;
        uint64_t hash = (load64(piece) + 3 * load64(piece + PIECE - 8) + 1) * GOLDEN_64;
        if (LIKELY(hash >> shift != 0) || load64(piece) == load64(piece + PIECE - 8))
            continue;
        hash = ((hash ^ load64(piece + 8)) * 0xC2B2AE3D27D4EB4FU ^ load64(piece + 16)) * GOLDEN_64;
        uint32_t *slot = &meter->seen[hash >> (64 - TABLE_BITS)];
        meter->anchors++;
        meter->repeats += *slot == (uint32_t)(hash >> TABLE_BITS);
        *slot = (uint32_t)(hash >> TABLE_BITS);
    }
}
