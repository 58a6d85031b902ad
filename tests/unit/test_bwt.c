/* The transform against a naive sort, and its inverse in all its forms. */
#include "support.h"
#include "transform/bwt.h"
#include "transform/parts/parts.h"
#include "transform/sais/sais.h"

static int compare_suffixes(const void *a, const void *b, void *context)
{
    const struct span *text = context;
    const size_t left = *(const size_t *)a, right = *(const size_t *)b;
    const int order = memcmp(text->data + left, text->data + right, text->size - MAX(left, right));
    return order != 0 ? order : (left < right) - (left > right);
}

static void check_against_naive_sort(struct span text, const uint8_t *column,
                                     const struct cursors *cursors)
{
    size_t *suffixes = test_malloc((text.size + 1) * sizeof *suffixes), filled = 0;
    for (size_t i = 0; i <= text.size; i++)
        suffixes[i] = i;
    qsort_r(suffixes, text.size + 1, sizeof *suffixes, compare_suffixes, &text);
    for (size_t row = 0; row <= text.size; row++) {
        const size_t start = suffixes[row];
        if (start > 0)
            assert_int_equal(column[filled++], text.data[start - 1]);
        if (start < text.size && start % ((size_t)1 << cursors->shift) == 0)
            assert_int_equal(cursors->rows[start >> cursors->shift], row);
    }
    test_free(suffixes);
}

static bwz_status invert(struct buffer *bytes, const struct cursors *cursors, size_t parts,
                         struct worker *worker)
{
    struct checkpoint checkpoints[10] = {{0}};
    for (size_t i = 1; i <= parts; i++) {
        const size_t from = checkpoints[i - 1].offset, to = bytes->size * i / parts;
        checkpoints[i] = checkpoints[i - 1];
        checkpoints[i].offset = (uint32_t)to;
        bwz_count_symbols((struct span){bytes->data + from, to - from}, checkpoints[i].before);
    }
    const struct column column = {bytes->data, bytes->size, checkpoints, parts + 1};
    return bwz_bwt_inverse(&column, cursors, worker);
}

static void round_trip(struct span text, unsigned shift, bool naive, struct worker *worker)
{
    struct cursors cursors = {.shift = shift};
    assert_ok(bwz_bwt_forward(text, BWZ_sorter_sais, &cursors, worker));
    struct buffer bytes = {0};
    append(&bytes, (struct span){worker->workspace.data, text.size});
    if (naive)
        check_against_naive_sort(text, bytes.data, &cursors);
    assert_ok(invert(&bytes, &cursors, MIN(text.size, 1 + text.size % 9), worker));
    assert_same(buffer_span(&bytes), text);
    bwz_buffer_free(&bytes);
}

TEST(small_texts_match_a_naive_sort)
{
    struct rng rng = {1};
    struct worker worker = {0};
    for (int round = 0; round < ROUNDS(3000); round++) {
        struct buffer text = make_content(&rng, any_kind(&rng), 1 + skewed(&rng, 2000));
        round_trip(buffer_span(&text), 1 + (unsigned)below(&rng, 12), true, &worker);
        bwz_buffer_free(&text);
    }
    bwz_worker_free(&worker);
}

static int declined;

static void compare_sorters(struct span text, struct worker *worker)
{
    struct cursors ours = {.shift = bwz_cursor_shift(text.size)}, theirs = ours;
    struct buffer words =
        make_content(&(struct rng){text.size}, CONTENT_NOISE, 4 * sais_words(text.size));
    assert_ok(bwz_bwt_forward(text, BWZ_sorter_divsufsort, &theirs, worker));
    if (bwz_sais_column(text, (void *)words.data, &ours) != BWZ_OK) {
        declined++;
    } else {
        assert_same((struct span){words.data, text.size},
                    (struct span){worker->workspace.data, text.size});
        assert_memory_equal(&ours, &theirs, sizeof ours);
    }
    bwz_buffer_free(&words);
}

/* Alphabets, repeats and zigzags of every degree reach each of the recursion's paths. */
static void roughen(struct buffer *text, struct rng *rng)
{
    const size_t modulus = 2 + skewed(rng, 254), zigzag = below(rng, 4) == 0 ? 128 : 0;
    for (size_t i = 0; i < text->size; i++)
        text->data[i] = (uint8_t)(zigzag ? text->data[i] % modulus % 128 + i % 2 * 128
                                         : text->data[i] % modulus);
    for (size_t copies = below(rng, 4); copies > 0; copies--) {
        const size_t size = below(rng, text->size / 2 + 1);
        memmove(text->data + below(rng, text->size - size),
                text->data + below(rng, text->size - size), size);
    }
}

