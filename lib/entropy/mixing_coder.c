/* The context-mixing coders of the highest levels. A run is coded as its symbol, by a path through
 * a binary tree, and then as a flag for each byte that says whether the run goes on. The tree
 * splits the page's alphabet by weight, so frequent symbols take few steps.
 *
 * The three strengths differ only in how many of the listed predictions they mix. Each list is in
 * the order of what its entries gain. The wide coder has a list of its own for symbols, and the
 * wide mixer. */
#include "base/cpu.h"
#include "entropy/mixer.h"
#include "entropy/page.h"

enum {
    FLAGGED_LENGTH = 32, /* the rest of a longer run is coded as a number */
    HASH_BITS = 18,
    LEAF = SYMBOLS, /* added to a symbol, where a tree's node could stand */
    /* What a length class adds to the moving mean: so much that the highest class just keeps it
     * below 2^16. */
    MEAN_PER_CLASS = 5900,
    SIDE_AGES = 24,
    OLD_AGE = 3072,     /* from here on, ages have the last of those classes */
    WIDE = WIDE_INPUTS, /* as a strength */
    WIDEST_NUMBER = 30, /* in bits */
};

/* The limits of the counters, which the format fixes. A low one follows a change sooner, and a high
 * one is more exact. So a context that is itself a history gets a high one. */
enum {
    SHORTEST_MEMORY = 20,
    SHORT_MEMORY = 30,
    MIDDLE_MEMORY = 60,
    LONG_MEMORY = 255,
    LONGEST_MEMORY = 1023
};

/* The places of the two predictions whose histories need keeping only if they are mixed. */
enum { INPUT_PAIR_FLAGS = 5, INPUT_PAIR_HISTORY = 6 };

/* Symbols from `split` on lie under child 1. */
struct tree {
    struct {
        uint16_t children[2];
        uint8_t split;
    } nodes[SYMBOLS];
    uint16_t root;
    uint16_t node_count;
};

/* In the names here, "own" is about earlier runs of the same symbol, "last" and "second" are the
 * symbols of the two runs before, and an age is a number of runs. */
struct run_model {
    counter by_own_flags_and_age[64][16][4];
    counter by_mean[32][12];
    counter by_symbol[SYMBOLS];
    counter by_pair_flags[256][4][4];
    counter by_pair[SYMBOLS][SYMBOLS][2];
    counter by_flags[1 << 12];
    counter by_symbol_and_stage[SYMBOLS][8];
    counter by_age[16][12][12];
    counter by_symbol_and_flags[SYMBOLS][64];
    counter width[32];
    counter mantissa[32][32];
    struct weights weights[12], number_weights;
    uint8_t pair_flags[SYMBOLS][SYMBOLS];
};

/* A history is the latest bits that were coded at one node, in one context. */
struct symbol_model {
    counter by_history[1 << 11][2];
    counter by_last[SYMBOLS][SYMBOLS];
    counter by_node[SYMBOLS];
    counter by_last_history[256][8][2];
    counter by_second[SYMBOLS][SYMBOLS];
    counter by_age[16][4][8][2];
    counter by_pair[1 << HASH_BITS];
    counter by_node_history[SYMBOLS][32][2];
    counter by_pair_history[256][8][2];
    counter by_side_ages[SIDE_AGES][SIDE_AGES][2][2];
    struct weights weights[SYMBOLS][2];
    struct weights weights_by_age[16][8][2], weights_by_trust[4][6][8];
    uint32_t side_visits[SYMBOLS][2]; /* the run that went to each child last */
    uint8_t age_classes[OLD_AGE + 1];
    struct node_memory {
        uint32_t visited; /* the run that passed last */
        uint16_t history;
    } nodes[SYMBOLS];
    uint8_t last_histories[SYMBOLS][SYMBOLS];
    uint8_t pair_histories[1 << HASH_BITS];
};

struct own_history {
    uint32_t last_run;
    uint32_t flags;
};

