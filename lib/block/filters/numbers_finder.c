/* Choosing where the numbers filter pays. Each chunk gets a guess from a small sample; text, the
 * usual case, is dismissed at once. Neighbours with one guess form a stretch, which must then pass
 * a real test: a wrong filter costs more than a right one gains. */
#include <stdlib.h>

#include "block/filters/numbers.h"
#include "block/filters/trial.h"
#include "transform/column.h"

enum {
    CHUNK = 8 << 10,
    TEXT_SAMPLE = 256,
    STRIDE_SAMPLE = 512,
    WIDEST_STRIDE = 64,
    LONG_TABLE = 96 << 10,
    TRIAL = 8 << 10,
    LEAST_GAIN = 32,             /* bytes of a trial */
    BYTES_PER_TRIAL = 256 << 10, /* bounds the time that trials take */
    /* A filtered block cannot be searched undecoded, so a trifle is not worth it. */
    LEAST_SHARE = 16,
};

/* Binary data has many control bytes. A stretch of zeros, as in tar, counts as one. */
static bool looks_like_text(const uint8_t *sample)
{
    uint8_t controls = 0, spaces = 0;
    for (size_t i = 1; i < TEXT_SAMPLE; i++) {
        const uint8_t byte = sample[i],
                      is_space = (byte == ' ') | ((uint8_t)(byte - '\t') <= '\r' - '\t');
        spaces = (uint8_t)(spaces + is_space);
        controls = (uint8_t)(controls + ((byte < ' ') & !is_space & (byte != sample[i - 1])));
    }
    return controls < TEXT_SAMPLE / 32 && spaces > 0;
}

static bool is_near_call(const uint8_t *bytes)
{
    return bytes[0] == 0xE8 && (uint8_t)(bytes[4] + 4) < 8;
}

static bool is_near_branch(const uint8_t *bytes)
{
    return bytes[3] == 0x94 || bytes[3] == 0x97;
}

/* Moves are x86's most common instructions; ARM64 is known by its calls. */
static uint32_t guess_code(const uint8_t *chunk)
{
    uint16_t moves = 0, branches = 0;
    for (size_t i = 0; i < CHUNK; i++)
        moves = (uint16_t)(moves + ((chunk[i] | 2) == 0x8B));
    if (moves > CHUNK / 48 && memchr(chunk, 0xE8, CHUNK))
        return WAY_X86;
    for (size_t i = 0; i < CHUNK; i += 4)
        branches = (uint16_t)(branches + is_near_branch(chunk + i));
    return branches > CHUNK / 4 / 48 ? WAY_ARM64 : WAY_NONE;
}

/* The stride at which bytes differ least; its divisor, if that is nearly as good. */
static size_t guess_stride(const uint8_t *sample)
{
    size_t best = 1;
    int best_distance = INT32_MAX;
    for (size_t stride = 1; stride <= WIDEST_STRIDE; stride++) {
        int distance = 0;
        for (size_t i = 0; i < STRIDE_SAMPLE; i++)
            distance += abs(sample[i + stride] - sample[i]);
        if (distance < best_distance - (stride % best == 0 ? best_distance / 3 : 0)) {
            best_distance = distance;
            best = stride;
        }
    }
    return best;
}

/* About the order-0 entropy, in sixteenths of a bit. */
static uint32_t entropy_of(const uint8_t *bytes, size_t size)
{
    uint32_t counts[SYMBOLS] = {0}, total = 0;
    bwz_count_symbols((struct span){bytes, size}, counts);
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++) {
        const uint32_t odds = ((uint32_t)size << 4) / MAX(counts[symbol], 1),
                       length = bit_length(odds >> 5);
        total += counts[symbol] * (16 * length + (odds >> length) - 16);
    }
    return total;
}

static uint32_t guess_way(const uint8_t *chunk)
{
    if (looks_like_text(chunk + CHUNK / 4) || looks_like_text(chunk + 3 * CHUNK / 4))
        return WAY_NONE;
    const uint32_t code = guess_code(chunk);
    return code != WAY_NONE ? code : delta_way(guess_stride(chunk + CHUNK / 2), 0);
}

/* Picks the width, and compresses a sample with and without the differences. Sets the way to none
 * unless they clearly win: in so small a sample, the plain bytes cannot show their repeats. */
static bwz_status try_differences(struct span content, struct edit *edit, size_t *trials_left,
                                  struct worker *worker)
{
    const size_t stride = edit->second / 4;
    const struct span plain = {content.data + edit->start + (size_t)edit->first / CHUNK / 2 * CHUNK,
                               TRIAL};
    uint8_t sample[TRIAL];
    uint32_t least = entropy_of(plain.data, TRIAL) / 16 * 15;
    edit->second = WAY_NONE;
    for (unsigned width_log = 0; width_log < 4 && stride % (1U << width_log) == 0; width_log++) {
        bwz_rewrite_numbers(delta_way(stride, width_log), memcpy(sample, plain.data, TRIAL), TRIAL,
                            0, false);
        const uint32_t entropy = entropy_of(sample, TRIAL);
        if (entropy < least) {
            least =
                entropy + entropy / 8; /* a wider number's sign bytes cost less than they seem to */
            edit->second = delta_way(stride, width_log);
        }
    }
    if (edit->second == WAY_NONE)
        return BWZ_OK;
    --*trials_left;
    size_t with, without;
    bwz_rewrite_numbers(edit->second, memcpy(sample, plain.data, TRIAL), TRIAL, 0, false);
    TRY(bwz_trial_size((struct span){sample, TRIAL}, worker, &with));
    TRY(bwz_trial_size(plain, worker, &without));
    /* Short tables, as in an archive of object files, tend to repeat each other. */
    const bool is_short_table = stride > 4 && edit->first < LONG_TABLE;
    if (with + LEAST_GAIN > without - without / (is_short_table ? 2 : 16))
        edit->second = WAY_NONE;
    return BWZ_OK;
}

