/* In real data the same few LMS substrings come again and again: ten million in a block of text are
 * some hundred thousand different ones. So instead of sorting them all, one pass over the text
 * looks each up in a hash table, and only the table is sorted.
 *
 * A substring includes the next LMS position. Substrings sort by their bytes, and where one is a
 * prefix of another it is the greater: its last byte is S, and the other's there is L. Padding with
 * 0xFF gives that order, so a substring of up to eight bytes is one integer. */
#include <stdlib.h>

#include "transform/sais/level.h"
#include "transform/sais/lms_map.h"

enum {
    BATCH_WORDS = 8, /* of the map; so many substrings have their slots fetched together */
    FIRST_SLOTS = 1 << 12,
    SMALL_BUCKET = 40,
    /* Substrings that agree this far are left to comparisons. */
    RADIX_DEPTH = 32,
};

/* No substring starts with 0xFF, so that marks the key of a long one, which is a hash. */
#define IS_LONG ((uint64_t)0xFF << 56)

struct entry {
    uint64_t key; /* 0: the slot is empty */
    uint32_t id;  /* in order of first occurrence */
    uint32_t position;
};

struct dictionary {
    struct span text;
    const uint64_t *map;
    uint32_t last_position; /* its substring runs into the text's end, and is not in the table */
    struct entry *space;
    size_t space_size;
    struct entry *slots; /* at either end of the space */
    size_t slot_count;
    uint32_t count, limit;
};

/* The substring's bytes from `offset` on, the first highest. */
static uint64_t key_at(struct span text, uint32_t position, size_t length, size_t offset)
{
    if (offset >= length)
        return UINT64_MAX;
    uint8_t bytes[8] = {0};
    const uint8_t *from = text.data + position + offset;
    if (position + offset + sizeof bytes > text.size)
        from = memcpy(bytes, from, text.size - position - offset);
    const uint64_t key = __builtin_bswap64(load64(from));
    return length - offset < 8 ? key | UINT64_MAX >> 8 * (length - offset) : key;
}

static uint64_t long_key(const uint8_t *bytes, size_t length)
{
    uint64_t hash = (load64(bytes + length - 8) + length) * GOLDEN_64;
    for (size_t done = 0; done + 8 < length; done += 8)
        hash = ((hash ^ hash >> 29) + load64(bytes + done)) * GOLDEN_64;
    return IS_LONG | hash >> 8;
}

static size_t length_at(const struct dictionary *dictionary, uint32_t position)
{
    size_t word = position / 64;
    uint64_t bits = dictionary->map[word] & ~(uint64_t)1 << position % 64;
    while (bits == 0)
        bits = dictionary->map[++word];
    return 64 * word + (size_t)__builtin_ctzll(bits) - position + 1;
}

ALWAYS_INLINE size_t home_of(uint64_t key, size_t slot_count)
{
    return (size_t)(((key ^ key >> 32) * GOLDEN_64 >> 32) * slot_count >> 32);
}

/* Moves to a larger table at the other end of the space. Returns false if none fits. */
static bool grow(struct dictionary *dictionary)
{
    const size_t old_count = dictionary->slot_count, left = dictionary->space_size - old_count;
    const size_t wanted = MAX(4 * old_count, (size_t)FIRST_SLOTS);
    const bool is_last = 4 * wanted > dictionary->space_size;
    const size_t slot_count = is_last ? left : wanted;
    if (slot_count <= old_count)
        return false;
    const struct entry *old = dictionary->slots;
    struct entry *slots =
        dictionary->space + (old == dictionary->space ? dictionary->space_size - slot_count : 0);
    /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): only `old` can be NULL. */
    memset(slots, 0, slot_count * sizeof *slots);
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].key == 0)
            continue;
        size_t slot = home_of(old[i].key, slot_count);
        while (slots[slot].key != 0)
            slot = slot + 1 == slot_count ? 0 : slot + 1;
        slots[slot] = old[i];
    }
    dictionary->slots = slots;
    dictionary->slot_count = slot_count;
    /* A sparse table is quick. Sorting needs twice the entries' room. */
    dictionary->limit = (uint32_t)(is_last ? MIN(slot_count * 5 / 8, dictionary->space_size / 2 - 1)
                                           : slot_count / 3);
    return true;
}

static bool is_same_long(const struct dictionary *dictionary, uint32_t known,
                         const uint32_t *positions)
{
    const size_t length = positions[1] - positions[0] + 1;
    return length_at(dictionary, known) == length &&
           memcmp(dictionary->text.data + known, dictionary->text.data + positions[0], length) == 0;
}

/* For the substring from positions[0] to positions[1]. Returns false after too many probes, which
 * only crafted text brings about. */
