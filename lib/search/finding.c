#include "search/finding.h"

/* Each range costs pages at every step. With more than this, decoding the block is quicker. */
enum { MAX_RANGES = 64 };

/* The rows that start with the part of the needle that has been read, however it is spelled. */
struct row_set {
    size_t count;
    struct row_range ranges[MAX_RANGES];
};

struct finder {
    struct fm_index *index;
    const struct lexicon *lexicon;
    const struct needle *needle;
    uint64_t enough;
    struct finding *finding;
};

/* Part of the needle. */
struct run {
    size_t start, end;
};

static void add_range(const struct finder *finder, struct row_set *set, struct row_range range)
{
    if (range.low >= range.high)
        return;
    if (set->count > 0 && set->ranges[set->count - 1].high == range.low)
        set->ranges[set->count - 1].high = range.high;
    else if (set->count < MAX_RANGES)
        set->ranges[set->count++] = range;
    else
        finder->finding->is_unknown = true;
}

/* Adds to `to` the rows that start with the symbols, given from the last, and then as `from` do. */
static bwz_status prepend(const struct finder *finder, struct span symbols,
                          const struct row_set *from, struct row_set *to)
{
    for (size_t i = 0; i < from->count; i++) {
        struct row_range range = from->ranges[i];
        for (size_t j = 0; j < symbols.size && range.low < range.high; j++)
            TRY(bwz_fm_narrow(finder->index, &range, symbols.data[j]));
        add_range(finder, to, range);
    }
    return BWZ_OK;
}

static bwz_status prepend_code(const struct finder *finder, size_t entry,
                               const struct row_set *from, struct row_set *to)
{
    const uint8_t code[] = {trail_of(finder->lexicon, entry), lead_of(finder->lexicon, entry)};
    return prepend(finder, (struct span){code, sizeof code}, from, to);
}

static bool holds_primary_row(const struct finder *finder, const struct row_set *set)
{
    const uint32_t row = finder->index->layout.directory.cursors.rows[0];
    for (size_t i = 0; i < set->count; i++)
        if (set->ranges[i].low <= row && row < set->ranges[i].high)
            return true;
    return false;
}

/* Reads the run as it is, with no word replaced. */
static bwz_status read_literally(const struct finder *finder, struct run run, struct row_set *set)
{
    const struct needle *needle = finder->needle;
    struct finding *finding = finder->finding;
    for (size_t at = run.end; at-- > run.start && set->count > 0 && !finding->is_unknown;) {
        const uint8_t byte = needle->bytes.data[at], twin = twin_of(needle, byte);
        struct row_set next = {0};
        if (finder->lexicon && finder->lexicon->roles[byte] >= ROLE_TRAIL)
            TRY(prepend_code(finder, own_entry(finder->lexicon, byte), set, &next));
        else
            TRY(prepend(finder, (struct span){&byte, 1}, set, &next));
        if (twin != byte)
            TRY(prepend(finder, (struct span){&twin, 1}, set, &next));
        *set = next;
        if (finder->lexicon || !holds_primary_row(finder, set))
            continue;
        if (at > 0)
            finding->head_size = needle->bytes.size - at;
        finding->starts = at == 0;
    }
    return BWZ_OK;
}

static void tally(struct finding *finding, const struct row_set *set, size_t skip)
{
    for (size_t i = 0; i < set->count; i++) {
        const struct row_range range = set->ranges[i];
        uint32_t row = range.low;
        for (; row < range.high && finding->count < MAX_HITS; row++)
            finding->hits[finding->count++] = (struct hit){row, (uint32_t)skip};
        finding->count += range.high - row;
    }
}

static bool word_has(const struct finder *finder, const struct word *word, size_t skip,
                     struct run run)
{
    const size_t size = run.end - run.start;
    return skip + size <= word->size &&
           (word->bytes[skip] | 0x20) == (finder->needle->bytes.data[run.start] | 0x20) &&
           needle_matches(finder->needle, run.start, (struct span){word->bytes + skip, size});
}

/* Adds the rows that start with one of the codes from `first` to `last`, which share their lead. */
static bwz_status add_codes(const struct finder *finder, size_t first, size_t last,
                            struct row_set *set)
{
    const struct lexicon *lexicon = finder->lexicon;
    const struct fm_index *index = finder->index;
    const struct directory *directory = &index->layout.directory;
    const uint8_t last_trail = trail_of(lexicon, last);
    /* Nothing but a trail follows a lead, and the column's two ends cost no page. */
    struct row_range range = {
        first % lexicon->trail_count == 0 ? 0 : index->first_rows[trail_of(lexicon, first)],
        (last + 1) % lexicon->trail_count == 0
            ? directory->column_size + 1
            : index->first_rows[last_trail] + symbol_totals(directory)[last_trail]};
    TRY(bwz_fm_narrow(finder->index, &range, lead_of(lexicon, first)));
    add_range(finder, set, range);
    return BWZ_OK;
}

