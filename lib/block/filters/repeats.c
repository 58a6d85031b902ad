/* Sorting pays a little for every byte of a repeat, so a long one is better dropped. An edit drops
 * `first` bytes, which equal those `second` bytes before them.
 *
 * Candidates come from anchors: about one position in 32, chosen by its content, so that two copies
 * have the same ones. */
#include "block/filters/filter.h"

enum {
    /* A shorter repeat costs less than its edit and the context that it takes with it. */
    SHORTEST = 1024,
    ANCHOR_RARITY_BITS = 5,
    WINDOW = 64,
};

static uint64_t hash_window(const uint8_t *bytes)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < WINDOW; i += sizeof hash)
        hash = ((hash ^ hash >> 29) + load64(bytes + i)) * GOLDEN_64;
    return hash;
}

static bwz_status find(struct span content, struct buffer *edits, struct worker *worker)
{
    const unsigned table_bits = bit_length(content.size >> ANCHOR_RARITY_BITS | 1);
    TRY(bwz_buffer_renew(&worker->workspace, sizeof(uint32_t) << table_bits));
    uint32_t *seen = memset(worker->workspace.data, 0, sizeof *seen << table_bits);
    const uint8_t *data = content.data;
    for (size_t at = 1, done = 0; at + WINDOW <= content.size; at++) {
        if (LIKELY(load64(data + at) * GOLDEN_64 >> (64 - ANCHOR_RARITY_BITS) != 1))
            continue;
        uint32_t *slot = &seen[hash_window(data + at) >> (64 - table_bits)];
        const size_t distance = at - *slot;
        *slot = (uint32_t)at;
        size_t start = at, end = at;
        while (end < content.size && data[end] == data[end - distance])
            end++;
        while (start > MAX(done, distance) && data[start - 1] == data[start - 1 - distance])
            start--;
        /* Sorting is good at short periods. */
        if (end - start >= SHORTEST && distance >= WINDOW) {
            TRY(add_edit(edits, start, end - start, distance));
            done = end;
        }
        at = MAX(at + 1, end - MIN(end, done == end ? 0 : WINDOW)) - 1;
    }
    return BWZ_OK;
}

static bool measure(const struct edit *edit, struct edit_size *size)
{
    *size = (struct edit_size){edit->first, 0};
    return edit->first > 0 && edit->second > 0 && edit->second <= edit->start;
}

static void apply(const struct edit *edit, const uint8_t *from, uint8_t *to,
                  const struct buffer *workspace)
{
    (void)workspace;
    (void)edit;
    (void)from;
    (void)to;
}

static bwz_status undo(const struct edit *edit, const uint8_t *from, uint8_t *to,
                       struct buffer *workspace)
{
    (void)workspace;
    (void)from;
    /* The copy may overlap its source, and then repeats it. */
    const uint8_t *source = to - edit->second;
    for (size_t done = 0, step; done < edit->first; done += step) {
        step = MIN(edit->first - done, edit->second + done);
        memcpy(to + done, source, step);
    }
    return BWZ_OK;
}

const struct filter bwz_repeats_filter = {find, measure, apply, undo};
