/* The loops over a text's words. A branch for each byte would be mispredicted at the edge of every
 * word, so each loop has two phases. The first turns a group of bytes into a bit mask with vector
 * instructions, and lists the places of the set bits. The second goes through the list:
 *
 *     text      to be, or
 *     letters   110110011
 *     edges     0 2 3 5 7     where a bit differs from the one before: a start, an end, a start ...
 *
 * A stretch of the text is listed at a time, so that the list stays in the fastest cache. */
#include "block/words/loops.h"

#include "base/cpu.h"
#include "entropy/lanes.h"

enum {
    GROUP = 2 * LANES, /* the bytes of one mask */
    STRETCH = 32 * GROUP,
    /* Places are listed so many at a time, without asking whether there are that many. */
    BATCH = 8,
    /* An edge carried over from the stretch before, and the one at the text's end. */
    EXTRA_EDGES = 2,
    MOST_PROBES = 4, /* of the word table; a word that would need more gets no code */
};

static struct byte_set set_of(const struct lexicon *lexicon, enum byte_role lowest,
                              enum byte_role highest)
{
    struct byte_set set = {0};
    for (unsigned byte = 0; byte < SYMBOLS; byte++)
        if (lexicon->roles[byte] >= lowest && lexicon->roles[byte] <= highest)
            add_to_set(&set, byte);
    return set;
}

/* A bit for each of the text's next GROUP bytes that is in the set. */
ALWAYS_INLINE uint64_t find_in_group(const struct byte_set *set, struct span text, size_t at)
{
    const uint64_t bits = bytes_in_set(set, text.data + at) |
                          (uint64_t)bytes_in_set(set, text.data + at + LANES) << LANES;
    return LIKELY(text.size - at >= GROUP) ? bits : bits & (((uint64_t)1 << (text.size - at)) - 1);
}

/* Appends the places of the bits, and less than a batch of junk. */
ALWAYS_INLINE size_t list_bits(uint32_t *places, size_t count, uint64_t bits, size_t base)
{
    const size_t total = count + count_ones(bits);
    for (uint32_t *next = places + count; bits;) {
        for (unsigned i = 0; i < BATCH; i++) {
            *next++ = (uint32_t)(base + (size_t)__builtin_ctzll(bits | (uint64_t)1 << 63));
            bits &= bits - 1;
        }
    }
    return total;
}

/* The runs of letters in a text, a stretch at a time. Each is two edges: its start and its end. */
struct scan {
    const struct byte_set *letters;
    struct span text;
    size_t at, count;
    uint32_t edges[STRETCH + EXTRA_EDGES + BATCH];
};

/* Returns false at the end. `count` is then odd if a run goes on beyond the stretch. */
ALWAYS_INLINE bool scan_on(struct scan *scan)
{
    if (scan->at > scan->text.size)
        return false;
    uint64_t is_in_run = scan->count % 2;
    if (is_in_run)
        scan->edges[0] = scan->edges[scan->count - 1];
    size_t count = (size_t)is_in_run, at = scan->at;
    for (const size_t end = MIN(at + STRETCH, scan->text.size + 1); at < end; at += GROUP) {
        const uint64_t letters = find_in_group(scan->letters, scan->text, at);
        count = list_bits(scan->edges, count, letters ^ (letters << 1 | is_in_run), at);
        is_in_run = letters >> (GROUP - 1);
    }
    scan->at = at;
    scan->count = count;
    return true;
}

/* A run that is too long keeps a size that no word has. */
ALWAYS_INLINE struct word word_at(const uint8_t *start, size_t size)
{
    _Alignas(32) static const uint64_t window[4] = {UINT64_MAX, UINT64_MAX, 0, 0};
    const size_t kept = MIN(size, WORD_MAX);
    const uint8_t *mask = (const uint8_t *)window + sizeof(struct word) - kept;
    struct word word;
    store64(store64((uint8_t *)&word, load64(start) & load64(mask)),
            (load64(start + 8) & load64(mask + 8)) | (uint64_t)MIN(size, WORD_MAX + 1) << 56);
    return word;
}

ALWAYS_INLINE bool is_same_word(const struct word *a, const struct word *b)
{
    const uint8_t *left = (const uint8_t *)a, *right = (const uint8_t *)b;
    return ((load64(left) ^ load64(right)) | (load64(left + 8) ^ load64(right + 8))) == 0;
}