struct model {
    struct curves curves;
    struct tree tree;
    struct run_model runs;
    struct symbol_model symbols;
    struct own_history own[SYMBOLS];
    uint32_t run_count, flags, mean;
    uint32_t mean_age; /* of the runs' symbols: up to eight times an age class */
    uint8_t last, second;
    uint8_t last_length; /* its class */
};

static uint16_t grow_tree(struct tree *tree, const uint8_t *symbols, const uint64_t *sums,
                          size_t low, size_t high)
{
    if (high - low == 1)
        return LEAF + symbols[low];
    size_t middle = low + 1;
    while (middle + 1 < high && sums[middle] - sums[low] < sums[high] - sums[middle + 1])
        middle++;
    const uint16_t node = tree->node_count++;
    tree->nodes[node].split = symbols[middle];
    tree->nodes[node].children[0] = grow_tree(tree, symbols, sums, low, middle);
    tree->nodes[node].children[1] = grow_tree(tree, symbols, sums, middle, high);
    return node;
}

/* From 0 to 11, for a length from 1 on. */
ALWAYS_INLINE unsigned length_class(uint32_t length)
{
    return length <= 6 ? length - 1 : MIN(bit_length((uint64_t)length * length * 2 / 3), 11U);
}

/* From 0 to 15, for a number of runs. */
ALWAYS_INLINE unsigned age_class(uint32_t age)
{
    return age < 8 ? age : MIN(4 + bit_length(age), 15U);
}

/* Up to seven bits under a leading one; 0 is none. */
ALWAYS_INLINE void extend_history(uint8_t *history, unsigned bit)
{
    const unsigned longer = MAX(*history, 1U) << 1 | bit;
    *history = (uint8_t)(longer | (longer >> 1 & 128));
}

ALWAYS_INLINE uint32_t hash_pair(size_t last, size_t second)
{
    return (uint32_t)(last << 8 | second) * GOLDEN_32 >> (32 - HASH_BITS);
}

ALWAYS_INLINE uint8_t code_symbol(struct range_coder *coder, bool encodes, int strength,
                                  struct model *model, uint8_t symbol)
{
    struct symbol_model *tables = &model->symbols;
    const size_t last = model->last, second = model->second;
    const uint32_t pair = hash_pair(last, second);
    unsigned node = model->tree.root, follows_last = 1;
    while (node < LEAF) {
        struct node_memory *memory = &tables->nodes[node];
        const unsigned split = model->tree.nodes[node].split, history = memory->history;
        uint8_t *last_history = &tables->last_histories[last][node];
        uint8_t *pair_history = &tables->pair_histories[pair ^ node];
        const unsigned age = age_class(model->run_count - memory->visited);
        const struct input inputs[MAX_INPUTS] = {
            {&tables->by_history[history & 0x7FF][follows_last], LONGEST_MEMORY},
            {&tables->by_last[last][node], SHORT_MEMORY},
            {&tables->by_node[node], SHORT_MEMORY},
            {&tables->by_last_history[*last_history][history & 7][follows_last], LONGEST_MEMORY},
            {&tables->by_age[age][MIN(model->last_length, 3)][history & 7][follows_last],
             LONG_MEMORY},
            {&tables->by_second[second][node], MIDDLE_MEMORY},
            [INPUT_PAIR_HISTORY] =
                {&tables->by_pair_history[*pair_history][*last_history & 7][follows_last],
                 LONGEST_MEMORY},
            {&tables->by_node_history[node][history & 31][follows_last], LONG_MEMORY},
            {&tables->by_pair[pair ^ node], MIDDLE_MEMORY},
        };
        const unsigned bit = mix_and_code(coder, encodes, symbol >= split, &model->curves, inputs,
                                          strength, &tables->weights[node][follows_last]);
        *memory = (struct node_memory){model->run_count, (uint16_t)(history << 1 | bit)};
        extend_history(last_history, bit);
        if (strength > INPUT_PAIR_HISTORY)
            extend_history(pair_history, bit);
        follows_last &= bit == (last >= split);
        node = model->tree.nodes[node].children[bit];
    }
    return (uint8_t)node;
}

