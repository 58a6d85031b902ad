/* The page coders: both builds agree, and no input takes a decoder out of bounds. */
#include "entropy/huffman.h"
#include "entropy/page.h"
#include "entropy/reciprocals.h"
#include "support.h"

extern const struct page_coder bwz_fast_coder_portable, bwz_adaptive_coder_portable,
    bwz_light_mixing_coder_portable, bwz_medium_mixing_coder_portable,
    bwz_full_mixing_coder_portable, bwz_list_coder_portable, bwz_wide_mixing_coder_portable;

static const struct page_coder *portable(enum coder_id id)
{
    return (const struct page_coder *[CODER_COUNT]){
        &bwz_fast_coder_portable,         &bwz_adaptive_coder_portable,
        &bwz_light_mixing_coder_portable, &bwz_medium_mixing_coder_portable,
        &bwz_full_mixing_coder_portable,  &bwz_list_coder_portable,
        &bwz_wide_mixing_coder_portable}[id];
}

/* The mixing coders are slow, and share their code. */
static enum coder_id any_coder(struct rng *rng)
{
    return (enum coder_id)below(rng, below(rng, 3) ? CODER_ADAPTIVE + 1 : CODER_COUNT);
}

enum { LEAD = 4 }; /* the bytes before a coded page that must be readable */

struct sample {
    struct buffer content, coded, decoded;
    struct page_decoding job;
};

static void make_sample(struct sample *sample, struct rng *rng, enum coder_id id)
{
    *sample = (struct sample){.content = make_content(rng, any_kind(rng), 1 + skewed(rng, 100000))};
    struct page page = {sample->content.data, (uint32_t)sample->content.size,
                        .counted = below(rng, 2)};
    struct buffer scratch = {0};
    struct span coded;
    assert_ok(bwz_page_coder(id)->encode(&page, &scratch, &coded));
    assert_ok(bwz_buffer_reserve(&sample->coded, LEAD + coded.size));
    append(&sample->coded, (struct span){(const uint8_t *)"lead", LEAD});
    append(&sample->coded, coded);
    sample->job = (struct page_decoding){page, {sample->coded.data + LEAD, coded.size}, page.size};

    assert_ok(portable(id)->encode(&page, &scratch, &coded));
    assert_same(coded, sample->job.coded);
    bwz_buffer_free(&scratch);
    sample->decoded = make_content(rng, CONTENT_ZEROS, page.size);
    sample->job.page.data = sample->decoded.data;
}

static void free_sample(struct sample *sample)
{
    bwz_buffer_free(&sample->content);
    bwz_buffer_free(&sample->coded);
    bwz_buffer_free(&sample->decoded);
}

static const struct page_coder *either_build(struct rng *rng, enum coder_id id)
{
    return below(rng, 2) ? portable(id) : bwz_page_coder(id);
}

TEST(pages_round_trip_alone_together_and_in_part)
{
    struct rng rng = {1};
    struct buffer scratch = {0};
    for (int round = 0; round < ROUNDS(600); round++) {
        const enum coder_id id = any_coder(&rng);
        const size_t count = 1 + below(&rng, MAX(bwz_page_coder(id)->pages_at_once, 2));
        struct sample samples[MOST_PAGES_AT_ONCE];
        struct page_decoding jobs[MOST_PAGES_AT_ONCE];
        for (size_t i = 0; i < count; i++) {
            make_sample(&samples[i], &rng, id);
            jobs[i] = samples[i].job;
            if (below(&rng, 3) == 0)
                jobs[i].wanted = (uint32_t)below(&rng, jobs[i].wanted);
        }
        assert_ok(either_build(&rng, id)->decode(jobs, count, &scratch));
        for (size_t i = 0; i < count; i++) {
            assert_same((struct span){jobs[i].page.data, jobs[i].wanted},
                        (struct span){samples[i].content.data, jobs[i].wanted});
            assert_memory_equal(jobs[i].page.counts, samples[i].job.page.counts,
                                sizeof jobs[i].page.counts);
            free_sample(&samples[i]);
        }
    }
    bwz_buffer_free(&scratch);
}

/* The inverse transform indexes its table by these counts, so they must be true. */
TEST(a_damaged_page_fails_or_has_its_counts)
{
    struct rng rng = {2};
    struct buffer scratch = {0};
    int failures = 0;
    for (int round = 0; round < ROUNDS(1500); round++) {
        const enum coder_id id = any_coder(&rng);
        struct sample sample;
        make_sample(&sample, &rng, id);
        struct page_decoding *job = &sample.job;
        sample.coded.data[LEAD + below(&rng, job->coded.size)] ^= (uint8_t)(1U << below(&rng, 8));
        if (round % 4 == 0)
            job->coded.size = below(&rng, job->coded.size);
        if (either_build(&rng, id)->decode(job, 1, &scratch) == BWZ_OK) {
            uint32_t counts[SYMBOLS] = {0};
            for (size_t i = 0; i < job->page.size; i++)
                counts[job->page.data[i]]++;
            assert_memory_equal(counts, job->page.counts, sizeof counts);
        } else {
            failures++;
        }
        free_sample(&sample);
    }
    assert_true(failures > ROUNDS(1500) / 2);
    bwz_buffer_free(&scratch);
}

TEST(huffman_codes_are_complete_limited_and_ordered)
{
    struct rng rng = {3};
    for (int round = 0; round < 300; round++) {
        uint32_t frequencies[HUFFMAN_VALUES] = {1, 1};
        for (size_t count = skewed(&rng, 900); count > 0; count--)
            frequencies[below(&rng, HUFFMAN_VALUES)] += (uint32_t)skewed(&rng, 1 << 20);
        uint8_t lengths[HUFFMAN_VALUES];
        bwz_huffman_lengths(frequencies, lengths);
        unsigned space = 0;
        for (size_t i = 0; i < HUFFMAN_VALUES; i++) {
            assert_int_equal(lengths[i] == 0, frequencies[i] == 0);
            assert_in_range(lengths[i], 0, HUFFMAN_MAX_BITS);
            assert_true(frequencies[i] <= frequencies[0] || lengths[i] <= lengths[0]);
            space += lengths[i] ? 1U << (HUFFMAN_MAX_BITS - lengths[i]) : 0;
        }
        assert_int_equal(space, 1U << HUFFMAN_MAX_BITS);
    }
}

TEST(division_by_table_is_exact)
{
    struct rng rng = {1};
    for (uint64_t divisor = 1; divisor <= LARGEST_DIVISOR; divisor++) {
        const uint64_t multiple = INT64_MAX / divisor * divisor;
        const uint64_t dividends[] = {0,        divisor - 1, multiple - 1,
                                      multiple, INT64_MAX,   next_random(&rng) >> 1};
        for (size_t i = 0; i < COUNT_OF(dividends); i++)
            assert_int_equal(divide_by_table(bwz_reciprocals(), dividends[i], divisor),
                             dividends[i] / divisor);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(division_by_table_is_exact),
        cmocka_unit_test(pages_round_trip_alone_together_and_in_part),
        cmocka_unit_test(a_damaged_page_fails_or_has_its_counts),
        cmocka_unit_test(huffman_codes_are_complete_limited_and_ordered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
