/* Of K + 1 pieces of a pattern, one matches exactly wherever the whole has at most K mismatches. So
 * each piece is a seed that is searched exactly, and its places are candidates that are compared
 * with the text.
 *
 * Nearly every step is a cache miss. So dozens of seeds take a step each in turn, prefetching their
 * next, and then dozens of candidates walk to their samples in the same way. */
#include "index/dna_search.h"

#include <assert.h>

#include "base/cpu.h"
#include "index/backtracking.h"

enum {
    MOST_SEEDS = 96,
    MOST_CANDIDATES = 64,
    /* A seed stops this many bases after chance would have left it one place, unless it still has
       many. */
    SPARE_DEPTH = 5,
    FEW_ROWS = 16,
    /* Pieces with more than 4^this places by chance cost more than backtracking. */
    MOST_CHANCE = 3,
};

struct seed {
    size_t pattern;
    unsigned piece;
    const uint8_t *bases;
    size_t start, at, end; /* the piece has been read from `at` to its end */
    BWZ_Rows rows;
};

struct candidate {
    const struct seed *seed;
    uint32_t row, position;
};

struct search {
    const struct dna_index *index;
    const BWZ_Symbols *patterns;
    unsigned pieces;
    unsigned chance_depth; /* the length from which a string is expected less than once */
    struct hit_sink sink;
    size_t stopped; /* the pattern whose other hits are not wanted */
    struct seed seeds[MOST_SEEDS];
    struct candidate candidates[MOST_CANDIDATES];
    size_t seed_count, candidate_count;
};

static size_t piece_start(const struct search *search, size_t size, unsigned piece)
{
    return (size_t)((uint64_t)size * piece / search->pieces);
}

/* ---- Candidates ---- */

static void locate_candidates(struct search *search)
{
    const struct dna_index *index = search->index;
    struct candidate *walking[MOST_CANDIDATES];
    const uint32_t *samples[MOST_CANDIDATES];
    size_t active = search->candidate_count;
    for (size_t i = 0; i < active; i++)
        walking[i] = &search->candidates[i];
    while (active > 0) {
        for (size_t i = active; i-- > 0;) {
            struct candidate *candidate = walking[i];
            if (bit_at(&index->samples.is_sampled, candidate->row)) {
                __builtin_prefetch(samples[candidate - search->candidates] =
                                       sample_of(&index->samples, candidate->row));
                walking[i] = walking[--active];
                continue;
            }
            candidate->row = step_back(index, candidate->row);
            candidate->position++;
            __builtin_prefetch(&index->lines[candidate->row / LINE_ROWS]);
            __builtin_prefetch(&index->samples.is_sampled.groups[candidate->row / GROUP_BITS]);
        }
    }
    for (size_t i = 0; i < search->candidate_count; i++) {
        const uint8_t *text = index->text.data + (search->candidates[i].position += *samples[i]);
        __builtin_prefetch(text);
        __builtin_prefetch(text - MIN(search->candidates[i].position, 64));
    }
}

/* Stops counting soon after `most`. An N in the text counts as more than that. */
static size_t count_mismatches(const uint8_t *text, const uint8_t *bases, size_t size, size_t most)
{
    enum { STRETCH = 128 };
    size_t count = 0;
    for (size_t done = 0; done < size && count <= most; done += STRETCH) {
        uint8_t differing = 0, has_n = 0;
        for (size_t i = done; i < MIN(done + STRETCH, size); i++) {
            differing = (uint8_t)(differing + (text[i] != (bases[i] & (uint8_t)~0x20U)));
            has_n |= text[i] == 'N';
        }
        count += has_n ? most + 1 : differing;
    }
    return count;
}

/* A hit belongs to the first of its pieces that matches, so that it is reported once. */
static void check_candidate(struct search *search, const struct candidate *candidate)
{
    const struct seed *seed = candidate->seed;
    const size_t size = search->patterns[seed->pattern].size, most = search->pieces - 1;
    const size_t position = candidate->position - seed->at;
    if (seed->pattern == search->stopped || candidate->position < seed->at ||
        size > search->index->head.size - position)
        return;
    size_t total = 0;
    for (unsigned piece = 0; piece < search->pieces; piece++) {
        const size_t start = piece_start(search, size, piece);
        const size_t count =
            count_mismatches(search->index->text.data + position + start, seed->bases + start,
                             piece_start(search, size, piece + 1) - start, most);
        if ((total += count) > most ||
            (piece <= seed->piece && (count == 0) != (piece == seed->piece)))
            return;
    }
    if (search->sink.found(search->sink.opaque,
                           &(BWZ_Hit){seed->pattern, (uint32_t)position, (uint32_t)total}))
        search->stopped = seed->pattern;
}

