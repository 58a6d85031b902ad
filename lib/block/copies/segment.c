#include "block/copies/segment.h"

#include <assert.h>

#include "base/check.h"
#include "block/models/inner.h"

/* Keeps every sum of addresses, sizes and jumps within 63 bits. */
#define ADDRESS_LIMIT ((uint64_t)1 << 61)

/* After an edit, the next copy most often goes on as far after the last one's source as there have
 * been literals. So the list holds the jump from there. */
bwz_status bwz_copies_add(struct buffer *list, const struct copy *copy, int64_t *after_last)
{
    const int64_t jump = copy->address - (*after_last + (int64_t)copy->literals);
    *after_last = copy->address + (int64_t)copy->size;
    TRY(bwz_append_varint(list, copy->literals));
    TRY(bwz_append_varint(list, (uint64_t)(jump < 0 ? -2 * jump - 1 : 2 * jump)));
    return bwz_append_varint(list, copy->size);
}

bwz_status bwz_copies_encode(struct buffer *list, const struct segment_head *head,
                             struct block_info *info, struct worker *worker)
{
    const uint64_t fields[] = {
        head->text_offset,      head->text_size, head->reach, 2 * head->newlines + head->has_nul,
        head->dictionary_check, list->size};
    struct buffer payload = {0};
    bwz_status status = BWZ_OK;
    for (size_t i = 0; i < COUNT_OF(fields) && status == BWZ_OK; i++)
        status = bwz_append_varint(&payload, fields[i]);
    /* At any level, since every read waits for it. */
    const struct block_method method = {.coder = CODER_LIST, .model = BWZ_model_plain};
    if (status == BWZ_OK)
        status = bwz_inner_encode(list, &method, &payload, worker);
    info->kind = BLOCK_COPIES;
    info->payload_size = payload.size;
    info->payload_check = check_of(buffer_span(&payload), 0);
    swap_buffers(list, &payload);
    bwz_buffer_free(&payload);
    return status;
}

static bwz_status read_head(struct segment_head *head, const struct block_info *info,
                            struct byte_reader *reader)
{
    TRY(bwz_block_check_payload(info, reader->bytes));
    head->text_offset = read_varint(reader);
    head->text_size = read_varint(reader);
    head->reach = read_varint(reader);
    const uint64_t lines = read_varint(reader), check = read_varint(reader);
    head->newlines = lines / 2;
    head->has_nul = lines % 2;
    head->dictionary_check = (uint32_t)check;
    const bool is_valid = !reader_failed(reader) && head->text_offset < ADDRESS_LIMIT &&
                          head->text_size > 0 && head->text_size <= info->content_size &&
                          head->reach <= head->text_offset &&
                          head->newlines <= info->content_size && check <= UINT32_MAX;
    return is_valid ? BWZ_OK : BWZ_CORRUPT;
}

bwz_status bwz_segment_read_head(struct segment_head *head, const struct block_info *info,
                                 struct span payload)
{
    return read_head(head, info, &(struct byte_reader){.bytes = payload});
}

static uint64_t size_so_far(const struct segment *segment)
{
    return segment->part_count > 0 ? segment->parts[segment->part_count - 1].end : 0;
}

static void add_part(struct segment *segment, uint64_t size, int64_t address)
{
    const struct part part = {size_so_far(segment) + size, address};
    if (size > 0)
        segment->parts[segment->part_count++] = part;
}

static bool is_in_reach(const struct segment_head *head, size_t dictionary_size, int64_t address,
                        uint64_t size)
{
    const int64_t end = address + (int64_t)size;
    return address < 0 ? address >= -(int64_t)dictionary_size && end <= 0
                       : (uint64_t)address >= head->text_offset - head->reach &&
                             (uint64_t)end <= head->text_offset + head->text_size;
}

static bwz_status read_parts(struct segment *segment, struct span list, uint64_t content_size,
                             size_t dictionary_size)
{
    const struct segment_head *head = &segment->head;
    const int64_t text_end = (int64_t)(head->text_offset + head->text_size);
    int64_t next_literal = (int64_t)head->text_offset, after_last = next_literal;
    struct byte_reader reader = {.bytes = list};
    for (size_t count = 0; reader.position < list.size; count++) {
        const uint64_t literals = read_varint(&reader), jump = read_varint(&reader),
                       size = read_varint(&reader);
        if (reader_failed(&reader) || count == MOST_COPIES ||
            literals > (uint64_t)(text_end - next_literal) || size == 0 || size > content_size)
            return BWZ_CORRUPT;
        const int64_t address = after_last + (int64_t)literals +
                                (jump % 2 ? -(int64_t)(jump / 2) - 1 : (int64_t)(jump / 2));
        if (!is_in_reach(head, dictionary_size, address, size))
            return BWZ_CORRUPT;
        add_part(segment, literals, next_literal);
        add_part(segment, size, address);
        next_literal += (int64_t)literals;
        after_last = address + (int64_t)size;
    }
    add_part(segment, (uint64_t)(text_end - next_literal), next_literal);
    return size_so_far(segment) == content_size ? BWZ_OK : BWZ_CORRUPT;
}

static bwz_status make_segment(struct buffer *decoded, const struct segment_head *head,
                               const struct block_info *info, struct span list,
                               size_t dictionary_size)
{
    size_t varints = 0;
    for (size_t i = 0; i < list.size; i++)
        varints += list.data[i] < 0x80;
    const size_t size =
        sizeof(struct segment) + (2 * MIN(varints / 3, MOST_COPIES) + 1) * sizeof(struct part);
    TRY(bwz_buffer_renew(decoded, size));
    decoded->size = size;
    struct segment *segment = (void *)decoded->data;
    *segment = (struct segment){*head, info->content_check, 0};
    return read_parts(segment, list, info->content_size, dictionary_size);
}

bwz_status bwz_segment_decode(struct buffer *decoded, const struct block_info *info,
                              const struct buffer *payload, const struct dictionary *dictionary,
                              struct worker *worker)
{
    struct segment_head head;
    struct byte_reader reader = {.bytes = buffer_span(payload)};
    TRY(read_head(&head, info, &reader));
    TRY(require_dictionary(dictionary, head.dictionary_check));
    const uint64_t list_size = read_varint(&reader);
    if (reader_failed(&reader) || list_size > COPIES_LIST_MAX)
        return BWZ_CORRUPT;
    struct buffer list = {0};
    bwz_status status = bwz_inner_decode(&reader, (size_t)list_size, &list, worker);
    if (status == BWZ_OK)
        status = reader.position < payload->size
                     ? BWZ_CORRUPT
                     : make_segment(decoded, &head, info, buffer_span(&list),
                                    head.dictionary_check ? dictionary->bytes.size : 0);
    bwz_buffer_free(&list);
    return status;
}

uint64_t bwz_segment_find(const struct segment *segment, uint64_t offset, int64_t *address)
{
    assert(offset < size_so_far(segment));
    size_t low = 0, high = segment->part_count - 1;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (segment->parts[middle].end > offset)
            high = middle;
        else
            low = middle + 1;
    }
    const uint64_t start = low > 0 ? segment->parts[low - 1].end : 0;
    *address = segment->parts[low].address + (int64_t)(offset - start);
    return segment->parts[low].end - offset;
}
