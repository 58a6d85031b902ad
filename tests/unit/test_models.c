/* Reads and images: they come back, they are found, they never cost, and damage is safe. */
#include <bwz/transform.h>

#include "block/models/survey.h"
#include "block/payload.h"
#include "models/inversions.h"
#include "specimens.h"
#include "support.h"

struct coded {
    struct block_info info;
    struct buffer payload;
};

static struct worker worker;

static struct coded encode(struct span content, struct block_method method)
{
    struct coded coded = {0};
    append(&coded.payload, content);
    method.coder = CODER_ADAPTIVE;
    method.filters = FILTER_NUMBERS;
    assert_ok(bwz_block_encode(&coded.payload, &method, &coded.info, &worker));
    return coded;
}

static bool is_modelled(const struct coded *coded)
{
    return coded->info.kind == BLOCK_CODED && coded->payload.data[0] == FILTER_MODELS;
}

/* The payload's check is made right again, so that the damage reaches the models. */
static bwz_status decode(const struct coded *coded, struct buffer *content)
{
    struct buffer frame =
        forge(coded->info, (struct span){coded->payload.data, (size_t)coded->info.payload_size});
    content->size = 0;
    const bwz_status status = read_whole(buffer_span(&frame), content);
    bwz_buffer_free(&frame);
    return status;
}

/* Frees the content, and returns whether a model took it. */
static bool check_round_trip_and_damage(struct buffer content, struct block_method method,
                                        struct rng *rng)
{
    struct coded coded = encode(buffer_span(&content), method);
    struct buffer decoded = {0};
    const bool was_modelled = is_modelled(&coded);
    assert_ok(decode(&coded, &decoded));
    if (!method.reorders)
        assert_same(buffer_span(&decoded), buffer_span(&content));
    for (int i = 0; was_modelled && i < 6; i++) {
        uint8_t *byte =
            coded.payload.data + 1 + (i % 2 ? below : skewed)(rng, coded.payload.size - 2);
        const uint8_t before = *byte;
        *byte = (uint8_t)(i % 3 ? before ^ 1U << below(rng, 8) : next_random(rng));
        if (decode(&coded, &decoded) == BWZ_OK && !method.reorders)
            assert_same(buffer_span(&decoded), buffer_span(&content));
        *byte = before;
    }
    bwz_buffer_free(&coded.payload);
    bwz_buffer_free(&decoded);
    bwz_buffer_free(&content);
    return was_modelled;
}

static void cut_edges(struct buffer *content, struct rng *rng)
{
    const size_t start = skewed(rng, content->size / 9);
    content->size -= start + skewed(rng, content->size / 9);
    memmove(content->data, content->data + start, content->size);
}

TEST(reads_of_every_style_come_back)
{
    struct rng rng = {1};
    for (int round = 0; round < ROUNDS(90); round++) {
        struct buffer content = make_fastq(&rng, 60 + skewed(&rng, 900), round % 2);
        cut_edges(&content, &rng);
        assert_true(check_round_trip_and_damage(
            content, (struct block_method){.model = BWZ_model_reads}, &rng));
    }
}

TEST(stated_images_come_back_whatever_their_content)
{
    struct rng rng = {2};
    int modelled = 0;
    for (int round = 0; round < ROUNDS(120); round++) {
        const struct image image = any_image(&rng, 60);
        struct buffer content = round % 4
                                    ? make_image(&rng, &image, 30 + below(&rng, 90))
                                    : make_content(&rng, any_kind(&rng), 1 + skewed(&rng, 30000));
        /* The extremes make the largest errors. */
        for (int spots = round % 3 * 9; spots > 0; spots--)
            content.data[below(&rng, content.size)] = (uint8_t)(below(&rng, 2) ? 0xFF : 0x80);
        cut_edges(&content, &rng);
        const struct image_hint hint = {(uint32_t)(image.row / image.channels),
                                        (uint32_t)below(&rng, 9),
                                        round % 5 ? image.type | image.channels : 0};
        modelled += check_round_trip_and_damage(
            content,
            (struct block_method){.model = round % 3 ? BWZ_model_image : BWZ_model_bwic,
                                  .image = hint},
            &rng);
    }
    assert_true(modelled > ROUNDS(120) / 2);
}

TEST(reordered_lines_are_safe_from_damage)
{
    struct rng rng = {3};
    for (int round = 0; round < ROUNDS(30); round++)
        assert_true(check_round_trip_and_damage(make_read_lines(&rng, 50 + skewed(&rng, 2000)),
                                                (struct block_method){.reorders = true}, &rng));
}

TEST(an_image_and_its_layout_are_found_between_other_data)
{
    struct rng rng = {4};
    for (int round = 0; round < ROUNDS(60); round++) {
        struct image image = any_image(&rng, 300);
        image.row += 60 * (size_t)image.channels;
        image.slice = image.channels == 1 && round % 2 ? 40 * image.row : 0;
        struct buffer content = make_content(&rng, CONTENT_TEXT, below(&rng, 9000)),
                      samples = make_image(&rng, &image, 260);
        const size_t start = content.size;
        append(&content, buffer_span(&samples));
        append(&content, (struct span){(const uint8_t[5]){0}, 5});
        struct stretches found = {0};
        assert_ok(bwz_survey_block(buffer_span(&content), &(struct block_method){0}, &found,
                                   &worker.scratch));
        assert_int_equal(found.count, 1);
        const struct stretch *stretch = found.items;
        assert_int_equal(stretch->image.type, image.type);
        assert_int_equal(stretch->image.channels, image.channels);
        assert_int_equal(stretch->image.row, image.row);
        assert_int_equal(stretch->image.slice, image.slice);
        assert_int_equal((stretch->start - start) % sample_bytes(&image), 0);
        assert_in_range(stretch->size, samples.size - samples.size / 50, samples.size + 3000);
        bwz_stretches_free(&found);
        bwz_buffer_free(&content);
        bwz_buffer_free(&samples);
    }
}

