#include "block/copies/matcher.h"

#include <assert.h>
#include <stdlib.h>

enum {
    ANCHOR_BITS = 6,
    HASH_SHIFT = 2, /* for each byte, so one that is 32 bytes old has left the hash */
    /* An entry of the table is an address, counted from the dictionary's start, above a tag of more
     * bits of the hash. The tag spares most false suggestions their cache miss. */
    TAG_BITS = 16,
    TABLE_BITS_MIN = 8,
    TABLE_BITS_MAX = 28,
    /* The shortest repeats that become copies. Sorting codes those within its own block more
     * cheaply, so there a copy must save time. */
    SHORTEST_IN_DICTIONARY = 96,
    SHORTEST_IN_WINDOW = 256,
    SHORTEST_IN_BLOCK = 1024,
    LOOKAHEAD = SHORTEST_IN_BLOCK,
    /* A copy shifts what follows it, which spoils the addresses that the filters for machine code
     * work out. So a block's first copy from itself must show that it has much to repeat. */
    SHORTEST_FIRST_IN_BLOCK = 8 << 10,
    /* For this many bytes after a copy, its source is tried too. */
    LONGEST_EDIT = 2048,
};

_Static_assert(2 * COPY_MARGIN < SHORTEST_IN_WINDOW, "a repeat holds a copy and its margins");

void bwz_matcher_start(struct matcher *matcher, size_t window, size_t block_size,
                       const struct dictionary *dictionary, uint64_t content_size)
{
    bwz_history_start(&matcher->history, window, dictionary);
    const uint64_t anchors =
        (MIN(MAX(window, block_size), content_size) + matcher->history.dictionary.size) >>
        ANCHOR_BITS;
    matcher->table_bits =
        MIN(MAX(bit_length(anchors - (anchors > 0)), TABLE_BITS_MIN), TABLE_BITS_MAX);
    matcher->dictionary_check = dictionary ? dictionary->check : 0;
    matcher->block_size = block_size;
    matcher->margin = dictionary ? 0 : COPY_MARGIN;
    matcher->input.size = matcher->table.size = 0;
    matcher->hash = matcher->open.size = 0;
}

void bwz_matcher_free(struct matcher *matcher)
{
    bwz_buffer_free(&matcher->input);
    bwz_buffer_free(&matcher->history.ring);
    bwz_buffer_free(&matcher->table);
    bwz_check_free(matcher->content_check);
}

size_t bwz_matcher_memory(const struct matcher *matcher)
{
    return matcher->input.capacity + matcher->history.ring.capacity + matcher->table.capacity;
}

/* ---- Anchors ---- */

/* Hashes up to and including the first anchor, and shortens the bytes to that. Zeros have none. */
static bool roll_to_anchor(uint64_t *state, struct span *bytes)
{
    uint64_t hash = *state;
    bool is_anchor = false;
    size_t size = 0;
    while (size < bytes->size && !is_anchor) {
        hash = (hash << HASH_SHIFT) + bytes->data[size++];
        is_anchor = hash * GOLDEN_64 > UINT64_MAX - (UINT64_MAX >> ANCHOR_BITS);
    }
    *state = hash;
    bytes->size = size;
    return is_anchor;
}

/* The place in the table for the anchor that has just been hashed, and its tag. */
static uint64_t *find_entry(const struct matcher *matcher, uint16_t *tag)
{
    const uint64_t product = matcher->hash * GOLDEN_64,
                   mixed = (product ^ product >> 32) * GOLDEN_64;
    const uint64_t bits = mixed >> (64 - TAG_BITS - matcher->table_bits);
    *tag = (uint16_t)bits;
    return (uint64_t *)(void *)matcher->table.data + (bits >> TAG_BITS);
}

/* An anchor's address is that of its last byte. */
static uint64_t entry_for(const struct matcher *matcher, int64_t address, uint16_t tag)
{
    return ((uint64_t)address + matcher->history.dictionary.size) << TAG_BITS | tag;
}

static bwz_status start_table(struct matcher *matcher)
{
    const size_t size = sizeof(uint64_t) << matcher->table_bits;
    TRY(bwz_buffer_renew(&matcher->table, size));
    matcher->table.size = size;
    memset(matcher->table.data, 0, size);
    struct span rest = matcher->history.dictionary;
    for (struct span step = rest; roll_to_anchor(&matcher->hash, &step); step = rest) {
        rest = (struct span){rest.data + step.size, rest.size - step.size};
        uint16_t tag;
        uint64_t *entry = find_entry(matcher, &tag);
        *entry = entry_for(matcher, -(int64_t)rest.size - 1, tag);
    }
    return BWZ_OK;
}

/* ---- Comparing ---- */

static size_t equal_after(const uint8_t *a, const uint8_t *b, size_t most)
{
    size_t size = 0;
    while (size + sizeof(uint64_t) <= most && load64(a + size) == load64(b + size))
        size += sizeof(uint64_t);
    while (size < most && a[size] == b[size])
        size++;
    return size;
}