static void flush_candidates(struct search *search)
{
    locate_candidates(search);
    for (size_t i = 0; i < search->candidate_count; i++)
        check_candidate(search, &search->candidates[i]);
    search->candidate_count = 0;
}

/* ---- Seeds ---- */

/* Takes the table's worth of bases off the piece. No rows if one of them is none. */
static const BWZ_Rows *look_up(const struct dna_index *index, struct seed *seed)
{
    static const BWZ_Rows none = {0};
    size_t entry = 0;
    for (unsigned depth = 0; depth < index->table_depth; depth++) {
        const enum base base = base_of(seed->bases[--seed->at]);
        if (base == NO_BASE)
            return &none;
        entry = entry * BASES + base;
    }
    return (const BWZ_Rows *)(const void *)index->table.data + entry;
}

static bool goes_on(const struct search *search, const struct seed *seed)
{
    const uint32_t count = seed->rows.high - seed->rows.low;
    return count > 0 && seed->at > seed->start &&
           (count > FEW_ROWS || seed->end - seed->at < search->chance_depth + SPARE_DEPTH);
}

static void narrow_seeds(struct search *search)
{
    const struct dna_index *index = search->index;
    struct seed *narrowing[MOST_SEEDS];
    const BWZ_Rows *entries[MOST_SEEDS];
    size_t active = search->seed_count;
    for (size_t i = 0; i < active; i++)
        __builtin_prefetch(entries[i] = look_up(index, narrowing[i] = &search->seeds[i]));
    for (size_t i = 0; i < active; i++)
        search->seeds[i].rows = *entries[i];
    while (active > 0) {
        for (size_t i = active; i-- > 0;) {
            __builtin_prefetch(&index->lines[narrowing[i]->rows.low / LINE_ROWS]);
            __builtin_prefetch(&index->lines[narrowing[i]->rows.high / LINE_ROWS]);
            if (!goes_on(search, narrowing[i]))
                narrowing[i] = narrowing[--active];
        }
        for (size_t i = 0; i < active; i++) {
            struct seed *seed = narrowing[i];
            const enum base base = base_of(seed->bases[--seed->at]);
            seed->rows = base == NO_BASE ? (BWZ_Rows){0}
                                         : (BWZ_Rows){map_base(index, seed->rows.low, base),
                                                      map_base(index, seed->rows.high, base)};
        }
    }
}

static void flush_seeds(struct search *search)
{
    narrow_seeds(search);
    for (const struct seed *seed = search->seeds; seed < search->seeds + search->seed_count;
         seed++) {
        for (uint32_t row = seed->rows.low;
             row < seed->rows.high && seed->pattern != search->stopped; row++) {
            search->candidates[search->candidate_count++] = (struct candidate){seed, row, 0};
            if (search->candidate_count == MOST_CANDIDATES)
                flush_candidates(search);
        }
    }
    flush_candidates(search);
    search->seed_count = 0;
}

void KERNEL(bwz_dna_search)(const BWZ_Index *head, const BWZ_Symbols *patterns, size_t count,
                            unsigned mismatches, struct hit_sink sink)
{
    assert(mismatches <= BWZ_INDEX_MISMATCHES_MAX);
    struct search search = {(const struct dna_index *)head,   patterns, mismatches + 1,
                            (bit_length(head->size) + 1) / 2, sink,     .stopped = SIZE_MAX};
    for (size_t i = 0; i < count; i++) {
        const size_t size = patterns[i].size, shortest = size / (mismatches + 1);
        const bool has_good_pieces = shortest >= MAX(search.index->table_depth, 1) &&
                                     shortest + MOST_CHANCE >= search.chance_depth;
        if (!has_good_pieces || search.seed_count + search.pieces > MOST_SEEDS)
            flush_seeds(&search);
        if (!has_good_pieces)
            bwz_backtrack(head, patterns[i], i, mismatches, sink);
        for (unsigned piece = 0; has_good_pieces && piece < search.pieces; piece++) {
            const size_t end = piece_start(&search, size, piece + 1);
            search.seeds[search.seed_count++] = (struct seed){
                i, piece, patterns[i].symbols, piece_start(&search, size, piece), end, end, {0}};
        }
    }
    flush_seeds(&search);
}