static bool was_seen(uint32_t *table, unsigned bits, uint32_t value)
{
    uint32_t *slot = &table[value * GOLDEN_32 >> (32 - bits)];
    const bool is_same = *slot == value;
    *slot = value;
    return is_same;
}

/* Absolute targets must repeat far more than distances do. In object files, whose distances are
 * zeros, and in a block with two copies of a program, they do not. */
static bwz_status do_targets_repeat(struct span content, const struct edit *edits, size_t count,
                                    struct worker *worker, bool *they_do)
{
    const unsigned bits = bit_length(content.size / 64);
    TRY(bwz_buffer_renew(&worker->workspace, 2 * sizeof(uint32_t) << bits));
    uint32_t *distances = memset(worker->workspace.data, 0, 2 * sizeof(uint32_t) << bits);
    uint32_t *targets = distances + ((size_t)1 << bits);
    size_t calls = 0, same_distances = 0, same_targets = 0;
    for (const struct edit *edit = edits; edit < edits + count; edit++) {
        const bool is_x86 = edit->second == WAY_X86;
        const uint8_t *at = content.data + edit->start, *end = at + edit->first - 4;
        for (; edit->second < FIRST_DELTA && at < end; at += 4) {
            if (is_x86 && !(at = memchr(at, 0xE8, (size_t)(end - at))))
                break;
            if (is_x86 ? !is_near_call(at) : !is_near_branch(at))
                continue;
            const uint32_t distance = is_x86 ? load32(at + 1) : load32(at) << 6;
            const uint32_t here = (uint32_t)(at - content.data) << (is_x86 ? 0 : 4);
            calls++;
            same_distances += was_seen(distances, bits, distance);
            same_targets += was_seen(targets, bits, distance + here);
        }
    }
    *they_do = same_targets > 2 * same_distances + calls / 16;
    return BWZ_OK;
}

/* A small multiple of the true stride looks nearly as good. */
static bool continues(const struct edit *stretch, uint32_t way)
{
    const uint32_t known = stretch->second;
    return known == way || (known > delta_way(1, 0) && (way == 2 * known || way == 3 * known));
}

/* A chunk or two with another guess do not break a stretch. */
static bwz_status list_stretches(struct span content, struct buffer *stretches)
{
    for (size_t start = 0; start + CHUNK <= content.size; start += CHUNK) {
        const uint32_t way = guess_way(content.data + start);
        const size_t end = start + 2 * (size_t)CHUNK > content.size ? content.size : start + CHUNK;
        struct edit *list = (void *)stretches->data;
        size_t same = stretches->size / sizeof *list;
        while (same > 0 && !continues(&list[same - 1], way) &&
               list[same - 1].start + 2 * (size_t)CHUNK >= start)
            same--;
        struct edit *last = same > 0 ? &list[same - 1] : NULL;
        if (last && continues(last, way) &&
            last->start + last->first + 2 * (size_t)CHUNK >= start) {
            last->first = (uint32_t)(end - last->start);
            stretches->size = same * sizeof *list;
        } else if (way != WAY_NONE) {
            TRY(add_edit(stretches, start, end - start, way));
        }
    }
    return BWZ_OK;
}

bwz_status bwz_find_numbers(struct span content, struct buffer *edits, struct worker *worker)
{
    TRY(list_stretches(content, edits));
    struct edit *list = (void *)edits->data;
    const size_t count = edits->size / sizeof *list;
    bool has_code = false;
    for (size_t i = 0; i < count; i++)
        has_code |= list[i].second < FIRST_DELTA;
    if (has_code)
        TRY(do_targets_repeat(content, list, count, worker, &has_code));

    /* In a small block, such as a journal about to be synced, a trial would double the work. */
    size_t trials_left = (content.size >= 2 * (size_t)TRIAL) + content.size / BYTES_PER_TRIAL;
    size_t kept = 0, covered = 0;
    for (size_t i = 0; i < count; i++) {
        const bool is_code = list[i].second < FIRST_DELTA;
        if (is_code ? !has_code
                    : trials_left == 0 || list[i].first < MIN(4 * (size_t)CHUNK, content.size))
            continue;
        if (!is_code)
            TRY(try_differences(content, &list[i], &trials_left, worker));
        if (list[i].second != WAY_NONE) {
            covered += list[i].first;
            list[kept++] = list[i];
        }
    }
    edits->size = covered < content.size / LEAST_SHARE ? 0 : kept * sizeof *list;
    return BWZ_OK;
}
