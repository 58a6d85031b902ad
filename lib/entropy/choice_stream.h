/* A series of choices (choice.h) and raw bits, of any length, coded with rANS.
 *
 * rANS encodes backwards, so the writer must hold what it is given. It codes that in chunks, each
 * of which is a state and then words, in the order in which the reader wants them. */
#ifndef BWZ_ENTROPY_CHOICE_STREAM_H
#define BWZ_ENTROPY_CHOICE_STREAM_H

#include <assert.h>

#include "base/buffer.h"
#include "entropy/choice.h"

#define CHUNK_STATE_LOW ((uint64_t)1 << 31)
enum { CHUNK_STEPS = 1 << 16 };

struct note {
    uint16_t start, count;
};

/* What the writer needs in memory. A step gives at most CHOICE_BITS bits. */
struct chunk_room {
    struct note notes[CHUNK_STEPS];
    uint8_t coded[CHUNK_STEPS * sizeof(uint16_t) + 2 * sizeof(uint64_t)];
};

struct choice_output {
    struct chunk_room *room;
    struct buffer *bytes;
    bwz_status status;
};

/* Either `output` is set, or `next` and `end` are. It is small, so that it can live in registers.
 */
struct choice_stream {
    size_t steps; /* of this chunk: so far when writing, and left when reading */
    uint16_t dither;
    struct choice_output *output;
    uint64_t state;
    const uint8_t *next, *end; /* the bytes have a buffer's margin */
    bool is_corrupt;
};

void bwz_write_chunk(struct choice_output *output, size_t steps);

static inline struct choice_stream read_choices(struct span bytes)
{
    return (struct choice_stream){
        .state = CHUNK_STATE_LOW, .next = bytes.data, .end = bytes.data + bytes.size};
}

ALWAYS_INLINE void write_step(struct choice_stream *stream, uint32_t start, uint32_t count)
{
    assert(count > 0 && start + count <= CHOICE_SLOTS);
    stream->output->room->notes[stream->steps++] = (struct note){(uint16_t)start, (uint16_t)count};
    if (UNLIKELY(stream->steps == CHUNK_STEPS)) {
        bwz_write_chunk(stream->output, stream->steps);
        stream->steps = 0;
    }
}

ALWAYS_INLINE uint32_t next_slot(struct choice_stream *stream)
{
    if (UNLIKELY(stream->steps == 0)) {
        const bool is_there = stream->end - stream->next >= (ptrdiff_t)sizeof(uint64_t);
        stream->is_corrupt |= stream->state != CHUNK_STATE_LOW || !is_there;
        stream->state = is_there ? load64(stream->next) : 0;
        stream->next += is_there ? sizeof(uint64_t) : 0;
        stream->steps = CHUNK_STEPS;
    }
    stream->steps--;
    return stream->state % CHOICE_SLOTS;
}

/* It reads at most one word beyond the end. */
ALWAYS_INLINE void read_step(struct choice_stream *stream, uint32_t offset, uint32_t count)
{
    const uint64_t state = count * (stream->state >> CHOICE_BITS) + offset;
    const uint64_t refill = -(uint64_t)((state < CHUNK_STATE_LOW) & (stream->next <= stream->end));
    stream->state = state << (refill & 32) | (load32(stream->next) & refill);
    stream->next += refill & sizeof(uint32_t);
}

/* Codes `*token`, which is set when reading. Returns what the scores move by. */
ALWAYS_INLINE word_lanes code_choice(struct choice_stream *stream, bool encodes, word_lanes scores,
                                     size_t *token)
{
    const word_lanes likelihoods = likelihoods_of(scores), ends = slot_ends(likelihoods);
    uint16_t bounds[1 + TOKENS];
    bounds[0] = 0;
    memcpy(bounds + 1, &ends, sizeof ends);
    if (encodes) {
        write_step(stream, bounds[*token], (uint32_t)bounds[*token + 1] - bounds[*token]);
    } else {
        const uint32_t slot = next_slot(stream);
        *token = token_at(ends, slot);
        read_step(stream, slot - bounds[*token], (uint32_t)bounds[*token + 1] - bounds[*token]);
    }
    return steps_after(likelihoods, *token, next_dither(&stream->dither));
}

/* Returns the value, which when reading is not the one given. `width` is at most CHOICE_BITS. */
ALWAYS_INLINE uint32_t code_raw(struct choice_stream *stream, bool encodes, uint32_t value,
                                unsigned width)
{
    const unsigned spare = CHOICE_BITS - width;
    if (encodes) {
        write_step(stream, value << spare, 1U << spare);
        return value;
    }
    const uint32_t slot = next_slot(stream);
    read_step(stream, slot & ((1U << spare) - 1), 1U << spare);
    return slot >> spare;
}

/* What a step is shifted by. Scores learn quickly at first, and then settle. */
ALWAYS_INLINE unsigned haste_at(size_t position)
{
    enum { YOUNG = 1 << 15, SETTLED = 1 << 18 };
    return (unsigned)(position < YOUNG) + (position < SETTLED);
}

static inline bwz_status finish_choices(const struct choice_stream *stream)
{
    if (!stream->output)
        return !stream->is_corrupt && stream->state == CHUNK_STATE_LOW &&
                       stream->next == stream->end
                   ? BWZ_OK
                   : BWZ_CORRUPT;
    if (stream->steps > 0)
        bwz_write_chunk(stream->output, stream->steps);
    return stream->output->status;
}

#endif