/* From 0 to SIDE_AGES - 1: two classes for each power of two. */
static uint8_t fine_age_class(uint32_t age)
{
    const unsigned length = bit_length(age);
    return (uint8_t)(age < 4 ? age : 2 * length - 2 + (age >> (length - 2) & 1));
}

ALWAYS_INLINE uint8_t code_symbol_wide(struct range_coder *coder, bool encodes, struct model *model,
                                       uint8_t symbol)
{
    struct symbol_model *tables = &model->symbols;
    const size_t last = model->last, second = model->second;
    const uint32_t pair = hash_pair(last, second), now = model->run_count;
    unsigned node = model->tree.root, follows_last = 1, follows_second = 1;
    while (node < LEAF) {
        const unsigned split = model->tree.nodes[node].split, history = tables->nodes[node].history;
        uint8_t *last_history = &tables->last_histories[last][node];
        uint8_t *pair_history = &tables->pair_histories[pair ^ node];
        uint32_t *visits = tables->side_visits[node];
        const unsigned left_age = tables->age_classes[MIN(now - visits[0], OLD_AGE)],
                       right_age = tables->age_classes[MIN(now - visits[1], OLD_AGE)];
        counter *by_last = &tables->by_last[last][node], *by_pair = &tables->by_pair[pair ^ node];
        const struct input inputs[WIDE_INPUTS] = {
            {&tables->by_history[history & 0x7FF][follows_last], LONGEST_MEMORY},
            {by_last, SHORT_MEMORY},
            {&tables->by_node[node], 16},
            {&tables->by_last_history[*last_history][history & 7][follows_last], LONGEST_MEMORY},
            {&tables->by_side_ages[left_age][right_age][follows_last][follows_second],
             LONGEST_MEMORY},
            {&tables->by_second[second][node], MIDDLE_MEMORY},
            {&tables->by_pair_history[*pair_history][*last_history & 7][follows_last],
             LONGEST_MEMORY},
            {by_pair, MIDDLE_MEMORY},
        };
        struct weights *const sets[] = {
            &tables->weights[node][follows_last],
            &tables->weights_by_age[MIN(MIN(left_age, right_age), 15U)][history & 7][follows_last],
            &tables->weights_by_trust[MIN(*by_pair & (COUNT_LIMIT - 1), 3)][bit_length(
                (uint32_t)*by_last % COUNT_LIMIT)][model->mean_age / 16],
        };
        const unsigned bit =
            mix_wide(coder, encodes, symbol >= split, &model->curves, inputs, sets, COUNT_OF(sets));
        tables->nodes[node].history = (uint16_t)(history << 1 | bit);
        visits[bit] = now;
        extend_history(last_history, bit);
        extend_history(pair_history, bit);
        follows_last &= bit == (last >= split);
        follows_second &= bit == (second >= split);
        node = model->tree.nodes[node].children[bit];
    }
    return (uint8_t)node;
}

/* Elias gamma, for a value from 1 on. */
static uint32_t code_number(struct range_coder *coder, bool encodes, struct model *model,
                            uint32_t value)
{
    struct run_model *tables = &model->runs;
    unsigned width = 0;
    while (width < WIDEST_NUMBER &&
           mix_and_code(coder, encodes, value >> width > 1, &model->curves,
                        &(struct input){&tables->width[width], MIDDLE_MEMORY}, 1,
                        &tables->number_weights))
        width++;
    uint32_t result = 1;
    for (unsigned left = width; left-- > 0;)
        result = result << 1 |
                 mix_and_code(coder, encodes, value >> left & 1, &model->curves,
                              &(struct input){&tables->mantissa[width][result < 32 ? result : 0],
                                              LONG_MEMORY},
                              1, &tables->number_weights);
    return result;
}