static size_t equal_before(const uint8_t *a, const uint8_t *b, size_t most)
{
    size_t size = 0;
    while (size + sizeof(uint64_t) <= most &&
           load64(a - size - sizeof(uint64_t)) == load64(b - size - sizeof(uint64_t)))
        size += sizeof(uint64_t);
    while (size < most && *(a - size - 1) == *(b - size - 1))
        size++;
    return size;
}

/* How much of `input` stands at `address` too. */
static size_t agreement(const struct history *history, struct span text, int64_t address,
                        struct span input)
{
    const size_t most = address < 0 ? (size_t)MIN(input.size, (uint64_t)-address) : input.size;
    size_t size = 0;
    for (size_t step = 1; step > 0 && size < most; size += step) {
        const struct surroundings source = bwz_history_find(history, text, address + (int64_t)size);
        step = equal_after(source.at, input.data + size, MIN(source.after, most - size));
    }
    return size;
}

/* The text's last `behind` bytes, and the input's next `ahead`, are also at `address`. */
struct repeat {
    int64_t address;
    size_t behind, ahead;
};

/* The repeat around an anchor, which is the text's last byte. It is empty if it will not do. */
static struct repeat measure(const struct matcher *matcher, struct span text, struct span input,
                             int64_t anchor)
{
    const struct history *history = &matcher->history;
    const size_t margin = matcher->margin;
    const struct surroundings source = bwz_history_find(history, text, anchor);
    const bool is_own = anchor >= (int64_t)history->size;
    const size_t shortest = anchor < 0 ? SHORTEST_IN_DICTIONARY
                            : is_own   ? SHORTEST_IN_BLOCK
                                       : SHORTEST_IN_WINDOW;
    if (source.after < (is_own ? shortest : 1))
        return (struct repeat){0};
    /* A segment keeps at least a byte of text, and a source stays in it. */
    size_t most = MIN(text.size - MAX(matcher->literals_start, margin == 0), source.before + 1);
    most = is_own ? MIN(most, source.after - 1) : most;
    const size_t behind = equal_before(source.at + 1, text.data + text.size, most);
    if (behind < MAX(margin, 1) || text.size - behind + 2 * margin > matcher->text_limit)
        return (struct repeat){0};
    text.size -= behind - margin;
    const size_t ahead = anchor == -1 ? 0 : agreement(history, text, anchor + 1, input);
    const bool is_first_own = is_own && matcher->copy_count == 0;
    if (is_first_own && behind + ahead < SHORTEST_FIRST_IN_BLOCK)
        return (struct repeat){0};
    return behind + ahead >= shortest && ahead >= margin
               ? (struct repeat){anchor + 1 - (int64_t)behind, behind, ahead}
               : (struct repeat){0};
}

/* ---- Making the segment ---- */

static struct span unmatched(const struct matcher *matcher, size_t position)
{
    return (struct span){matcher->input.data + position, matcher->input.size - position};
}

static bwz_status close_copy(struct matcher *matcher, struct job *job)
{
    if (matcher->open.size == 0)
        return BWZ_OK;
    TRY(bwz_copies_add(&job->copies, &matcher->open, &matcher->after_last));
    matcher->open.size = 0;
    return BWZ_OK;
}

/* Lets the open copy take the input that agrees with its source, but for the margin. */
static bwz_status extend_copy(struct matcher *matcher, struct job *job, size_t *position,
                              size_t agreeing, bool takes_all)
{
    assert(agreeing >= matcher->margin);
    const uint64_t room = BWZ_BLOCKSIZE_MAX - matcher->block_size - matcher->copied_size;
    const size_t taken = (size_t)MIN(agreeing - matcher->margin, room);
    const bool goes_on = !takes_all && *position + agreeing == matcher->input.size;
    *position += taken;
    matcher->open.size += taken;
    matcher->copied_size += taken;
    if (taken == room || (!goes_on && matcher->copy_count == MOST_COPIES))
        matcher->text_limit = job->content.size + matcher->margin;
    return goes_on && taken < room ? BWZ_OK : close_copy(matcher, job);
}

static bwz_status open_copy(struct matcher *matcher, struct job *job, size_t *position,
                            struct repeat repeat, bool takes_all)
{
    const size_t taken_back = repeat.behind - matcher->margin;
    job->content.size -= taken_back;
    matcher->open = (struct copy){job->content.size - matcher->literals_start, taken_back,
                                  repeat.address + (int64_t)matcher->margin};
    matcher->literals_start = job->content.size;
    matcher->copied_size += taken_back;
    matcher->copy_count++;
    if (repeat.address >= 0 && (uint64_t)repeat.address < job->segment.text_offset)
        job->segment.reach =
            MAX(job->segment.reach, job->segment.text_offset - (uint64_t)repeat.address);
    return extend_copy(matcher, job, position, repeat.ahead, takes_all);
}

