/* Filters are chosen where they pay and nowhere else, and undo exactly. */
#include "block/filters/chain.h"
#include "support.h"

static unsigned filters_used(struct span content, unsigned allowed)
{
    struct buffer block = {0}, description = {0};
    struct worker worker = {0};
    append(&block, content);
    append(&description, (struct span){(const uint8_t *)"", 1});
    assert_ok(bwz_filters_apply(&block, allowed, &description, &worker));

    struct filter_chain chain;
    struct byte_reader reader = {.bytes = buffer_span(&description), .position = 1};
    assert_ok(bwz_filters_read(&chain, description.data[0], content.size, &reader));
    assert_int_equal(reader.position, description.size);
    assert_int_equal(chain.sizes[FILTER_COUNT], block.size);
    assert_ok(bwz_filters_undo(&chain, block.data, &worker.workspace));
    assert_same((struct span){block.data, content.size}, content);
    bwz_buffer_free(&block);
    bwz_buffer_free(&description);
    bwz_worker_free(&worker);
    return chain.used;
}

TEST(each_kind_of_data_gets_its_filter)
{
    static const unsigned cases[][3] = {
        {CONTENT_TEXT, ALL_FILTERS, 0},
        {CONTENT_NOISE, ALL_FILTERS, 0},
        {CONTENT_X86, FILTER_NUMBERS, FILTER_NUMBERS},
        {CONTENT_ARM64, FILTER_NUMBERS, FILTER_NUMBERS},
        {CONTENT_RECORDS, FILTER_NUMBERS, FILTER_NUMBERS},
        {CONTENT_SAMPLES, FILTER_NUMBERS, FILTER_NUMBERS},
        {CONTENT_WRAPPED, FILTER_LINES | FILTER_NUMBERS, FILTER_LINES},
        {CONTENT_REPEATS, FILTER_REPEATS, FILTER_REPEATS},
        {CONTENT_REPEATS, FILTER_PREDICTIONS, FILTER_PREDICTIONS},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer content =
            make_content(&(struct rng){i}, (enum content_kind)cases[i][0], 100001);
        if (filters_used(buffer_span(&content), cases[i][1]) != cases[i][2])
            fail_msg("case %zu", i);
        bwz_buffer_free(&content);
    }
}

TEST(any_content_is_restored)
{
    struct rng rng = {1};
    unsigned seen = 0;
    for (int round = 0; round < ROUNDS(300); round++) {
        struct buffer content =
            make_content(&rng, round % 2 ? CONTENT_MIXED : any_kind(&rng), 1 + below(&rng, 150000));
        for (size_t i = 1; round % 5 == 0 && i < content.size; i++)
            if (content.data[i] == '\n')
                content.data[i - 1] = '\r';
        seen |= filters_used(buffer_span(&content), (unsigned)below(&rng, ALL_FILTERS + 1));
        bwz_buffer_free(&content);
    }
    assert_int_equal(seen, ALL_FILTERS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kind_of_data_gets_its_filter),
        cmocka_unit_test(any_content_is_restored),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
