#include "block/words/words.h"

#include <assert.h>
#include <stdlib.h>

#include "base/cpu.h"
#include "block/words/loops.h"
#include "transform/column.h"

enum {
    /* Words are counted in evenly spread pieces. */
    PIECE = 4096,
    FEWEST_PIECES = 8,
    MOST_PIECES = 512,
    SAMPLED_SHARE = 8,
    /* A rarer word costs more in the lexicon than its code saves. */
    FEWEST_USES = 40,
    FEWEST_SIGHTINGS = 3,
    /* Code bytes may be this rare a share of the text. Each that occurs costs one byte more. */
    RARITY = 2048,
    FEWEST_CODE_BYTES = 24,
    /* More would give more words a code, but each costs every page a count and a place in its list.
     */
    MOST_CODE_BYTES = 96,
    /* With less than this share of the text saved, the passes take as long as they spare. */
    LEAST_SAVING = 10,
};

static const struct word_loops *loops(void)
{
    return BEST_KERNEL(bwz_word_loops);
}

static struct span piece_of(struct span text, size_t index, size_t count)
{
    return (struct span){text.data + (text.size - PIECE) / count * index, PIECE};
}

/* Takes the rarest bytes that can be codes. Returns false if there are too few. */
static bool choose_codes(struct lexicon *lexicon, const uint32_t counts[SYMBOLS], size_t size)
{
    bool is_taken[SYMBOLS] = {0};
    size_t count = 0;
    for (size_t spent = 0; count < MOST_CODE_BYTES; count++) {
        unsigned rarest = 0;
        for (unsigned byte = SYMBOLS; byte-- > 0;)
            if (may_be_code(byte) && !is_taken[byte] &&
                (rarest == 0 || counts[byte] < counts[rarest]))
                rarest = byte;
        spent += counts[rarest];
        if (spent > size / RARITY)
            break;
        is_taken[rarest] = true;
    }
    lexicon->code_count = 0;
    for (unsigned byte = 0; byte < SYMBOLS; byte++)
        if (is_taken[byte])
            lexicon->codes[lexicon->code_count++] = (uint8_t)byte;
    lexicon->trail_count = count / 2;
    return count >= FEWEST_CODE_BYTES;
}

/* A sample turns most other data away, before all of it is counted. */
static bool find_codes(struct lexicon *lexicon, struct span text)
{
    enum { PIECES = 16 };
    uint32_t counts[SYMBOLS] = {0};
    for (size_t i = 0; i < PIECES; i++)
        bwz_count_symbols(piece_of(text, i, PIECES), counts);
    if (!choose_codes(lexicon, counts, (size_t)PIECES * PIECE))
        return false;
    memset(counts, 0, sizeof counts);
    bwz_count_symbols(text, counts);
    return choose_codes(lexicon, counts, text.size);
}

static uint64_t saving_of(const struct counted_word *counted)
{
    return (uint64_t)counted->count * (counted->word.size - 2U);
}

static int compare_words(const void *a, const void *b)
{
    return memcmp(a, b, WORD_MAX);
}

static int compare_savings(const void *a, const void *b)
{
    const uint64_t left = saving_of(a), right = saving_of(b);
    return left != right ? (left < right) - (left > right) : compare_words(a, b);
}

/* Leaves those that are worth a code at the start of the slots, the best first. */
static size_t rank_words(const struct word_counts *counts, uint32_t least_count)
{
    size_t kept = 0;
    for (size_t i = 0; i < (size_t)1 << counts->slot_bits; i++) {
        const struct counted_word *slot = &counts->slots[i];
        if (slot->count >= least_count && slot->word.size >= WORD_MIN &&
            slot->word.size <= WORD_MAX)
            counts->slots[kept++] = *slot;
    }
    qsort(counts->slots, kept, sizeof *counts->slots, compare_savings);
    return kept;
}

/* Returns what they save in the sample. */
static uint64_t enter_words(struct lexicon *lexicon, struct word_table *table,
                            const struct counted_word *ranked, size_t count)
{
    uint64_t saving = 0;
    memset(table->entries, 0, sizeof table->entries);
    for (size_t i = 0; i < count && lexicon->entry_count < lexicon_capacity(lexicon); i++) {
        uint16_t *slot = &table->entries[slot_of(&ranked[i].word)];
        if (*slot == 0) {
            *slot = 1;
            lexicon->entries[lexicon->entry_count++] = ranked[i].word;
            saving += saving_of(&ranked[i]);
        }
    }
    qsort(lexicon->entries + lexicon->code_count, lexicon->entry_count - lexicon->code_count,
          sizeof(struct word), compare_words);
    for (size_t entry = 0; entry < lexicon->entry_count; entry++) {
        table->codes[entry][0] = lead_of(lexicon, entry);
        table->codes[entry][1] = trail_of(lexicon, entry);
        if (entry >= lexicon->code_count)
            table->entries[slot_of(&lexicon->entries[entry])] = (uint16_t)entry;
    }
    return saving;
}