static bool find_or_add(struct dictionary *dictionary, uint64_t key, const uint32_t *positions,
                        uint32_t *id)
{
    enum { PROBE_LIMIT = 256 };
    size_t slot = home_of(key, dictionary->slot_count);
    for (unsigned probes = 0; probes < PROBE_LIMIT; probes++) {
        struct entry *entry = &dictionary->slots[slot];
        if (entry->key == 0)
            *entry = (struct entry){key, dictionary->count++, positions[0]};
        if (entry->key == key && (key < IS_LONG || entry->position == positions[0] ||
                                  is_same_long(dictionary, entry->position, positions))) {
            *id = entry->id;
            return true;
        }
        slot = slot + 1 == dictionary->slot_count ? 0 : slot + 1;
    }
    return false;
}

/* Looks up the `count` substrings between count + 1 positions. */
static bool look_up_batch(struct dictionary *dictionary, const uint32_t *positions, size_t count,
                          uint32_t *restrict ids)
{
    while (dictionary->count + count > dictionary->limit)
        if (!grow(dictionary))
            return false;
    const struct span text = dictionary->text;
    const struct entry *slots = dictionary->slots, *homes[32 * BATCH_WORDS];
    const size_t slot_count = dictionary->slot_count;
    uint64_t keys[32 * BATCH_WORDS];
    /* The rarer cases are set aside without a branch, and then dealt with together. */
    uint16_t others[32 * BATCH_WORDS + 1];
    size_t other_count = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t position = positions[i], extra = positions[i + 1] - position;
        const bool is_inside = position + sizeof(uint64_t) <= text.size;
        keys[i] = LIKELY(is_inside) ? __builtin_bswap64(load64(text.data + position)) |
                                          UINT64_MAX >> 8 >> (8 * extra & 63)
                                    : key_at(text, position, extra + 1, 0);
        homes[i] = &slots[home_of(keys[i], slot_count)];
        __builtin_prefetch(homes[i]);
        others[other_count] = (uint16_t)i;
        other_count += extra >= 8;
    }
    while (other_count > 0) {
        const size_t i = others[--other_count];
        keys[i] = long_key(text.data + positions[i], positions[i + 1] - positions[i] + 1);
        __builtin_prefetch(&slots[home_of(keys[i], slot_count)]);
    }
    for (size_t i = 0; i < count; i++) {
        ids[i] = homes[i]->id;
        others[other_count] = (uint16_t)i;
        other_count += (homes[i]->key != keys[i]) | (keys[i] >= IS_LONG);
    }
    for (size_t next = 0; next < other_count; next++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): it was set above. */
        const size_t i = others[next];
        if (!find_or_add(dictionary, keys[i], positions + i, ids + i))
            return false;
    }
    return true;
}

/* In noise nearly every substring is new, and the table would fill up in vain. */
static bool is_futile(const struct dictionary *dictionary, size_t looked_up)
{
    const size_t fair_sample = MAX(dictionary->text.size / 128, 64 * KIB);
    return looked_up > fair_sample && dictionary->count > looked_up - looked_up / 8;
}

/* Writes the ids of all substrings but the last. */
static bool look_up_text(struct dictionary *dictionary, uint32_t *ids, uint32_t lms_counts[SYMBOLS])
{
    const size_t word_count = lms_map_words(dictionary->text.size);
    uint32_t positions[1 + 32 * BATCH_WORDS + 8], *fresh = positions;
    for (size_t word = 0, done = 0; word < word_count; word += BATCH_WORDS) {
        const uint32_t *end = bwz_sais_unpack_lms(
            dictionary->map, word, MIN((size_t)BATCH_WORDS, word_count - word), fresh);
        if (end == fresh)
            continue;
        for (const uint32_t *position = fresh; position < end; position++)
            lms_counts[dictionary->text.data[*position]]++;
        const size_t count = (size_t)(end - positions) - 1;
        if (!look_up_batch(dictionary, positions, count, ids + done))
            return false;
        done += count;
        if (is_futile(dictionary, done))
            return false;
        dictionary->last_position = positions[0] = end[-1];
        fresh = positions + 1;
    }
    return true;
}

static int compare_substrings(const struct dictionary *dictionary, uint32_t a, uint32_t b)
{
    /* The text's end is less than any byte. */
    const bool a_is_last = a == dictionary->last_position;
    const size_t a_length = a_is_last ? dictionary->text.size - a : length_at(dictionary, a);
    const size_t b_length = length_at(dictionary, b);
    const int order =
        memcmp(dictionary->text.data + a, dictionary->text.data + b, MIN(a_length, b_length));
    return order != 0 ? order : a_is_last ? -1 : (a_length < b_length) - (a_length > b_length);
}

static int compare_entries(const void *a, const void *b, void *dictionary)
{
    return compare_substrings(dictionary, ((const struct entry *)a)->position,
                              ((const struct entry *)b)->position);
}

static void sort_entries(struct dictionary *dictionary, struct entry *entries, struct entry *spare,
                         size_t count, size_t depth);

