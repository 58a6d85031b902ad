#include "transform/sais/sais.h"

#include "transform/sais/level.h"
#include "transform/sais/lms_map.h"

/* In a slot, which holds what is known of the LMS position at twice its index, or the one after. */
#define IS_ODD (1U << 30)
#define IS_UNIQUE FLAG
#define NAME_MASK (IS_ODD - 1)

static bwz_status sort_suffixes(struct level level);

/* Writes the LMS positions, ascending, where the room ends, and returns their start. */
static const uint32_t *list_lms(const struct level *level)
{
    uint32_t *list = level->rows + level->room;
    if (level->wide)
        return list_wide_lms(level, list);
    list -= level->lms_count + 8;
    bwz_sais_unpack_lms(level->lms_map, 0, lms_map_words(level->size), list);
    return list;
}

static struct level level_below(uint32_t *rows, const uint32_t *text, uint32_t size,
                                uint32_t alphabet)
{
    return (struct level){.text = text,
                          .wide = true,
                          .size = size,
                          .alphabet = alphabet,
                          .rows = rows,
                          .room = (size_t)(text - rows)};
}

static void look_up_all(uint32_t *rows, uint32_t count, const uint32_t *table)
{
    for (uint32_t row = 0; row < count; row++) {
        __builtin_prefetch(table + rows[MIN(row + AHEAD, count - 1)], 0, 2);
        rows[row] = table[rows[row]];
    }
}

/* The reduced text is at the end of the room. */
static bwz_status sort_through_reduced_text(const struct level *level, uint32_t name_count)
{
    const uint32_t *reduced = level->rows + level->room - level->lms_count;
    TRY(sort_suffixes(level_below(level->rows, reduced, level->lms_count, name_count)));
    look_up_all(level->rows, level->lms_count, list_lms(level));
    return BWZ_OK;
}

struct naming {
    uint32_t *slots; /* LMS positions are at least two apart; 0 is no position */
    uint32_t slot_count;
    uint32_t name_count, unique_count;
};

static struct naming name_substrings(const struct level *level)
{
    const uint32_t *rows = level->rows, count = level->lms_count;
    struct naming naming = {level->rows + count, (level->size + 1) / 2, 0, 0};
    memset(naming.slots, 0, naming.slot_count * sizeof *naming.slots);
    for (uint32_t row = 0, starts_group = ENDS_GROUP; row < count; row++) {
        __builtin_prefetch(naming.slots + (rows[MIN(row + AHEAD, count - 1)] & ~FLAG) / 2, 1, 2);
        const uint32_t entry = rows[row], is_unique = starts_group & entry;
        naming.slots[(entry & ~FLAG) / 2] =
            is_unique | (entry & 1) * IS_ODD | (naming.name_count + 1);
        starts_group = entry & ENDS_GROUP;
        naming.name_count += entry >> 31;
        naming.unique_count += is_unique >> 31;
    }
    return naming;
}

/* A suffix that starts with a unique name is in its place already, and no comparison reads beyond
 * such a name. So of each stretch of them only the first need stay in the reduced text. Leaves the
 * kept names at the start of the slots, and their positions, flagged if unique, before `end`, the
 * first last. Returns their number. */
static uint32_t keep_undecided(const struct naming *naming, uint32_t *end)
{
    uint32_t *slots = naming->slots, count = 0;
    for (uint32_t index = 0, is_open = 0; index < naming->slot_count; index++) {
        const uint32_t slot = slots[index], is_present = slot != 0, is_shared = (int32_t)slot > 0;
        slots[count] = (slot & NAME_MASK) - 1;
        *(end - 1 - count) = (slot & IS_UNIQUE) | (2 * index + ((slot & IS_ODD) != 0));
        count += is_shared | (is_open & is_present);
        is_open = is_shared | (is_open & ~is_present);
    }
    return count;
}

/* Renumbers names so that none is unused. `spare` has two words for each 32 names. */
static uint32_t close_gaps(uint32_t *names, uint32_t count, uint32_t name_count, uint32_t *spare)
{
    const size_t word_count = divide_up(name_count, 32);
    struct {
        uint32_t used, before;
    } *words = memset(spare, 0, word_count * sizeof *words);
    for (uint32_t i = 0; i < count; i++)
        words[names[i] / 32].used |= 1U << names[i] % 32;
    uint32_t total = 0;
    for (size_t i = 0; i < word_count; i++) {
        words[i].before = total;
        total += count_ones(words[i].used);
    }
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t word = names[i] / 32, below = (1U << names[i] % 32) - 1;
        names[i] = words[word].before + count_ones(words[word].used & below);
    }
    return total;
}

/* Replaces each group of equals among the sorted positions with its members in their final order.
 */
static void merge_decided(const struct level *level, uint32_t *order, uint32_t count)
{
    uint32_t shared = 0;
    for (uint32_t i = 0; i < count; i++) {
        order[shared] = order[i];
        shared += !(order[i] & IS_UNIQUE);
    }
    for (uint32_t row = 0, starts_group = ENDS_GROUP; row < level->lms_count; row++) {
        const uint32_t entry = level->rows[row], is_unique = (starts_group & entry) >> 31;
        level->rows[row] = is_unique ? entry & ~FLAG : *order;
        order += 1 - is_unique;
        starts_group = entry & ENDS_GROUP;
    }
}

