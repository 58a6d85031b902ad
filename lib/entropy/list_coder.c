/* Codes the list model's choices with rANS, laid out as the adaptive coder's are: raw bits from the
 * page's start, and words from its end. */
#include <assert.h>

#include "base/cpu.h"
#include "entropy/list_model.h"
#include "entropy/page.h"

#define STATE_LOW ((uint64_t)1 << 31)

enum {
    MOST_CHOICES = 4, /* of a run */
    CODED_BYTES_PER_RUN = 11,
};

/* A token's slots are from its entry to the next. */
union slot_table {
    word_lanes lanes[2];
    uint16_t bounds[2 * TOKENS]; /* the one before the second vector stays 0 */
};

struct slots {
    uint16_t start, end;
};

ALWAYS_INLINE struct slots slots_of(union slot_table *table, word_lanes ends, size_t token)
{
    table->lanes[1] = ends;
    return (struct slots){table->bounds[TOKENS - 1 + token], table->bounds[TOKENS + token]};
}

/* ---- Encoding ---- */

struct notebook {
    union slot_table table;
    struct slots *next;
};

ALWAYS_INLINE size_t note_token(void *coder, word_lanes ends, size_t token)
{
    struct notebook *notebook = coder;
    *notebook->next++ = slots_of(&notebook->table, ends, token);
    return token;
}

ALWAYS_INLINE uint32_t run_length_at(const struct page *page, uint32_t start)
{
    uint32_t end = start + 1;
    for (; end + LANES <= page->size; end += LANES) {
        const uint32_t changes = differing_bytes(page->data + end, page->data + end - 1);
        if (LIKELY(changes))
            return end + (uint32_t)__builtin_ctz(changes) - start;
    }
    while (end < page->size && page->data[end] == page->data[start])
        end++;
    return end - start;
}

static struct slots *note_runs(const struct page *page, struct list_model *model,
                               struct slots *notes, struct bit_writer *raw_bits)
{
    struct notebook notebook = {.next = notes};
    struct bit_writer writer = *raw_bits;
    struct token_tables tokens;
    token_tables_init(&tokens);
    for (uint32_t start = 0, length; start < page->size; start += length) {
        const size_t symbol = page->data[start];
        length = run_length_at(page, start);
        const unsigned token = length_token_of(&tokens, length);
        if (LIKELY(start > 0))
            code_symbol(model, note_token, &notebook, true, symbol);
        code_length(model, note_token, &notebook, symbol, token);
        put_bits(&writer, length - length_bases[token], length_bits[token]);
    }
    *raw_bits = writer;
    return notebook.next;
}

static uint8_t *code_notes(const struct slots *first, const struct slots *end, uint8_t *out)
{
    uint64_t state = STATE_LOW;
    while (end-- > first) {
        const uint64_t count = (uint64_t)end->end - end->start;
        assert(count > 0 && end->start < end->end && end->end <= CHOICE_SLOTS);
        const uint64_t spilled_bits = state >> (63 - CHOICE_BITS) >= count ? 32 : 0;
        store32(out, (uint32_t)state);
        out += spilled_bits / 8;
        state >>= spilled_bits;
        state += end->start + state / count * (CHOICE_SLOTS - count);
    }
    return store64(out, state);
}

static bwz_status encode(struct page *page, struct buffer *scratch, struct span *coded)
{
    const struct span bytes = {page->data, page->size};
    const size_t runs = 1 + bwz_count_changes(bytes), most_notes = runs * MOST_CHOICES;
    TRY(bwz_buffer_renew(scratch, TABLE_ALIGNMENT + sizeof(struct list_model) +
                                      most_notes * sizeof(struct slots) +
                                      (runs + 2) * CODED_BYTES_PER_RUN));
    struct list_model *model = align_for_tables(scratch->data);
    struct slots *notes = (void *)(model + 1);
    uint8_t *out = (void *)(notes + most_notes);
    memset(page->counts, 0, sizeof page->counts);
    for (uint32_t start = 0, length; start < page->size; start += length)
        page->counts[page->data[start]] += length = run_length_at(page, start);

    struct bit_writer writer = {.next = out};
    put_bits(&writer, page->data[0], 8);
    start_list(model, page->counts, page->data[0]);
    const struct slots *end = note_runs(page, model, notes, &writer);
    *coded = (struct span){out, (size_t)(code_notes(notes, end, finish_bits(&writer)) - out)};
    return BWZ_OK;
}

/* ---- Decoding ---- */

struct decoder {
    struct list_model model;
    union slot_table table;
    uint32_t counts[SYMBOLS];
    uint64_t state;
    const uint8_t *coded;
    const uint8_t *words_end; /* the unread words lie before it */
    size_t bit_position;
    uint8_t *next, *stop, *end;
};