TEST(both_sorters_give_the_same_bytes)
{
    struct rng rng = {4};
    struct worker worker = {0};
    for (int round = 0; round < ROUNDS(2400); round++) {
        const size_t size = 1 + (round % 8 ? skewed(&rng, 30000) : below(&rng, 300000));
        struct buffer text = make_content(&rng, round % 3 ? any_kind(&rng) : CONTENT_NOISE, size);
        if (below(&rng, 2))
            roughen(&text, &rng);
        compare_sorters(buffer_span(&text), &worker);
        bwz_buffer_free(&text);
    }
    assert_true(declined < ROUNDS(2400) / 20);
    bwz_worker_free(&worker);
}

static void large_round_trips(struct task *task, struct worker *worker)
{
    (void)task;
    struct rng rng = {2};
    const enum content_kind kinds[] = {CONTENT_MIXED, CONTENT_ONE_BYTE, CONTENT_NOISE,
                                       CONTENT_TEXT};
    for (size_t i = 0; i < (size_t)ROUNDS(4); i++) {
        struct buffer text = make_content(&rng, kinds[i], 7 * MIB + (i + 1) % 2);
        round_trip(buffer_span(&text), bwz_cursor_shift(text.size), false, worker);
        bwz_buffer_free(&text);
    }
}

TEST(large_texts_invert_by_pairs_on_several_threads)
{
    struct pool *pool = bwz_pool_create(3, 3);
    struct task task = {.run = large_round_trips};
    bwz_pool_submit(pool, &task, false);
    bwz_pool_wait(pool, &task);
    bwz_pool_free(pool);
}

static int sorted_in_parts;

static void compare_parts(struct task *task, struct worker *worker)
{
    (void)task;
    struct rng rng = {4};
    struct worker alone = {0};
    for (int round = 0; round < ROUNDS(2 * CONTENT_KINDS); round++) {
        struct buffer text = make_content(&rng, (enum content_kind)(round % CONTENT_KINDS),
                                          MIB + below(&rng, 2 * MIB));
        /* Many suffixes of one part then fall into one gap of another. */
        if (round % 2) {
            memset(text.data + text.size - 300 * KIB, round % 4 == 1 ? 0 : 255, 200 * KIB);
            memcpy(text.data + text.size - 90 * KIB, text.data, 90 * KIB);
        }
        struct cursors whole = {.shift = bwz_cursor_shift(text.size)}, merged = whole;
        assert_ok(bwz_bwt_forward(buffer_span(&text), BWZ_sorter_divsufsort, &whole, &alone));
        if (bwz_sort_in_parts(buffer_span(&text), 2 + (size_t)round % 7, &merged, worker)) {
            sorted_in_parts++;
            assert_same((struct span){worker->workspace.data, text.size},
                        (struct span){alone.workspace.data, text.size});
            assert_memory_equal(merged.rows, whole.rows,
                                divide_up(text.size, (size_t)1 << whole.shift) *
                                    sizeof *whole.rows);
        }
        bwz_buffer_free(&text);
    }
    bwz_worker_free(&alone);
}

TEST(merged_parts_give_the_column_of_the_whole)
{
    struct pool *pool = bwz_pool_create(3, 3);
    struct task task = {.run = compare_parts};
    bwz_pool_submit(pool, &task, false);
    bwz_pool_wait(pool, &task);
    bwz_pool_free(pool);
    assert_true(sorted_in_parts > 0);
}

TEST(any_column_and_rows_are_safe)
{
    struct rng rng = {3};
    struct worker worker = {0};
    for (int round = 0; round < 200; round++) {
        const size_t size = round < 2 ? 7 * MIB + (size_t)round : 1 + skewed(&rng, 9000);
        struct buffer bytes = make_content(&rng, any_kind(&rng), size);
        struct cursors cursors = {.shift = bwz_cursor_shift(size)};
        for (size_t i = 0; i < MAX_CURSORS; i++)
            cursors.rows[i] = 1 + (uint32_t)below(&rng, size);
        assert_ok(invert(&bytes, &cursors, 1, &worker));
        cursors.rows[0] = round % 2 ? 0 : (uint32_t)size + 1;
        assert_int_equal(invert(&bytes, &cursors, 1, &worker), BWZ_CORRUPT);
        bwz_buffer_free(&bytes);
    }
    bwz_worker_free(&worker);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_texts_match_a_naive_sort),
        cmocka_unit_test(both_sorters_give_the_same_bytes),
        cmocka_unit_test(large_texts_invert_by_pairs_on_several_threads),
        cmocka_unit_test(merged_parts_give_the_column_of_the_whole),
        cmocka_unit_test(any_column_and_rows_are_safe),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
