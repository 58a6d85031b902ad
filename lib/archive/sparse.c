#include "archive/sparse.h"

#include <stdlib.h>

#include "tar/framer.h"

enum {
    NUMBER_SIZE = 12,
    HEADER_MAP_AT = 386,
    /* Each segment is two numbers: its start and its size. */
    NUMBERS_IN_HEADER = 8,
    NUMBERS_IN_SECTOR = 42,
    LONGEST_LINE = 21,
};

/* The map's numbers, in any of its forms. */
static bwz_status add_number(struct buffer *numbers, uint64_t number)
{
    if (numbers->size / sizeof number == 2 * (size_t)BWZ_ARCHIVE_SEGMENTS_MAX)
        return BWZ_error_tar_limit;
    return bwz_buffer_append(numbers, (struct span){(const void *)&number, sizeof number},
                             SIZE_MAX);
}

static bwz_status read_fields(struct buffer *numbers, const uint8_t *first, size_t count)
{
    for (size_t i = 0; i < count && first[i * NUMBER_SIZE] != '\0'; i++) {
        int64_t number;
        if (!bwz_tar_number(first + i * NUMBER_SIZE, (struct field){0, NUMBER_SIZE}, &number) ||
            number < 0)
            return BWZ_error_not_tar;
        TRY(add_number(numbers, (uint64_t)number));
    }
    return BWZ_OK;
}

static bwz_status read_list(struct buffer *numbers, struct span list)
{
    while (list.size > 0) {
        uint64_t number;
        if (!bwz_tar_decimal(&list, &number) || (list.size > 0 && list.data[0] != ','))
            return BWZ_error_not_tar;
        TRY(add_number(numbers, number));
        if (list.size > 0)
            list = (struct span){list.data + 1, list.size - 1};
    }
    return BWZ_OK;
}

/* Moves `*offset` past the line. */
static bwz_status read_line(struct view *view, uint64_t *offset, uint64_t end, uint64_t *number)
{
    uint8_t bytes[LONGEST_LINE];
    struct span line = {bytes, (size_t)MIN(end - *offset, sizeof bytes)};
    TRY(bwz_view_read(view, bytes, line.size, *offset));
    if (!bwz_tar_decimal(&line, number) || line.size == 0 || line.data[0] != '\n')
        return BWZ_error_not_tar;
    *offset += (uint64_t)(line.data - bytes) + 1;
    return BWZ_OK;
}

/* Moves `*offset` to the data that follows the lines. */
static bwz_status read_lines(struct buffer *numbers, struct view *view, uint64_t *offset,
                             uint64_t end)
{
    uint64_t count, number;
    TRY(read_line(view, offset, end, &count));
    if (count > BWZ_ARCHIVE_SEGMENTS_MAX)
        return BWZ_error_tar_limit;
    for (uint64_t i = 0; i < 2 * count; i++) {
        TRY(read_line(view, offset, end, &number));
        TRY(add_number(numbers, number));
    }
    *offset = whole_sectors(*offset);
    return BWZ_OK;
}

static bwz_status read_numbers(struct buffer *numbers, const BWZ_Member *member,
                               struct span headers, struct view *view, uint64_t *source)
{
    bool is_in_data = false;
    struct entry_parts parts = bwz_entry_parts(headers);
    headers = parts.header;
    for (struct span key, value; bwz_pax_next(&parts.records, &key, &value);) {
        is_in_data |= span_is(key, "GNU.sparse.major") && !span_is(value, "0");
        if (span_is(key, "GNU.sparse.map") || span_is(key, "GNU.sparse.offset") ||
            span_is(key, "GNU.sparse.numbytes"))
            TRY(read_list(numbers, value));
    }
    if (is_in_data)
        return read_lines(numbers, view, source, member->end);
    if (headers.data[TYPE_AT] == TYPE_SPARSE)
        TRY(read_fields(numbers, headers.data + HEADER_MAP_AT, NUMBERS_IN_HEADER));
    for (size_t at = SECTOR; at < headers.size; at += SECTOR)
        TRY(read_fields(numbers, headers.data + at, NUMBERS_IN_SECTOR));
    return BWZ_OK;
}

static bwz_status fill_map(struct sparse_map *map, const uint64_t *numbers, size_t count,
                           const BWZ_Member *member, uint64_t source)
{
    map->count = 0;
    uint64_t reached = 0;
    for (size_t i = 0; i + 1 < count; i += 2) {
        const uint64_t start = numbers[i], size = numbers[i + 1];
        if (size == 0)
            continue;
        if (start < reached || start + size > member->size || size > member->end - source)
            return BWZ_error_not_tar;
        reached = start + size;
        map->segments[map->count++] = (struct sparse_segment){start, reached, source};
        source += size;
    }
    /* Data that no segment places would be lost in silence. */
    return count % 2 == 0 && member->end - source < SECTOR ? BWZ_OK : BWZ_error_not_tar;
}

bwz_status bwz_sparse_read(struct sparse_map **map, const BWZ_Member *member, struct span headers,
                           struct view *view)
{
    struct buffer numbers = {0};
    uint64_t source = member->dataOffset;
    bwz_status status = read_numbers(&numbers, member, headers, view, &source);
    const size_t count = numbers.size / sizeof(uint64_t);
    *map =
        status == BWZ_OK ? malloc(sizeof **map + count / 2 * sizeof(struct sparse_segment)) : NULL;
    if (status == BWZ_OK)
        status = *map ? fill_map(*map, (const void *)numbers.data, count, member, source)
                      : BWZ_NO_MEMORY;
    bwz_buffer_free(&numbers);
    return status;
}

const struct sparse_segment *bwz_sparse_find(const struct sparse_map *map, uint64_t offset)
{
    size_t low = 0;
    for (size_t high = map->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (map->segments[middle].end > offset)
            high = middle;
        else
            low = middle + 1;
    }
    return low < map->count ? &map->segments[low] : NULL;
}
