#include "block/filters/chain.h"

#include "block/filters/filter.h"

static const struct filter *const filters[FILTER_COUNT] = {
    &bwz_lines_filter, &bwz_numbers_filter, &bwz_repeats_filter, &bwz_predictions_filter};

static void move_bytes(uint8_t *to, const uint8_t *from, size_t size)
{
    if (to != from)
        memmove(to, from, size);
}

/* Nothing can fail once the content has begun to change. */
static bwz_status apply_edits(const struct filter *filter, struct span list, struct buffer *content,
                              struct buffer *description, const struct buffer *workspace)
{
    const struct edit *edits = (const void *)list.data;
    const size_t count = list.size / sizeof *edits;
    TRY(bwz_buffer_reserve(description, description->size + (1 + 3 * count) * VARINT_MAX));
    uint8_t *written = store_varint(description->data + description->size, count),
            *to = content->data;
    size_t done = 0;
    for (const struct edit *edit = edits; edit < edits + count; edit++) {
        const size_t gap = edit->start - done;
        written = store_varint(store_varint(store_varint(written, gap), edit->first), edit->second);
        struct edit_size size;
        filter->measure(edit, &size);
        move_bytes(to, content->data + done, gap);
        filter->apply(edit, content->data + edit->start, to + gap, workspace);
        to += gap + size.filtered;
        done += gap + (size_t)size.plain;
    }
    move_bytes(to, content->data + done, content->size - done);
    content->size = (size_t)(to - content->data) + content->size - done;
    description->size = (size_t)(written - description->data);
    return BWZ_OK;
}

bwz_status bwz_filters_apply(struct buffer *content, unsigned allowed, struct buffer *description,
                             struct worker *worker)
{
    struct buffer edits = {0};
    bwz_status status = BWZ_OK;
    for (unsigned i = 0; status == BWZ_OK && i < FILTER_COUNT; i++) {
        edits.size = 0;
        if (allowed >> i & 1)
            status = filters[i]->find(buffer_span(content), &edits, worker);
        if (status != BWZ_OK || edits.size == 0)
            continue;
        status =
            apply_edits(filters[i], buffer_span(&edits), content, description, &worker->workspace);
        if (status == BWZ_OK)
            description->data[0] |= (uint8_t)(1U << i);
    }
    bwz_buffer_free(&edits);
    return status;
}

/* `done` is where the edit before ended. */
static bool read_edit(const struct filter *filter, struct byte_reader *reader, size_t done,
                      struct edit *edit, struct edit_size *size)
{
    const uint64_t start = done + read_varint(reader), first = read_varint(reader);
    const uint64_t second = read_varint(reader);
    *edit = (struct edit){(uint32_t)start, (uint32_t)first, (uint32_t)second};
    return filter->measure(edit, size) && !reader_failed(reader) &&
           (start | first | second) <= INT32_MAX;
}

bwz_status bwz_filters_read(struct filter_chain *chain, unsigned used, size_t size,
                            struct byte_reader *reader)
{
    *chain = (struct filter_chain){.used = used, .sizes[0] = size};
    for (unsigned i = 0; i < FILTER_COUNT; i++) {
        chain->sizes[i + 1] = chain->sizes[i];
        if (!(used >> i & 1))
            continue;
        chain->edits[i] = reader_rest(reader);
        size_t done = 0;
        for (uint64_t left = read_varint(reader); left > 0; left--) {
            struct edit edit;
            struct edit_size edit_size;
            if (!read_edit(filters[i], reader, done, &edit, &edit_size) ||
                edit.start + edit_size.plain > chain->sizes[i])
                return BWZ_CORRUPT;
            done = edit.start + (size_t)edit_size.plain;
            chain->sizes[i + 1] -= (size_t)(edit_size.plain - edit_size.filtered);
        }
    }
    return reader_failed(reader) || chain->sizes[FILTER_COUNT] == 0 ? BWZ_CORRUPT : BWZ_OK;
}

bwz_status bwz_filters_undo(const struct filter_chain *chain, uint8_t *data,
                            struct buffer *workspace)
{
    for (unsigned i = FILTER_COUNT; i-- > 0;) {
        if (!(chain->used >> i & 1))
            continue;
        /* From the end of the room, the filtered bytes stay ahead of what is restored. */
        uint8_t *from = data + chain->sizes[i] - chain->sizes[i + 1];
        move_bytes(from, data, chain->sizes[i + 1]);
        struct byte_reader reader = {.bytes = chain->edits[i]};
        size_t done = 0;
        for (uint64_t left = read_varint(&reader); left > 0; left--) {
            struct edit edit;
            struct edit_size size;
            read_edit(filters[i], &reader, done, &edit, &size);
            move_bytes(data + done, from, edit.start - done);
            from += edit.start - done;
            TRY(filters[i]->undo(&edit, from, data + edit.start, workspace));
            from += size.filtered;
            done = edit.start + (size_t)size.plain;
        }
    }
    return BWZ_OK;
}
