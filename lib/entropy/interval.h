/* An arithmetic coder for short payloads: it goes forwards, and ends in the fewest bytes.
 *
 * The payload is a fraction, which each step narrows down to some of 65536 slots of an interval.
 * Only 64 bits of the interval's low end are held, so a carry goes back through the payload. */
#ifndef BWZ_ENTROPY_INTERVAL_H
#define BWZ_ENTROPY_INTERVAL_H

#include "base/bytes.h"

enum { SLOT_BITS = 16, SLOTS = 1 << SLOT_BITS };

struct interval {
    uint64_t low;   /* when decoding: how far the payload is above that */
    uint64_t range; /* at least 2^32 */
    /* `next` stays at `end` once it is there. Eight bytes beyond that are scratch, or zeros. */
    uint8_t *next, *end;
};

ALWAYS_INLINE void move_on(struct interval *interval)
{
    interval->next = MIN(interval->next + sizeof(uint32_t), interval->end);
}

static inline struct interval start_writing_interval(uint8_t *payload, size_t room)
{
    return (struct interval){0, UINT64_MAX, payload, payload + room};
}

static inline struct interval start_reading_interval(uint8_t *payload, size_t size)
{
    store64(payload + size, 0);
    return (struct interval){__builtin_bswap64(load64(payload)), UINT64_MAX,
                             payload + MIN(size, sizeof(uint64_t)), payload + size};
}

ALWAYS_INLINE void raise_low(struct interval *interval, uint64_t step)
{
    interval->low += step;
    /* The fraction is below 1, so a carry stops within what has been written. */
    if (UNLIKELY(interval->low < step) && interval->next < interval->end)
        for (uint8_t *byte = interval->next; ++*--byte == 0;)
            continue;
}

ALWAYS_INLINE uint32_t slot_in(const struct interval *interval)
{
    const uint64_t slot = interval->low / (interval->range >> SLOT_BITS);
    return (uint32_t)MIN(slot, SLOTS - 1);
}

/* To the slots from `start` up to `end`. */
ALWAYS_INLINE void narrow(struct interval *interval, bool encodes, uint32_t start, uint32_t end)
{
    const uint64_t unit = interval->range >> SLOT_BITS;
    if (encodes)
        raise_low(interval, unit * start);
    else
        interval->low -= unit * start;
    interval->range = unit * (end - start);
    if (UNLIKELY(interval->range >> 32 == 0)) {
        if (encodes)
            store32(interval->next, __builtin_bswap32((uint32_t)(interval->low >> 32)));
        interval->low =
            interval->low << 32 | (encodes ? 0 : __builtin_bswap32(load32(interval->next)));
        interval->range <<= 32;
        move_on(interval);
    }
}

/* Returns the payload's size, which is the room if that was too little. */
static inline size_t finish_interval(struct interval *interval, const uint8_t *payload)
{
    /* Of the fractions in the interval, one with the most zeros at its end. They are left out. */
    uint64_t mask = UINT64_MAX;
    while ((-interval->low & mask) >= interval->range)
        mask >>= 8;
    raise_low(interval, -interval->low & mask);
    if (interval->next == interval->end)
        return (size_t)(interval->end - payload);
    store32(interval->next, __builtin_bswap32((uint32_t)(interval->low >> 32)));
    const uint8_t *end = interval->next + sizeof(uint32_t);
    while (end > payload && end[-1] == 0)
        end--;
    return (size_t)(end - payload);
}

#endif