static bwz_status sort_undecided(const struct level *level, const struct naming *naming)
{
    uint32_t *end = level->rows + level->room, *rows = naming->slots;
    const uint32_t count = keep_undecided(naming, end);
    uint32_t *text = memmove(end - 2 * (size_t)count, rows, count * sizeof *rows);
    TRY(sort_suffixes(
        level_below(rows, text, count, close_gaps(text, count, naming->name_count, rows))));
    for (uint32_t row = 0; row < count; row++)
        rows[row] = count - 1 - rows[row];
    look_up_all(rows, count, end - count);
    merge_decided(level, rows, count);
    return BWZ_OK;
}

static bool are_all_unique(const struct level *level)
{
    uint32_t flags = ENDS_GROUP;
    for (uint32_t row = 0; row < level->lms_count; row++)
        flags &= level->rows[row];
    return flags != 0;
}

/* With fewer, the extra passes cost more than the shorter text saves. */
static bool is_worth_dropping_unique(const struct level *level, const struct naming *naming)
{
    return naming->unique_count > level->lms_count / 4;
}

/* At worst every shared name is kept, and one unique name after each. The sorted substrings stay
 * where they are. Beyond them the slots and the kept positions must fit; and later the positions,
 * the text, its rows, a word for each name's bucket, and close_gaps' two words for 32 names. */
static bool has_room_to_drop_unique(const struct level *level, const struct naming *naming)
{
    const size_t count = level->lms_count, spare = level->room - count;
    const size_t most_kept = MIN(2 * (count - naming->unique_count), count);
    return spare > naming->slot_count + most_kept && spare > 4 * most_kept + count / 16 + 2;
}

/* From sorted substrings to sorted suffixes, both at the start of the rows. */
static bwz_status sort_lms_suffixes(const struct level *level)
{
    assert(level->lms_count <= level->size / 2);
    if (are_all_unique(level)) {
        for (uint32_t row = 0; row < level->lms_count; row++)
            level->rows[row] &= ~ENDS_GROUP;
        return BWZ_OK;
    }

    const struct naming naming = name_substrings(level);
    assert(naming.unique_count < naming.name_count && naming.name_count <= NAME_MASK);
    if (is_worth_dropping_unique(level, &naming) && has_room_to_drop_unique(level, &naming))
        return sort_undecided(level, &naming);
    uint32_t *reduced = level->rows + level->room;
    for (uint32_t index = naming.slot_count; index-- > 0;) {
        const uint32_t slot = naming.slots[index];
        reduced[-1] = (slot & NAME_MASK) - 1;
        reduced -= slot != 0;
    }
    return sort_through_reduced_text(level, naming.name_count);
}

/* For each symbol: a level's two tables, and what bwz_sais_sort_substrings needs beside them. */
enum { TABLE_WORDS = 2, QUEUE_WORDS = 4 };

static void keep_tables(struct level *level)
{
    level->room -= TABLE_WORDS * (size_t)level->alphabet;
    level->bucket_ends = level->rows + level->room;
    level->lms_ends = level->bucket_ends + level->alphabet;
}

static bwz_status sort_suffixes(struct level level)
{
    assert(level.room >= level.size);
    if (level.size <= 1) {
        level.rows[0] = 0;
        return BWZ_OK;
    }
    const size_t spare = level.room - level.size;
    if (spare < level.alphabet)
        return BWZ_NO_MEMORY;
    if (spare >= (TABLE_WORDS + QUEUE_WORDS) * (size_t)level.alphabet) {
        keep_tables(&level);
        bwz_sais_sort_substrings(&level);
    } else {
        bwz_sais_compare_substrings(&level);
    }
    TRY(sort_lms_suffixes(&level));
    bwz_sais_induce(level);
    return BWZ_OK;
}

bwz_status bwz_sais_column(struct span text, uint32_t *words, struct cursors *cursors)
{
    assert(text.size > 0 && text.size < FLAG);
    struct level level = {.text = text.data,
                          .size = (uint32_t)text.size,
                          .alphabet = SYMBOLS,
                          .rows = words,
                          .room = sais_words(text.size)};
    level.room = (level.room & ~(size_t)1) - 2 * lms_map_words(text.size);
    uint64_t *lms_map = (void *)(words + level.room);
    level.lms_map = lms_map;
    level.lms_count = bwz_sais_map_lms(text, lms_map);
    keep_tables(&level);
    uint32_t name_count;
    if (bwz_sais_name_by_dictionary(&level, &name_count)) {
        TRY(sort_through_reduced_text(&level, name_count));
    } else {
        bwz_sais_sort_substrings(&level);
        TRY(sort_lms_suffixes(&level));
    }
    bwz_sais_induce_column(&level, cursors);
    return BWZ_OK;
}

bwz_status bwz_sais_suffixes(const uint32_t *text, uint32_t size, uint32_t alphabet,
                             uint32_t *words)
{
    assert(size > 0 && size < FLAG);
    return sort_suffixes(
        (struct level){.text = text,
                       .wide = true,
                       .size = size,
                       .alphabet = alphabet,
                       .rows = words,
                       .room = sais_words_for_numbers(size, alphabet) - 2 * (size_t)AHEAD});
}
