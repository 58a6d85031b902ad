#include "entropy/choice_stream.h"

#include "entropy/reciprocals.h"

void bwz_write_chunk(struct choice_output *output, size_t steps)
{
    const uint64_t *reciprocals = bwz_reciprocals();
    const struct note *notes = output->room->notes;
    uint8_t *end = output->room->coded + sizeof output->room->coded, *start = end;
    uint64_t state = CHUNK_STATE_LOW;
    while (steps-- > 0) {
        const uint64_t count = notes[steps].count;
        /* 32 if the state is too high, from the sign of the difference: a branch would be a guess.
         */
        const uint64_t spilled_bits = ((count << (63 - CHOICE_BITS)) - 1 - state) >> 58 & 32;
        store32(start - sizeof(uint32_t), (uint32_t)state);
        start -= spilled_bits / 8;
        state >>= spilled_bits;
        const uint64_t quotient = divide_by_table(reciprocals, state, count);
        state += notes[steps].start + quotient * (CHOICE_SLOTS - count);
    }
    store64(start -= sizeof state, state);
    if (output->status == BWZ_OK)
        output->status =
            bwz_buffer_append(output->bytes, (struct span){start, (size_t)(end - start)}, SIZE_MAX);
}