/* No word is read from before the page's margin, whatever the page holds. */
ALWAYS_INLINE size_t decode_token(void *coder, word_lanes ends, size_t unknown)
{
    (void)unknown;
    struct decoder *decoder = coder;
    const unsigned slot = decoder->state & (CHOICE_SLOTS - 1);
    const size_t token = token_at(ends, slot);
    const struct slots slots = slots_of(&decoder->table, ends, token);
    const uint64_t state =
        ((uint64_t)slots.end - slots.start) * (decoder->state >> CHOICE_BITS) + slot - slots.start;
    const uint64_t refill = -(uint64_t)(state < STATE_LOW && decoder->words_end > decoder->coded);
    decoder->state =
        state << (refill & 32) | (load32(MAX(decoder->words_end, decoder->coded) - 4) & refill);
    decoder->words_end -= refill & 4;
    return token;
}

ALWAYS_INLINE bool finish_run(struct decoder *decoder, size_t symbol)
{
    const size_t token = code_length(&decoder->model, decode_token, decoder, symbol, 0);
    const size_t room = (size_t)(decoder->end - decoder->next);
    const size_t length =
        length_bases[token] +
        low_bits(bits_at(decoder->coded, decoder->bit_position), length_bits[token]);
    decoder->bit_position += length_bits[token];
    if (LIKELY(length <= LANES && LANES <= room))
        memset(decoder->next, (int)symbol, LANES);
    else if (length <= room)
        memset(decoder->next, (int)symbol, length);
    else
        return false;
    decoder->next += length;
    decoder->counts[symbol] += (uint32_t)length;
    return decoder->coded + (decoder->bit_position >> 3) <= decoder->words_end;
}

ALWAYS_INLINE size_t start_run(struct decoder *decoder)
{
    return code_symbol(&decoder->model, decode_token, decoder, false, 0);
}

static bwz_status start_page(struct decoder *decoder, const struct page_decoding *job)
{
    if (job->coded.size <= sizeof(uint64_t))
        return BWZ_CORRUPT;
    start_list(&decoder->model, job->page.counts, job->coded.data[0]);
    memset(&decoder->table, 0, sizeof decoder->table);
    memset(decoder->counts, 0, sizeof decoder->counts);
    decoder->coded = job->coded.data;
    decoder->words_end = job->coded.data + job->coded.size - sizeof(uint64_t);
    decoder->state = load64(decoder->words_end);
    decoder->bit_position = 8;
    decoder->next = job->page.data;
    decoder->stop = job->page.data + job->wanted;
    decoder->end = job->page.data + job->page.size;
    return finish_run(decoder, job->coded.data[0]) ? BWZ_OK : BWZ_CORRUPT;
}

static bwz_status finish_page(struct decoder *decoder, struct page_decoding *job)
{
    while (decoder->next < decoder->stop)
        if (UNLIKELY(!finish_run(decoder, start_run(decoder))))
            return BWZ_CORRUPT;
    if (job->wanted < job->page.size)
        return BWZ_OK;
    if (decoder->state != STATE_LOW ||
        decoder->coded + ((decoder->bit_position + 7) >> 3) != decoder->words_end ||
        (job->page.counted &&
         memcmp(decoder->counts, job->page.counts, sizeof decoder->counts) != 0))
        return BWZ_CORRUPT;
    memcpy(job->page.counts, decoder->counts, sizeof decoder->counts);
    return BWZ_OK;
}

/* A run is one long chain of dependent steps. Two pages give the CPU two chains to work on. */
static bwz_status decode_together(struct decoder *restrict first, struct decoder *restrict second)
{
    while (first->next < first->stop && second->next < second->stop) {
        const size_t of_first = start_run(first), of_second = start_run(second);
        if (UNLIKELY(!finish_run(first, of_first) || !finish_run(second, of_second)))
            return BWZ_CORRUPT;
    }
    return BWZ_OK;
}

static bwz_status decode(struct page_decoding *pages, size_t count, struct buffer *scratch)
{
    TRY(bwz_buffer_renew(scratch, count * sizeof(struct decoder) + TABLE_ALIGNMENT));
    struct decoder *decoders = align_for_tables(scratch->data);
    for (size_t i = 0; i < count; i++)
        TRY(start_page(&decoders[i], &pages[i]));
    if (count == 2)
        TRY(decode_together(decoders, decoders + 1));
    for (size_t i = 0; i < count; i++)
        TRY(finish_page(&decoders[i], &pages[i]));
    return BWZ_OK;
}

const struct page_coder KERNEL(bwz_list_coder) = {encode, decode, 1 << 18, 1 << 18, 2};