static bwz_status choose_words(struct lexicon *lexicon, struct word_table *table, struct span text,
                               struct buffer *workspace, bool *pays)
{
    const size_t pieces = MIN(MAX(text.size / PIECE / SAMPLED_SHARE, FEWEST_PIECES), MOST_PIECES),
                 sampled = pieces * PIECE;
    struct word_counts counts = {.slot_bits = bit_length(sampled / 32)};
    TRY(bwz_buffer_renew(workspace, sizeof *counts.slots << counts.slot_bits));
    counts.slots = memset(workspace->data, 0, sizeof *counts.slots << counts.slot_bits);
    for (size_t i = 0; i < pieces; i++)
        loops()->count(lexicon, piece_of(text, i, pieces), &counts);
    const size_t count =
        rank_words(&counts, (uint32_t)MAX(FEWEST_USES * sampled / text.size, FEWEST_SIGHTINGS));
    *pays = enter_words(lexicon, table, counts.slots, count) > sampled / LEAST_SAVING;
    return BWZ_OK;
}

static void set_marks(struct lexicon *lexicon, const struct shortening *job, size_t coded_size)
{
    const size_t spacing = (size_t)1 << bwz_cursor_shift(coded_size);
    const struct landmark *next = job->landmarks,
                          *end = next + job->text.size / LANDMARK_SPACING + 1;
    struct landmark at = {0};
    lexicon->mark_count = divide_up(coded_size, spacing);
    for (size_t i = 0; i < lexicon->mark_count; i++) {
        for (; next < end && next->coded <= i * spacing; next++)
            at = next->coded > at.coded ? *next : at;
        for (; at.coded < i * spacing; at.coded++)
            at.plain += plain_size_of(lexicon, job->coded[at.coded], job->coded[at.coded + 1]);
        lexicon->marks[i] = at.plain;
    }
}

/* Nothing can fail once the text has changed. */
static bwz_status shorten(struct buffer *text, struct lexicon *lexicon, struct buffer *description,
                          struct worker *worker, bool *pays)
{
    TRY(bwz_lexicon_start(lexicon));
    TRY(bwz_buffer_renew(&worker->scratch, sizeof(struct word_table)));
    struct word_table *table = (void *)worker->scratch.data;
    TRY(choose_words(lexicon, table, buffer_span(text), &worker->workspace, pays));
    if (!*pays)
        return BWZ_OK;
    const size_t landmark_bytes = (text->size / LANDMARK_SPACING + 1) * sizeof(struct landmark);
    TRY(bwz_buffer_renew(&worker->workspace, landmark_bytes + text->size + text->size / RARITY));
    uint8_t *coded = worker->workspace.data + landmark_bytes;
    const struct shortening job = {lexicon, table, buffer_span(text), coded,
                                   memset(worker->workspace.data, 0, landmark_bytes)};
    const size_t size = loops()->shorten(&job);
    *pays = size < text->size;
    if (!*pays)
        return BWZ_OK;
    set_marks(lexicon, &job, size);
    memcpy(lexicon->head, text->data, LEXICON_HEAD);
    uint8_t stated[VARINT_MAX];
    TRY(bwz_buffer_append(description,
                          (struct span){stated, (size_t)(store_varint(stated, size) - stated)}, 0));
    struct worker own = {0};
    const bwz_status status = bwz_lexicon_write(lexicon, description, &own);
    bwz_worker_free(&own);
    TRY(status);
    memcpy(text->data, coded, size);
    text->size = size;
    return BWZ_OK;
}

bwz_status bwz_words_apply(struct buffer *text, struct lexicon *lexicon, struct buffer *description,
                           struct worker *worker)
{
    bool pays =
        text->size >= FEWEST_PIECES * (size_t)PIECE && find_codes(lexicon, buffer_span(text));
    const bwz_status status = pays ? shorten(text, lexicon, description, worker, &pays) : BWZ_OK;
    if (status != BWZ_OK || !pays)
        bwz_lexicon_free(lexicon);
    return status;
}

bwz_status bwz_words_undo(const struct lexicon *lexicon, uint8_t *data, size_t coded_size,
                          size_t size, struct buffer *workspace)
{
    assert(size >= LEXICON_HEAD);
    TRY(bwz_buffer_renew(workspace, coded_size));
    const struct span coded = {memcpy(workspace->data, data, coded_size), coded_size};
    const bool is_whole = loops()->expand(lexicon, coded, data, size) &&
                          memcmp(data, lexicon->head, LEXICON_HEAD) == 0;
    return is_whole ? BWZ_OK : BWZ_CORRUPT;
}
