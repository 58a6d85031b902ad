#include "models/fastq.h"

#include <assert.h>

struct record {
    struct span name, bases, qualities;
    uint32_t shape;
};

void bwz_reads_free(struct reads *reads)
{
    bwz_buffer_free(&reads->shapes);
    bwz_buffer_free(&reads->names);
    bwz_buffer_free(&reads->bases);
    bwz_buffer_free(&reads->qualities);
}

/* Returns the record's size, or 0 if the bytes start with none. */
static size_t parse_record(struct span bytes, struct record *record)
{
    if (bytes.size < SHORTEST_RECORD || bytes.data[0] != '@')
        return 0;
    struct span lines[4];
    size_t done = 0, returns = 0;
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        const uint8_t *start = bytes.data + done, *end = memchr(start, '\n', bytes.size - done);
        if (!end)
            return 0;
        lines[i] = (struct span){start, (size_t)(end - start)};
        returns += end > start && end[-1] == '\r';
        done += lines[i].size + 1;
    }
    const bool has_returns = returns == COUNT_OF(lines);
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        lines[i].size -= has_returns;
    const bool repeats_name = lines[2].size > 1;
    if (lines[2].data[0] != '+' || lines[1].size != lines[3].size ||
        (repeats_name && (lines[2].size != lines[0].size ||
                          memcmp(lines[2].data + 1, lines[0].data + 1, lines[0].size - 1) != 0)))
        return 0;
    *record = (struct record){{lines[0].data + 1, lines[0].size - 1},
                              lines[1],
                              lines[3],
                              (uint32_t)lines[1].size << SHAPE_FLAG_BITS |
                                  (has_returns ? SHAPE_HAS_RETURNS : 0) |
                                  (repeats_name ? SHAPE_REPEATS_NAME : 0)};
    return done;
}

/* Where the record would start whose third line starts at `plus`. In a tar, a file's first line has
 * no newline before it, but a NUL. */
static const uint8_t *record_start(const uint8_t *floor, const uint8_t *plus)
{
    const uint8_t *name_end = memrchr(floor, '\n', (size_t)(plus - 1 - floor));
    const uint8_t *start = name_end ? name_end : plus;
    while (name_end && start > floor && start[-1] != '\n' && start[-1] != '\0')
        start--;
    return start;
}

/* The third lines are the rarest thing to look for. */
struct span bwz_find_records(struct span content, size_t from)
{
    const uint8_t *floor = content.data + from, *end = content.data + content.size;
    for (const uint8_t *plus = floor; (plus = memchr(plus, '+', (size_t)(end - plus))); plus++) {
        if (plus == floor || plus[-1] != '\n')
            continue;
        struct span found = {record_start(floor, plus), 0};
        struct record record;
        for (size_t size;
             (size = parse_record(
                  (struct span){found.data + found.size, (size_t)(end - found.data) - found.size},
                  &record)) > 0;)
            found.size += size;
        if (found.size > 0)
            return found;
    }
    return (struct span){end, 0};
}

bwz_status bwz_split_records(struct span records, struct reads *reads)
{
    for (size_t done = 0, size; done < records.size; done += size) {
        struct record record;
        size = parse_record((struct span){records.data + done, records.size - done}, &record);
        assert(size > 0);
        TRY(bwz_buffer_append(&reads->shapes,
                              (struct span){(const void *)&record.shape, sizeof record.shape},
                              SIZE_MAX));
        TRY(bwz_buffer_append(&reads->names, (struct span){record.name.data, record.name.size + 1},
                              SIZE_MAX));
        reads->names.data[reads->names.size - 1] = '\n';
        TRY(bwz_buffer_append(&reads->bases, record.bases, SIZE_MAX));
        TRY(bwz_buffer_append(&reads->qualities, record.qualities, SIZE_MAX));
    }
    return BWZ_OK;
}

static uint8_t *put_line(uint8_t *to, const uint8_t *stream, size_t at, size_t size, uint32_t shape)
{
    if (size > 0)
        to = mempcpy(to, stream + at, size);
    if (shape & SHAPE_HAS_RETURNS)
        *to++ = '\r';
    *to++ = '\n';
    return to;
}

bool bwz_join_records(const struct reads *reads, struct read_cursor *cursor, uint8_t *to,
                      size_t size)
{
    const uint32_t *shapes = (const void *)reads->shapes.data;
    const uint8_t *names = reads->names.data, *end = to + size;
    while (to < end && cursor->record < read_count(reads)) {
        const uint32_t shape = shapes[cursor->record++];
        const size_t length = shape >> SHAPE_FLAG_BITS, name = cursor->name;
        const size_t name_size =
            (size_t)((const uint8_t *)rawmemchr(names + name, '\n') - names) - name;
        const size_t repeated = shape & SHAPE_REPEATS_NAME ? name_size : 0;
        const uint64_t needed = SHORTEST_RECORD + (shape & SHAPE_HAS_RETURNS ? 4U : 0) +
                                2 * (uint64_t)length + name_size + repeated;
        if (needed > (size_t)(end - to))
            return false;
        *to++ = '@';
        to = put_line(to, names, name, name_size, shape);
        to = put_line(to, reads->bases.data, cursor->base, length, shape);
        *to++ = '+';
        to = put_line(to, names, name, repeated, shape);
        to = put_line(to, reads->qualities.data, cursor->base, length, shape);
        cursor->name += name_size + 1;
        cursor->base += length;
    }
    return to == end;
}
