#include "tar/outline.h"

#include <assert.h>

#include "base/check.h"

/* A step's first byte. From STEP_RECENT on, it counts back through the history. */
enum { STEP_ZEROS, STEP_FRESH, STEP_RECENT };

/* Ending a stretch of new bytes costs two lengths, so fewer equal bytes than this do not. */
enum { SHORTEST_COPY = 3 };

static const uint8_t zero_sector[SECTOR];

static const uint8_t *model_of(const struct outline_history *history, unsigned kind)
{
    return kind == STEP_FRESH
               ? zero_sector
               : history->sectors[(history->count - 1 - (kind - STEP_RECENT)) % OUTLINE_HISTORY];
}

static unsigned kind_count(const struct outline_history *history)
{
    return STEP_RECENT + (unsigned)MIN(history->count, OUTLINE_HISTORY);
}

static const uint8_t *remember(struct outline_history *history, const uint8_t *sector)
{
    return memcpy(history->sectors[history->count++ % OUTLINE_HISTORY], sector, SECTOR);
}

static unsigned count_differences(const uint8_t *a, const uint8_t *b)
{
    unsigned count = 0;
    for (size_t i = 0; i < SECTOR; i++)
        count += a[i] != b[i];
    return count;
}

/* A regular choice makes regular steps, so an older sector must be clearly nearer. */
static unsigned choose_kind(const struct outline_history *history, const uint8_t *sector)
{
    enum { MARGIN = 8 };
    unsigned best = STEP_FRESH, fewest = count_differences(sector, zero_sector);
    for (unsigned kind = STEP_RECENT; kind < kind_count(history); kind++) {
        const unsigned count = count_differences(sector, model_of(history, kind));
        if (count + MARGIN < fewest) {
            best = kind;
            fewest = count;
        }
    }
    return best;
}

static size_t skip_equal(const uint8_t *a, const uint8_t *b, size_t at)
{
    while (at < SECTOR && a[at] == b[at])
        at++;
    return at;
}

uint8_t *bwz_outline_store(uint8_t *to, struct outline_history *history, struct outline_step step)
{
    if (!step.sector) {
        assert(step.zeros > 0);
        *to++ = STEP_ZEROS;
        return store_varint(to, step.zeros);
    }
    const unsigned kind = choose_kind(history, step.sector);
    const uint8_t *model = model_of(history, kind);
    *to++ = (uint8_t)kind;
    size_t done = 0, next = skip_equal(step.sector, model, 0);
    while (next < SECTOR) {
        const size_t start = next;
        size_t end;
        do {
            end = next + 1;
            next = skip_equal(step.sector, model, end);
        } while (next < SECTOR && next - end < SHORTEST_COPY);
        to = store_varint(store_varint(to, end - start), start - done);
        to = mempcpy(to, step.sector + start, end - start);
        done = end;
    }
    *to++ = 0;
    remember(history, step.sector);
    return to;
}

bool bwz_outline_read(struct byte_reader *reader, struct outline_history *history,
                      struct outline_step *step)
{
    const unsigned kind = read_byte(reader);
    *step = (struct outline_step){NULL, kind == STEP_ZEROS ? read_varint(reader) : 0};
    if (kind == STEP_ZEROS || kind >= kind_count(history))
        return step->zeros > 0 && step->zeros <= INT64_MAX / SECTOR && !reader_failed(reader);
    uint8_t sector[SECTOR];
    memcpy(sector, model_of(history, kind), SECTOR);
    for (uint64_t at = 0, length; (length = read_varint(reader)) > 0; at += length) {
        at += read_varint(reader);
        if (at > SECTOR || length > MIN(SECTOR - at, reader_rest(reader).size))
            return false;
        memcpy(sector + at, reader_rest(reader).data, (size_t)length);
        reader->position += (size_t)length;
    }
    step->sector = remember(history, sector);
    return !reader_failed(reader) && !all_zero((struct span){sector, SECTOR});
}

void bwz_outline_digest(struct outline_digest *digest, struct outline_step step)
{
    if (step.sector)
        digest->hash = bwz_hash((struct span){step.sector, SECTOR}, digest->hash + digest->sectors);
    digest->sectors += step.sector ? 1 : step.zeros;
}