static bwz_status read_word_start(const struct finder *finder, struct run run, struct row_set *set)
{
    const struct lexicon *lexicon = finder->lexicon;
    TRY(read_literally(finder, run, set));
    for (size_t entry = lexicon->code_count; entry < lexicon->entry_count; entry++) {
        if (!word_has(finder, &lexicon->entries[entry], 0, run))
            continue;
        const size_t first = entry;
        while ((entry + 1) % lexicon->trail_count != 0 &&
               word_has(finder, &lexicon->entries[entry + 1], 0, run))
            entry++;
        TRY(add_codes(finder, first, entry, set));
    }
    return BWZ_OK;
}

static bwz_status read_whole_word(const struct finder *finder, struct run run, struct row_set *set)
{
    const struct lexicon *lexicon = finder->lexicon;
    struct row_set coded = {0};
    bool is_listed = false;
    for (size_t entry = lexicon->code_count; entry < lexicon->entry_count; entry++) {
        const struct word *word = &lexicon->entries[entry];
        if (word->size == run.end - run.start && word_has(finder, word, 0, run)) {
            is_listed = true;
            TRY(prepend_code(finder, entry, set, &coded));
        }
    }
    /* A word that has a code is never spelled out. */
    if (is_listed && !finder->needle->ignores_case)
        set->count = 0;
    TRY(read_literally(finder, run, set));
    for (size_t i = 0; i < coded.count; i++)
        add_range(finder, set, coded.ranges[i]);
    return BWZ_OK;
}

/* Counts the occurrences that start within a word that has a code. */
static bwz_status tally_words(const struct finder *finder, struct run run,
                              const struct row_set *rest)
{
    const struct lexicon *lexicon = finder->lexicon;
    const bool must_end_word = run.end < finder->needle->bytes.size;
    for (size_t entry = lexicon->code_count;
         entry < lexicon->entry_count && finder->finding->count < finder->enough; entry++) {
        const struct word *word = &lexicon->entries[entry];
        if (word->size < run.end)
            continue;
        for (size_t skip = must_end_word ? word->size - run.end : 0; skip + run.end <= word->size;
             skip++) {
            if (!word_has(finder, word, skip, run))
                continue;
            struct row_set rows = {0};
            TRY(prepend_code(finder, entry, rest, &rows));
            tally(finder->finding, &rows, skip);
        }
    }
    return BWZ_OK;
}

static bool is_letter_at(const struct finder *finder, size_t at)
{
    return finder->lexicon && finder->lexicon->roles[finder->needle->bytes.data[at]] == ROLE_LETTER;
}

/* The lexicon has the block's first bytes. Beyond those, nothing is known. */
static void compare_head(const struct finder *finder)
{
    const struct needle *needle = finder->needle;
    struct finding *finding = finder->finding;
    for (size_t size = 1; size < needle->bytes.size; size++) {
        const struct span head = {finder->lexicon->head, MIN(size, (size_t)LEXICON_HEAD)};
        if (!needle_matches(needle, needle->bytes.size - size, head))
            continue;
        finding->is_unknown |= size > LEXICON_HEAD;
        finding->head_size = size;
    }
}

bwz_status bwz_fm_find(struct fm_index *index, const struct needle *needle, uint64_t enough,
                       struct finding *finding)
{
    const struct finder finder = {index, lexicon_of(index), needle, enough, finding};
    struct row_set set = {1, {{0, index->layout.directory.column_size + 1}}};
    *finding = (struct finding){0};
    if (finder.lexicon)
        compare_head(&finder);
    for (struct run run = {.end = needle->bytes.size};
         run.end > 0 && set.count > 0 && !finding->is_unknown; run.end = run.start) {
        const bool is_word = is_letter_at(&finder, run.end - 1);
        run.start = run.end - 1;
        while (run.start > 0 && is_letter_at(&finder, run.start - 1) == is_word)
            run.start--;
        if (is_word && run.start == 0)
            TRY(tally_words(&finder, run, &set));
        if (!is_word || run.start == 0)
            TRY(finding->count < enough ? read_literally(&finder, run, &set) : BWZ_OK);
        else if (run.end == needle->bytes.size)
            TRY(read_word_start(&finder, run, &set));
        else
            TRY(read_whole_word(&finder, run, &set));
    }
    if (finding->count < enough)
        tally(finding, &set, 0);
    return BWZ_OK;
}