static void count(const struct lexicon *lexicon, struct span text, const struct word_counts *counts)
{
    const struct byte_set letters = set_of(lexicon, ROLE_LETTER, ROLE_LETTER);
    const size_t last_slot = ((size_t)1 << counts->slot_bits) - 1;
    struct scan scan;
    scan.letters = &letters;
    scan.text = text;
    for (scan.at = scan.count = 0; scan_on(&scan);) {
        for (size_t i = 0; i + 1 < scan.count; i += 2) {
            const struct word word =
                word_at(text.data + scan.edges[i], scan.edges[i + 1] - scan.edges[i]);
            const size_t first = (size_t)(hash_word(&word) >> (64 - counts->slot_bits));
            for (size_t probe = 0; probe < MOST_PROBES; probe++) {
                struct counted_word *slot = &counts->slots[(first + probe) & last_slot];
                if (LIKELY(is_same_word(&slot->word, &word)) || slot->count == 0) {
                    *slot = (struct counted_word){word, slot->count + 1};
                    break;
                }
            }
        }
    }
}

/* Copies at least a vector. */
ALWAYS_INLINE void copy_loosely(uint8_t *to, const uint8_t *from, size_t size)
{
    memcpy(to, from, LANES);
    if (UNLIKELY(size > LANES))
        memcpy(to, from, size);
}

/* For a text without code bytes. */
static uint8_t *shorten_part(const struct shortening *job, struct scan *scan, uint8_t *to)
{
    const struct word_table *table = job->table;
    const uint8_t *text = scan->text.data;
    const struct word *entries = job->lexicon->entries;
    size_t done = 0;
    for (scan->at = scan->count = 0; scan_on(scan);) {
        for (size_t i = 0, count = scan->count; i + 1 < count; i += 2) {
            const size_t start = scan->edges[i], end = scan->edges[i + 1];
            const struct word word = word_at(text + start, end - start);
            const size_t entry = table->entries[slot_of(&word)];
            const size_t has_code = -(size_t)is_same_word(&entries[entry], &word);
            copy_loosely(to, text + done, end - done);
            to += end - done - ((end - start) & has_code);
            memcpy(to, table->codes[entry], 2);
            to += 2 & has_code;
            done = end;
        }
        const size_t plain = (size_t)(text - job->text.data) + done;
        job->landmarks[plain / LANDMARK_SPACING] =
            (struct landmark){(uint32_t)plain, (uint32_t)(to - job->coded)};
    }
    return mempcpy(to, text + done, scan->text.size - done);
}

static size_t find_next(const struct byte_set *set, struct span text, size_t at)
{
    for (; at < text.size; at += GROUP) {
        const uint64_t bits = find_in_group(set, text, at);
        if (bits)
            return at + (size_t)__builtin_ctzll(bits);
    }
    return text.size;
}

static size_t shorten(const struct shortening *job)
{
    const struct lexicon *lexicon = job->lexicon;
    const struct span text = job->text;
    uint8_t *to = job->coded;
    const struct byte_set letters = set_of(lexicon, ROLE_LETTER, ROLE_LETTER);
    const struct byte_set codes = set_of(lexicon, ROLE_TRAIL, ROLE_LEAD);
    struct scan scan;
    scan.letters = &letters;
    for (size_t done = 0;;) {
        const size_t end = find_next(&codes, text, done);
        scan.text = (struct span){text.data + done, end - done};
        to = shorten_part(job, &scan, to);
        if (end == text.size)
            return (size_t)(to - job->coded);
        to = mempcpy(to, job->table->codes[own_entry(lexicon, text.data[end])], 2);
        done = end + 1;
    }
}

static bool expand(const struct lexicon *lexicon, struct span coded, uint8_t *to, size_t size)
{
    const struct byte_set leads = set_of(lexicon, ROLE_LEAD, ROLE_LEAD);
    const struct word *entries = lexicon->entries;
    const size_t last_entry = lexicon_capacity(lexicon) - 1;
    uint32_t places[STRETCH + BATCH] = {0};
    size_t done = 0, filled = 0;
    for (size_t at = 0; at < coded.size;) {
        size_t count = 0;
        for (const size_t end = MIN(at + STRETCH, coded.size); at < end; at += GROUP)
            count = list_bits(places, count, find_in_group(&leads, coded, at), at);
        for (size_t i = 0; i < count; i++) {
            /* A lead in a trail's place makes the gap wrap around. */
            const size_t place = places[i], gap = (uint32_t)(place - done);
            if (UNLIKELY(filled + gap > size))
                return false;
            const size_t entry =
                (size_t)lexicon->shares[coded.data[place]] + lexicon->shares[coded.data[place + 1]];
            const struct word *word = &entries[MIN(entry, last_entry)];
            copy_loosely(to + filled, coded.data + done, gap);
            memcpy(to + filled + gap, word, sizeof *word);
            filled += gap + word->size;
            done = place + 2;
        }
    }
    if (done > coded.size || filled + (coded.size - done) != size)
        return false;
    memcpy(to + filled, coded.data + done, coded.size - done);
    return true;
}

const struct word_loops KERNEL(bwz_word_loops) = {count, shorten, expand};
