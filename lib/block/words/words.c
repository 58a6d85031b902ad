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
    MOST_SHARES = 16,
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

static bool sample_codes(struct lexicon *lexicon, struct span text, size_t pieces)
{
    uint32_t counts[SYMBOLS] = {0};
    for (size_t i = 0; i < pieces; i++)
        bwz_count_symbols(piece_of(text, i, pieces), counts);
    return choose_codes(lexicon, counts, pieces * PIECE);
}

/* A small sample turns most other data away. */
static bool find_codes(struct lexicon *lexicon, struct span text)
{
    enum { FIRST_PIECES = 16 };
    return sample_codes(lexicon, text, FIRST_PIECES) &&
           sample_codes(lexicon, text, MAX(text.size / PIECE / SAMPLED_SHARE, FEWEST_PIECES));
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

/* Threads take the text in shares, which are cut between words. */
struct shares {
    struct shortening jobs[MOST_SHARES];
    size_t coded_sizes[MOST_SHARES], coded_starts[MOST_SHARES + 1];
    size_t count;
    uint8_t *text;
};

static size_t landmark_count(size_t size)
{
    return size / LANDMARK_SPACING + 1;
}

static bwz_status cut_shares(struct shares *shares, const struct lexicon *lexicon,
                             const struct word_table *table, struct span text,
                             struct worker *worker)
{
    const size_t count = shares->count = MIN(bwz_worker_width(worker), (size_t)MOST_SHARES);
    const size_t landmark_bytes = (landmark_count(text.size) + count) * sizeof(struct landmark);
    TRY(bwz_buffer_renew(&worker->workspace,
                         landmark_bytes + 2 * text.size + count * BUFFER_MARGIN));
    struct landmark *landmarks = memset(worker->workspace.data, 0, landmark_bytes);
    uint8_t *coded = worker->workspace.data + landmark_bytes;
    for (size_t i = 0, start = 0, end; i < count; i++, start = end) {
        end = i + 1 == count ? text.size : MAX(start, text.size / count * (i + 1));
        while (end < text.size && lexicon->roles[text.data[end]] == ROLE_LETTER)
            end++;
        shares->jobs[i] =
            (struct shortening){lexicon, table, {text.data + start, end - start}, coded, landmarks};
        coded += 2 * (end - start) + BUFFER_MARGIN;
        landmarks += landmark_count(end - start);
    }
    return BWZ_OK;
}

static bwz_status shorten_share(void *context, size_t index, struct buffer *scratch)
{
    (void)scratch;
    struct shares *shares = context;
    shares->coded_sizes[index] = loops()->shorten(&shares->jobs[index]);
    return BWZ_OK;
}

static bwz_status put_share_back(void *context, size_t index, struct buffer *scratch)
{
    (void)scratch;
    const struct shares *shares = context;
    memcpy(shares->text + shares->coded_starts[index], shares->jobs[index].coded,
           shares->coded_sizes[index]);
    return BWZ_OK;
}

/* Those of the cursors that lie in one share. */
static void set_marks(struct lexicon *lexicon, const struct shares *shares, size_t index)
{
    const struct shortening *job = &shares->jobs[index];
    const size_t spacing = (size_t)1 << bwz_cursor_shift(shares->coded_starts[shares->count]);
    const size_t start = shares->coded_starts[index];
    const struct landmark *next = job->landmarks, *end = next + landmark_count(job->text.size);
    struct landmark at = {0};
    lexicon->mark_count = divide_up(shares->coded_starts[index + 1], spacing);
    for (size_t i = divide_up(start, spacing); i < lexicon->mark_count; i++) {
        const size_t cursor = i * spacing - start;
        for (; next < end && next->coded <= cursor; next++)
            at = next->coded > at.coded ? *next : at;
        for (; at.coded < cursor; at.coded++)
            at.plain += plain_size_of(lexicon, job->coded[at.coded], job->coded[at.coded + 1]);
        lexicon->marks[i] = at.plain + (uint32_t)(job->text.data - shares->text);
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
    struct shares shares = {.text = text->data};
    TRY(cut_shares(&shares, lexicon, table, buffer_span(text), worker));
    TRY(bwz_worker_loop(worker, shares.count, shorten_share, &shares));
    for (size_t i = 0; i < shares.count; i++)
        shares.coded_starts[i + 1] = shares.coded_starts[i] + shares.coded_sizes[i];
    const size_t size = shares.coded_starts[shares.count];
    *pays = size < text->size;
    if (!*pays)
        return BWZ_OK;
    for (size_t i = 0; i < shares.count; i++)
        set_marks(lexicon, &shares, i);
    memcpy(lexicon->head, text->data, LEXICON_HEAD);
    uint8_t stated[VARINT_MAX];
    TRY(bwz_buffer_append(description,
                          (struct span){stated, (size_t)(store_varint(stated, size) - stated)}, 0));
    struct worker own = {0};
    const bwz_status status = bwz_lexicon_write(lexicon, description, &own);
    bwz_worker_free(&own);
    TRY(status);
    text->size = size;
    return bwz_worker_loop(worker, shares.count, put_share_back, &shares);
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