/* Returns whether a model took it. */
static bool check_auto(struct span content)
{
    struct coded chosen = encode(content, (struct block_method){0});
    struct coded plain = encode(content, (struct block_method){.model = BWZ_model_plain});
    assert_true(chosen.payload.size <= plain.payload.size + plain.payload.size / 200);
    const bool was_modelled = is_modelled(&chosen);
    bwz_buffer_free(&chosen.payload);
    bwz_buffer_free(&plain.payload);
    return was_modelled;
}

TEST(auto_gives_way_to_sorting_where_that_wins)
{
    struct rng rng = {7};
    const struct image image = {0, 1, 500, 0};
    for (int is_reads = 0; is_reads < 2; is_reads++) {
        /* The seed picks the style of the reads, and some styles are smaller when sorted. */
        rng.state = is_reads ? 2 : 1;
        struct buffer once =
                          is_reads ? make_fastq(&rng, 7000, false) : make_image(&rng, &image, 700),
                      twice = {0};
        assert_true(check_auto(buffer_span(&once)));
        append(&twice, buffer_span(&once));
        append(&twice, buffer_span(&once));
        assert_false(check_auto(buffer_span(&twice)));
        /* Few values, far apart. */
        for (size_t i = 0; !is_reads && i < once.size; i++)
            once.data[i] &= 0xFC;
        check_auto(buffer_span(&once));
        bwz_buffer_free(&once);
        bwz_buffer_free(&twice);
    }
    for (int kind = 0; kind < CONTENT_KINDS; kind++) {
        struct buffer content = make_content(&rng, (enum content_kind)kind, 200000);
        check_auto(buffer_span(&content));
        bwz_buffer_free(&content);
    }
}

TEST(the_inversion_coder_gives_the_worked_example)
{
    const uint16_t symbols[] = {2, 1, 0, 2, 0, 1}; /* CBACAB */
    const struct symbol_counts counts = {(const uint32_t[]){2, 2, 2}, 3, 6};
    uint32_t numbers[6], tree[7], spare[3];
    uint16_t restored[6];
    bwz_to_inversions(symbols, counts, numbers, tree, spare);
    assert_memory_equal(numbers, ((const uint32_t[]){2, 1, 1, 1, 0, 0}), sizeof numbers);
    assert_true(bwz_from_inversions(numbers, counts, restored, tree));
    assert_memory_equal(restored, symbols, sizeof symbols);
    numbers[1] = 3;
    assert_false(bwz_from_inversions(numbers, counts, restored, tree));
}

/* Suffixes of lines, by their text alone. */
static int compare_texts(const uint8_t *a, const uint8_t *b)
{
    for (; *a == *b && *a != '\n'; a++)
        b++;
    return (*a == '\n' ? -1 : *a) - (*b == '\n' ? -1 : *b);
}

static int compare_suffixes(const void *a, const void *b)
{
    const uint8_t *left = *(const uint8_t *const *)a, *right = *(const uint8_t *const *)b;
    const int order = compare_texts(left, right);
    return order ? order : (left > right) - (left < right);
}

TEST(the_collection_transform_follows_its_definition)
{
    enum { LONGEST = 700 };
    struct rng rng = {6};
    for (int round = 0; round < ROUNDS(600); round++) {
        uint8_t text[LONGEST], column[LONGEST], bits[LONGEST];
        const uint8_t *rows[LONGEST];
        const size_t size = 1 + skewed(&rng, LONGEST - 1), letters = 2 + below(&rng, 5);
        for (size_t i = 0; i < size; i++) {
            text[i] = i + 1 < size ? (uint8_t) "A\nC\0\377G"[below(&rng, letters)] : '\n';
            rows[i] = text + i;
        }
        qsort(rows, size, sizeof *rows, compare_suffixes);
        assert_ok(BWZ_collectionForward(BWZ_order_input, column, text, size));
        assert_ok(BWZ_collectionSap(bits, column, size));
        for (size_t i = 0; i < size; i++) {
            assert_int_equal(column[i], rows[i] > text ? rows[i][-1] : '\n');
            assert_int_equal(bits[i], i > 0 && compare_texts(rows[i - 1], rows[i]) == 0);
        }
        assert_ok(BWZ_collectionInverse(column, column, size));
        assert_memory_equal(column, text, size);
        /* Any bytes are a column or an error. */
        assert_ok(BWZ_collectionSap(bits, text, size));
        if (BWZ_collectionInverse(column, text, size) == 0) {
            assert_ok(BWZ_collectionForward(BWZ_order_input, column, column, size));
            assert_memory_equal(column, text, size);
        }
    }
    assert_error(BWZ_collectionForward(BWZ_order_rlo, (char[2]){0}, "AC", 2),
                 BWZ_error_srcSize_wrong);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_of_every_style_come_back),
        cmocka_unit_test(stated_images_come_back_whatever_their_content),
        cmocka_unit_test(reordered_lines_are_safe_from_damage),
        cmocka_unit_test(an_image_and_its_layout_are_found_between_other_data),
        cmocka_unit_test(auto_gives_way_to_sorting_where_that_wins),
        cmocka_unit_test(the_inversion_coder_gives_the_worked_example),
        cmocka_unit_test(the_collection_transform_follows_its_definition),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    bwz_worker_free(&worker);
    return failures;
}
