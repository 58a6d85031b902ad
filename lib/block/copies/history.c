#include "block/copies/history.h"

#include <assert.h>

void bwz_history_start(struct history *history, size_t window, const struct dictionary *dictionary)
{
    assert(window > 0);
    *history = (struct history){dictionary ? dictionary->bytes : (struct span){0}, window,
                                history->ring, 0};
    history->ring.size = 0;
}

bwz_status bwz_history_add(struct history *history, struct span text)
{
    struct buffer *ring = &history->ring;
    const size_t window = history->window, filled = (size_t)MIN(history->size + text.size, window);
    if (filled > ring->capacity)
        TRY(bwz_buffer_reserve(ring, MAX(filled, MIN(2 * ring->capacity, window))));
    ring->size = filled;
    for (size_t done = text.size - MIN(text.size, window), step; done < text.size; done += step) {
        const size_t at = (size_t)((history->size + done) % window);
        step = MIN(text.size - done, window - at);
        if (text.data)
            memcpy(ring->data + at, text.data + done, step);
        else
            memset(ring->data + at, 0, step);
    }
    history->size += text.size;
    return BWZ_OK;
}

static struct surroundings within(struct span bytes, uint64_t offset)
{
    return offset < bytes.size ? (struct surroundings){bytes.data + offset, (size_t)offset,
                                                       bytes.size - (size_t)offset}
                               : (struct surroundings){0};
}

struct surroundings bwz_history_find(const struct history *history, struct span own_text,
                                     int64_t address)
{
    if (address < 0)
        return within(history->dictionary, history->dictionary.size + (uint64_t)address);
    if ((uint64_t)address >= history->size)
        return within(own_text, (uint64_t)address - history->size);
    const uint64_t age = history->size - (uint64_t)address;
    if (age > history->ring.size)
        return (struct surroundings){0};
    const size_t at = (size_t)((uint64_t)address % history->window);
    return (struct surroundings){history->ring.data + at, MIN(at, history->ring.size - (size_t)age),
                                 MIN(history->window - at, (size_t)age)};
}

struct span bwz_history_content(const struct history *history, struct span own_text,
                                const struct segment *segment, uint64_t offset)
{
    int64_t address;
    const uint64_t size = bwz_segment_find(segment, offset, &address);
    const struct surroundings found = bwz_history_find(history, own_text, address);
    assert(found.after > 0);
    return (struct span){found.at, (size_t)MIN(size, found.after)};
}