/* The entries agree in their first `depth` bytes, a multiple of 8. */
static void sort_further(struct dictionary *dictionary, struct entry *entries, struct entry *spare,
                         size_t count, size_t depth)
{
    if (depth == RADIX_DEPTH) {
        qsort_r(entries, count, sizeof *entries, compare_entries, dictionary);
        return;
    }
    for (struct entry *entry = entries; entry < entries + count; entry++)
        entry->key = key_at(dictionary->text, entry->position,
                            length_at(dictionary, entry->position), depth);
    sort_entries(dictionary, entries, spare, count, depth);
}

/* Radix sort, most significant byte first. The keys are the eight bytes that `depth` lies in. */
static void sort_entries(struct dictionary *dictionary, struct entry *entries, struct entry *spare,
                         size_t count, size_t depth)
{
    const size_t next_key = depth - depth % 8 + 8;
    if (count <= SMALL_BUCKET) {
        /* Counting the lesser keys has fewer branches to mispredict than inserting. */
        memcpy(spare, entries, count * sizeof *entries);
        for (size_t i = 0; i < count; i++) {
            size_t rank = 0;
            for (size_t j = 0; j < i; j++)
                rank += spare[j].key <= spare[i].key;
            for (size_t j = i + 1; j < count; j++)
                rank += spare[j].key < spare[i].key;
            entries[rank] = spare[i];
        }
        for (size_t start = 0, end; start < count; start = end) {
            for (end = start + 1; end < count && entries[end].key == entries[start].key;)
                end++;
            if (end - start > 1)
                sort_further(dictionary, entries + start, spare, end - start, next_key);
        }
        return;
    }
    const unsigned shift = 56 - 8 * (unsigned)(depth % 8);
    uint32_t next[SYMBOLS + 1] = {0};
    for (size_t i = 0; i < count; i++)
        next[1 + (entries[i].key >> shift & 255)]++;
    for (size_t symbol = 1; symbol < SYMBOLS; symbol++)
        next[symbol] += next[symbol - 1];
    for (size_t i = 0; i < count; i++)
        spare[next[entries[i].key >> shift & 255]++] = entries[i];
    memcpy(entries, spare, count * sizeof *entries);
    for (size_t symbol = 0, start = 0; symbol < SYMBOLS; start = next[symbol++])
        if (next[symbol] - start > 1)
            (shift > 0 ? sort_entries : sort_further)(dictionary, entries + start, spare,
                                                      next[symbol] - start, depth + 1);
}

/* Sorts the table, and replaces each id with its rank. */
static void rank_ids(struct dictionary *dictionary, uint32_t *ids, uint32_t id_count)
{
    struct entry *entries = dictionary->space;
    const size_t count = dictionary->count;
    for (size_t slot = 0, filled = 0; filled < count; slot++) {
        entries[filled] = dictionary->slots[slot];
        filled += entries[filled].key != 0;
    }
    for (struct entry *entry = entries; entry < entries + count; entry++)
        if (entry->key >= IS_LONG)
            entry->key = key_at(dictionary->text, entry->position, 8, 0);
    sort_entries(dictionary, entries, entries + count, count, 0);

    size_t low = 0;
    for (size_t high = count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (compare_substrings(dictionary, dictionary->last_position, entries[middle].position) < 0)
            high = middle;
        else
            low = middle + 1;
    }
    uint32_t *ranks = (void *)(entries + count);
    for (size_t i = 0; i < count; i++)
        ranks[entries[i].id] = (uint32_t)(i + (i >= low));
    for (uint32_t i = 0; i + 1 < id_count; i++)
        ids[i] = ranks[ids[i]];
    ids[id_count - 1] = (uint32_t)low;
}

bool bwz_sais_name_by_dictionary(struct level *level, uint32_t *name_count)
{
    uint32_t *ids = level->rows + level->room - level->lms_count;
    struct dictionary dictionary = {
        .text = {level->text, level->size},
        .map = level->lms_map,
        .space = (void *)level->rows,
        .space_size = (level->room - level->lms_count) * sizeof(uint32_t) / sizeof(struct entry),
    };
    memset(level->lms_ends, 0, SYMBOLS * sizeof *level->lms_ends);
    if (level->lms_count == 0 || !look_up_text(&dictionary, ids, level->lms_ends))
        return false;
    rank_ids(&dictionary, ids, level->lms_count);
    *name_count = dictionary.count + 1;

    memset(level->bucket_ends, 0, SYMBOLS * sizeof *level->bucket_ends);
    bwz_count_symbols(dictionary.text, level->bucket_ends);
    for (unsigned symbol = 1; symbol < SYMBOLS; symbol++) {
        level->bucket_ends[symbol] += level->bucket_ends[symbol - 1];
        level->lms_ends[symbol] += level->lms_ends[symbol - 1];
    }
    return true;
}