static bwz_status try_anchor(struct matcher *matcher, struct job *job, size_t *position,
                             bool takes_all)
{
    const struct span text = buffer_span(&job->content), input = unmatched(matcher, *position);
    const size_t literals = text.size - matcher->literals_start;
    uint16_t tag;
    uint64_t *entry = find_entry(matcher, &tag);
    const int64_t listed = (int64_t)((*entry >> TAG_BITS) - matcher->history.dictionary.size),
                  aligned = matcher->after_last + (int64_t)literals - 1;
    struct repeat best = {0};
    if (matcher->copy_count > 0 && literals < LONGEST_EDIT)
        best = measure(matcher, text, input, aligned);
    if ((uint16_t)*entry == tag && (listed != aligned || best.behind == 0)) {
        const struct repeat other = measure(matcher, text, input, listed);
        best = other.behind + other.ahead > best.behind + best.ahead ? other : best;
    }
    const bool has_room =
        matcher->copy_count < MOST_COPIES &&
        matcher->copied_size + best.behind < BWZ_BLOCKSIZE_MAX - matcher->block_size;
    if (best.behind > 0 && has_room)
        return open_copy(matcher, job, position, best, takes_all);
    *entry = entry_for(matcher, (int64_t)(matcher->history.size + text.size) - 1, tag);
    return BWZ_OK;
}

static bwz_status start_segment(struct matcher *matcher, struct job *job)
{
    job->segment = (struct segment_head){.text_offset = matcher->history.size,
                                         .dictionary_check = matcher->dictionary_check};
    matcher->text_limit = matcher->block_size;
    matcher->literals_start = matcher->copy_count = matcher->copied_size = 0;
    matcher->after_last = (int64_t)matcher->history.size;
    return bwz_check_start(&matcher->content_check) ? BWZ_OK : BWZ_NO_MEMORY;
}

static size_t count_newlines(struct span bytes)
{
    /* In runs whose count fits a byte, which compilers turn into vector code. */
    enum { RUN = 128 };
    size_t count = 0, done = 0;
    for (; done + RUN <= bytes.size; done += RUN) {
        uint8_t in_run = 0;
        for (size_t i = 0; i < RUN; i++)
            in_run = (uint8_t)(in_run + (bytes.data[done + i] == '\n'));
        count += in_run;
    }
    for (; done < bytes.size; done++)
        count += bytes.data[done] == '\n';
    return count;
}

/* The input's first bytes are in the segment now. */
static void consume(struct matcher *matcher, struct job *job, size_t size)
{
    const struct span bytes = {matcher->input.data, size};
    bwz_check_add(matcher->content_check, bytes);
    job->segment.newlines += count_newlines(bytes);
    job->segment.has_nul = job->segment.has_nul || memchr(bytes.data, 0, size);
    matcher->input.size -= size;
    memmove(matcher->input.data, matcher->input.data + size, matcher->input.size);
}

bwz_status bwz_matcher_run(struct matcher *matcher, struct job *job, bool takes_all)
{
    assert(takes_all || matcher->input.size == MATCHER_LOAD);
    struct buffer *text = &job->content;
    if (matcher->table.size == 0)
        TRY(start_table(matcher));
    if (text->size == 0)
        TRY(start_segment(matcher, job));
    const size_t end = matcher->input.size - (takes_all ? 0 : LOOKAHEAD);
    size_t position = 0;
    const struct copy *open = &matcher->open;
    if (open->size > 0) {
        const int64_t next = open->address + (int64_t)open->size;
        const size_t agreeing = next == 0 ? 0
                                          : agreement(&matcher->history, buffer_span(text), next,
                                                      unmatched(matcher, 0));
        TRY(extend_copy(matcher, job, &position, agreeing, takes_all));
    }
    while (position < end && text->size < matcher->text_limit) {
        struct span literals = {matcher->input.data + position,
                                MIN(end - position, matcher->text_limit - text->size)};
        const bool is_anchor = roll_to_anchor(&matcher->hash, &literals);
        TRY(bwz_buffer_append(text, literals, matcher->block_size));
        position += literals.size;
        if (is_anchor)
            TRY(try_anchor(matcher, job, &position, takes_all));
    }
    consume(matcher, job, position);
    return BWZ_OK;
}

bwz_status bwz_matcher_end_segment(struct matcher *matcher, struct job *job, bool is_last)
{
    TRY(close_copy(matcher, job));
    job->segment.text_size = job->content.size;
    job->copies_info =
        (struct block_info){.kind = BLOCK_COPIES,
                            .content_size = job->content.size + matcher->copied_size,
                            .content_check = bwz_check_result(matcher->content_check)};
    return is_last ? BWZ_OK : bwz_history_add(&matcher->history, buffer_span(&job->content));
}