ALWAYS_INLINE uint32_t code_length(struct range_coder *coder, bool encodes, int strength,
                                   struct model *model, uint8_t symbol, uint32_t length)
{
    struct run_model *tables = &model->runs;
    struct own_history *own = &model->own[symbol];
    const unsigned age = age_class(model->run_count - own->last_run);
    uint8_t *pair_flags = &tables->pair_flags[symbol][model->last];
    uint32_t so_far = 1;
    for (; so_far < FLAGGED_LENGTH; so_far++) {
        const unsigned stage = length_class(so_far), early = MIN(stage, 3U);
        const struct input inputs[MAX_INPUTS] = {
            {&tables->by_own_flags_and_age[own->flags & 63][age][early], LONGEST_MEMORY},
            {&tables->by_mean[model->mean >> 11][stage], LONG_MEMORY},
            {&tables->by_symbol[symbol], SHORTEST_MEMORY},
            {&tables->by_pair[symbol][model->last][stage > 0], MIDDLE_MEMORY},
            {&tables->by_flags[model->flags & 0xFFF], LONG_MEMORY},
            [INPUT_PAIR_FLAGS] = {&tables->by_pair_flags[*pair_flags][early][own->flags & 3],
                                  LONGEST_MEMORY},
            {&tables->by_symbol_and_stage[symbol][MIN(stage, 7U)], MIDDLE_MEMORY},
            {&tables->by_age[age][model->last_length][stage], LONG_MEMORY},
            {&tables->by_symbol_and_flags[symbol][model->flags & 63], LONG_MEMORY},
        };
        struct weights *const weights = &tables->weights[stage];
        const unsigned goes_on =
            strength == WIDE
                ? mix_wide(coder, encodes, so_far < length, &model->curves, inputs, &weights, 1)
                : mix_and_code(coder, encodes, so_far < length, &model->curves, inputs, strength,
                               weights);
        model->flags = model->flags << 1 | goes_on;
        own->flags = own->flags << 1 | goes_on;
        if (strength > INPUT_PAIR_FLAGS)
            extend_history(pair_flags, goes_on);
        if (!goes_on)
            break;
    }
    if (so_far == FLAGGED_LENGTH) {
        struct range_coder copy = *coder; /* which lets the original stay in registers */
        so_far += code_number(&copy, encodes, model, length - FLAGGED_LENGTH + 1) - 1;
        *coder = copy;
    }

    const unsigned final = length_class(so_far);
    own->last_run = model->run_count++;
    model->mean += (final * MEAN_PER_CLASS >> 3) - (model->mean >> 3);
    model->mean_age += age - model->mean_age / 8;
    model->last_length = (uint8_t) final;
    model->second = model->last;
    model->last = symbol;
    return so_far;
}

/* A page opens with each symbol's weight: the bit length of its number of runs, which only the
 * encoder knows. */
static bwz_status start_page(struct range_coder *coder, bool encodes, struct model *model,
                             const struct page *page, const uint32_t run_counts[SYMBOLS])
{
    memset(model, 0, sizeof *model);
    bwz_curves_init(&model->curves);
    for (uint32_t age = 0; age <= OLD_AGE; age++)
        model->symbols.age_classes[age] = fine_age_class(age);
    uint8_t symbols[SYMBOLS];
    uint64_t sums[SYMBOLS + 1] = {0};
    size_t count = 0;
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++) {
        if (page->counts[symbol] == 0)
            continue;
        const uint32_t weight_log =
            code_number(coder, encodes, model, encodes ? bit_length(run_counts[symbol]) : 0);
        if (weight_log > 31)
            return BWZ_CORRUPT;
        symbols[count] = (uint8_t)symbol;
        sums[count + 1] = sums[count] + ((uint64_t)1 << weight_log);
        count++;
    }
    if (count == 0)
        return BWZ_CORRUPT;
    model->tree.root = grow_tree(&model->tree, symbols, sums, 0, count);
    return BWZ_OK;
}

