/* Predicted matches (Bloom's LZP). What followed the last four bytes the last time is expected
 * again; where that comes true for long, a marker and a length replace it. No distance is spent, so
 * much shorter matches pay than for the repeats filter: in databases and tables. In text they take
 * away context and cost more than they save, so a trial decides.
 *
 * An edit turns `first` bytes into `second`: the marker, the shortest match, and then the items. */
#include "block/filters/filter.h"
#include "block/filters/trial.h"
#include "transform/column.h"

enum {
    CONTEXT = 4,
    TABLE_BITS = 18,
    HEADER_SIZE = 2,
    /* After a marker: a length is a sum of bytes up to the first below MORE. */
    MORE = 254,
    LITERAL = 255, /* or the marker stands for itself */
};

#define TABLE_SIZE (sizeof(uint32_t) << TABLE_BITS)
#define WHOLE_TRIAL_UP_TO (4 * MIB)
#define SAMPLE_SIZE (2 * MIB)

/* Where the match for position `at` would start, or 0. */
static size_t predict(uint32_t *table, const uint8_t *plain, size_t at)
{
    if (at < CONTEXT)
        return 0;
    uint32_t *slot = &table[load32(plain + at - CONTEXT) * GOLDEN_32 >> (32 - TABLE_BITS)];
    const size_t before = *slot;
    *slot = (uint32_t)at;
    return before;
}

static uint8_t rarest_byte(struct span bytes)
{
    uint32_t counts[SYMBOLS] = {0};
    bwz_count_symbols(bytes, counts);
    unsigned rarest = 0;
    for (unsigned symbol = 1; symbol < SYMBOLS; symbol++)
        rarest = counts[symbol] < counts[rarest] ? symbol : rarest;
    return (uint8_t)rarest;
}

/* Leaves the table in `result`, and the filtered bytes after it. */
static bwz_status shorten(struct span plain, size_t shortest, struct buffer *result,
                          struct span *filtered)
{
    TRY(bwz_buffer_renew(result, TABLE_SIZE + HEADER_SIZE + plain.size + plain.size / SYMBOLS));
    uint32_t *table = memset(result->data, 0, TABLE_SIZE);
    uint8_t *start = result->data + TABLE_SIZE, *to = start;
    const uint8_t marker = *to++ = rarest_byte(plain);
    *to++ = (uint8_t)shortest;
    for (size_t at = 0; at < plain.size;) {
        const size_t match = predict(table, plain.data, at);
        size_t length = 0;
        /* The last byte first: it rules out most. */
        if (match && at + shortest <= plain.size &&
            plain.data[match + shortest - 1] == plain.data[at + shortest - 1])
            while (at + length < plain.size &&
                   plain.data[match + length] == plain.data[at + length])
                length++;
        if (length < shortest) {
            if ((*to++ = plain.data[at++]) == marker)
                *to++ = LITERAL;
            continue;
        }
        at += length;
        *to++ = marker;
        for (length -= shortest; length >= MORE; length -= MORE)
            *to++ = MORE;
        *to++ = (uint8_t)length;
    }
    *filtered = (struct span){start, (size_t)(to - start)};
    return BWZ_OK;
}

/* A sample cannot show all the context that matches take away, so there only long ones are tried,
 * and they must win clearly. Sets `*shortest` to 0 if none does. */
static bwz_status choose_shortest(struct span content, struct buffer *spare, struct worker *worker,
                                  size_t *shortest)
{
    const bool is_whole = content.size <= WHOLE_TRIAL_UP_TO;
    const struct span sample =
        is_whole ? content
                 : (struct span){content.data + (content.size - SAMPLE_SIZE) / 2, SAMPLE_SIZE};
    static const uint8_t candidates[] = {128, 40};
    size_t to_beat = 0, size;
    *shortest = 0;
    for (size_t i = 0; i < (is_whole ? COUNT_OF(candidates) : 1); i++) {
        struct span filtered;
        TRY(shorten(sample, candidates[i], spare, &filtered));
        if (filtered.size >= sample.size - sample.size / 128)
            continue;
        if (to_beat == 0) {
            TRY(bwz_trial_size(sample, worker, &to_beat));
            to_beat -= to_beat / (is_whole ? 256 : 32);
        }
        TRY(bwz_trial_size(filtered, worker, &size));
        if (size < to_beat) {
            to_beat = size;
            *shortest = candidates[i];
        }
    }
    return BWZ_OK;
}

/* The filtered bytes stay in the workspace, for `apply`. */
static bwz_status find(struct span content, struct buffer *edits, struct worker *worker)
{
    struct buffer spare = {0};
    size_t shortest = 0;
    const bwz_status status = choose_shortest(content, &spare, worker, &shortest);
    bwz_buffer_free(&spare);
    if (status != BWZ_OK || shortest == 0)
        return status;
    struct span filtered;
    TRY(shorten(content, shortest, &worker->workspace, &filtered));
    return filtered.size < content.size ? add_edit(edits, 0, content.size, filtered.size) : BWZ_OK;
}

static void apply(const struct edit *edit, const uint8_t *from, uint8_t *to,
                  const struct buffer *workspace)
{
    (void)from;
    memcpy(to, workspace->data + TABLE_SIZE, edit->second);
}

/* There is one edit, from the block's start. */
static bool measure(const struct edit *edit, struct edit_size *size)
{
    *size = (struct edit_size){edit->first, edit->second};
    return edit->start == 0 && edit->second > HEADER_SIZE && edit->second <= edit->first;
}

static bwz_status undo(const struct edit *edit, const uint8_t *from, uint8_t *to,
                       struct buffer *workspace)
{
    TRY(bwz_buffer_renew(workspace, TABLE_SIZE + edit->second));
    uint32_t *table = memset(workspace->data, 0, TABLE_SIZE);
    struct byte_reader reader = {
        .bytes = {memcpy(workspace->data + TABLE_SIZE, from, edit->second), edit->second}};
    const uint8_t marker = read_byte(&reader), shortest = read_byte(&reader);
    for (size_t at = 0; at < edit->first && !reader.exhausted;) {
        size_t match = predict(table, to, at), length = shortest;
        const uint8_t first = read_byte(&reader);
        uint8_t byte = first == marker ? read_byte(&reader) : LITERAL;
        if (byte == LITERAL) {
            to[at++] = first;
            continue;
        }
        for (; byte == MORE; byte = read_byte(&reader))
            length += MORE;
        length += byte;
        if (match == 0 || length == 0 || length > edit->first - at)
            return BWZ_CORRUPT;
        while (length-- > 0)
            to[at++] = to[match++];
    }
    return reader.exhausted || reader.position != edit->second ? BWZ_CORRUPT : BWZ_OK;
}

const struct filter bwz_predictions_filter = {find, measure, apply, undo};