/* Also counts the symbols. */
ALWAYS_INLINE bool code_page(struct range_coder *given, bool encodes, int strength,
                             struct model *model, const struct page *page, uint32_t counts[SYMBOLS])
{
    struct range_coder coder = *given;
    for (uint32_t done = 0, length; done < page->size; done += length) {
        uint8_t *run = page->data + done;
        for (length = 1; encodes && done + length < page->size && run[length] == run[0];)
            length++;
        uint8_t symbol = encodes ? run[0] : 0;
        symbol = strength == WIDE ? code_symbol_wide(&coder, encodes, model, symbol)
                                  : code_symbol(&coder, encodes, strength, model, symbol);
        length = code_length(&coder, encodes, strength, model, symbol, length);
        if (length > page->size - done || coder.position > coder.size + 3)
            return false;
        if (!encodes)
            memset(run, symbol, length);
        counts[symbol] += length;
    }
    *given = coder;
    return true;
}

ALWAYS_INLINE bwz_status encode(struct page *page, struct buffer *scratch, struct span *coded,
                                int strength)
{
    memset(page->counts, 0, sizeof page->counts);
    uint32_t run_counts[SYMBOLS] = {0};
    for (uint32_t i = 0; i < page->size; i++) {
        page->counts[page->data[i]]++;
        run_counts[page->data[i]] += i == 0 || page->data[i] != page->data[i - 1];
    }
    const size_t room = page->size + page->size / 8 + 256;
    TRY(bwz_buffer_renew(scratch, sizeof(struct model) + room));
    struct model *model = (void *)scratch->data;
    struct range_coder coder = {.high = UINT32_MAX, .bytes = (void *)(model + 1), .size = room};
    TRY(start_page(&coder, true, model, page, run_counts));
    if (!code_page(&coder, true, strength, model, page, (uint32_t[SYMBOLS]){0}) ||
        coder.position >= room)
        return BWZ_error_dstSize_tooSmall;
    /* The bounds differ in their first byte. The upper one's, followed by zeros, lies between. */
    shift_byte(&coder, true);
    *coded = (struct span){coder.bytes, coder.position};
    return BWZ_OK;
}

ALWAYS_INLINE bwz_status decode(struct page_decoding *jobs, size_t count, struct buffer *scratch,
                                int strength)
{
    TRY(bwz_buffer_renew(scratch, sizeof(struct model)));
    struct model *model = (void *)scratch->data;
    for (struct page_decoding *job = jobs; job < jobs + count; job++) {
        struct range_coder coder = {
            .high = UINT32_MAX, .bytes = (uint8_t *)job->coded.data, .size = job->coded.size};
        while (coder.position < sizeof coder.code)
            shift_byte(&coder, false);
        TRY(start_page(&coder, false, model, &job->page, NULL));
        uint32_t counts[SYMBOLS] = {0};
        if (!code_page(&coder, false, strength, model, &job->page, counts) ||
            coder.position != coder.size + 3 ||
            (job->page.counted && memcmp(counts, job->page.counts, sizeof counts) != 0))
            return BWZ_CORRUPT;
        memcpy(job->page.counts, counts, sizeof counts);
    }
    return BWZ_OK;
}

/* Longer pages learn more, but a block should have enough of them for several threads. */
#define MIXING_CODER(name, strength, page_runs)                                                    \
    static bwz_status encode_##name(struct page *page, struct buffer *scratch, struct span *coded) \
    {                                                                                              \
        return encode(page, scratch, coded, strength);                                             \
    }                                                                                              \
    static bwz_status decode_##name(struct page_decoding *jobs, size_t count,                      \
                                    struct buffer *scratch)                                        \
    {                                                                                              \
        return decode(jobs, count, scratch, strength);                                             \
    }                                                                                              \
    const struct page_coder KERNEL(bwz_##name##_mixing_coder) = {encode_##name, decode_##name,     \
                                                                 page_runs, page_runs, 1}

MIXING_CODER(light, 4, 1 << 20);
MIXING_CODER(medium, 6, 1 << 21);
MIXING_CODER(full, MAX_INPUTS, 1 << 21);
MIXING_CODER(wide, WIDE, 1 << 22);
