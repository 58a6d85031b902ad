/* Every transform against its definition. */
#include <bwz/transform.h>

#include "support.h"
#include "transform/variants.h"

static const char *const names[] = {"bwt",  "rotation", "bijective", "st:1",    "st:2",
                                    "st:3", "st:4",     "st:5",      "st:6",    "st:7",
                                    "st:8", "twist:1",  "twist:2",   "twist:3", "twist:4"};

static BWZ_Transform named(const char *name)
{
    const size_t result = BWZ_transformFromName(name);
    assert_error(result, BWZ_OK);
    return (BWZ_Transform)result;
}

enum { NAIVE_LIMIT = 300, MARKER = -1 };

struct row {
    const int *word;
    size_t size, start;
};

static int at(const struct row *row, size_t offset)
{
    return row->word[(row->start + offset) % row->size];
}

static int compare_to_depth(const struct row *a, const struct row *b, size_t depth)
{
    for (size_t offset = 0; offset < depth; offset++)
        if (at(a, offset) != at(b, offset))
            return at(a, offset) - at(b, offset);
    return 0;
}

/* Insertion sort, which is stable. */
static void sort_rows(struct row *rows, size_t count, size_t depth)
{
    for (size_t i = 1; i < count; i++) {
        const struct row row = rows[i];
        size_t j = i;
        for (; j > 0 && compare_to_depth(&rows[j - 1], &row, depth) > 0; j--)
            rows[j] = rows[j - 1];
        rows[j] = row;
    }
}

static void twist_rows(struct row *rows, size_t count, size_t depth)
{
    struct row old[NAIVE_LIMIT + 1];
    memcpy(old, rows, count * sizeof *rows);
    for (size_t start = 0, end = 0, group = 0; start < count; start = end, group++) {
        while (end < count && compare_to_depth(&old[start], &old[end], depth) == 0)
            end++;
        for (size_t i = start; group % 2 == 0 && i < end; i++)
            rows[i] = old[start + end - 1 - i];
    }
}

/* The last Lyndon word is the least suffix. */
static size_t least_suffix(struct span text)
{
    size_t least = text.size - 1;
    for (size_t start = least; start-- > 0;)
        if (memcmp(text.data + start, text.data + least, text.size - least) < 0)
            least = start;
    return least;
}

/* For a short text, mapping the radix sort's tables anew would be nearly all the work. */
static size_t forward(const char *name, size_t order, uint8_t *column, struct span text)
{
    static struct buffer workspace;
    if (name[0] != 's' || text.size < 6)
        return BWZ_transformForward(named(name), column, text.data, text.size);
    uint32_t index;
    assert_ok(bwz_st_forward(text, (unsigned)order, &index, &workspace));
    memcpy(column, workspace.data, text.size);
    return index;
}

static void check_against_definition(const char *name, struct span text)
{
    const bool is_bwt = strcmp(name, "bwt") == 0, is_bijective = strcmp(name, "bijective") == 0;
    const size_t order = strchr(name, ':') ? (size_t)(strchr(name, ':')[1] - '0') : 0;
    const size_t count = text.size + is_bwt;
    int symbols[NAIVE_LIMIT + 1];
    struct row rows[NAIVE_LIMIT + 1];
    for (size_t i = 0; i < count; i++)
        symbols[i] = i < text.size ? text.data[i] : MARKER;
    for (size_t end = count, first; end > 0; end = first) {
        first = is_bijective ? least_suffix((struct span){text.data, end}) : 0;
        for (size_t i = first; i < end; i++)
            rows[i] = (struct row){symbols + first, end - first, i - first};
    }
    sort_rows(rows, count, name[0] == 's' ? order : 2 * count);
    for (size_t depth = 1; name[0] == 't' && depth <= order; depth++)
        twist_rows(rows, count, depth);

    uint8_t column[NAIVE_LIMIT + 1];
    const size_t index = forward(name, order, column, text);
    for (size_t i = 0, filled = 0; i < count; i++)
        if (at(&rows[i], rows[i].size - 1) != MARKER)
            assert_int_equal(column[filled++], at(&rows[i], rows[i].size - 1));
    assert_in_range(index, 0, is_bijective || count == 0 ? 0 : count - 1);
    if (name[0] == 's' && count > 0)
        assert_int_equal(rows[index].start, 0);
    else if (!is_bijective && count > 0)
        assert_int_equal(compare_to_depth(&rows[index], &(struct row){symbols, count, 0}, count),
                         0);
    assert_ok(BWZ_transformInverse(named(name), column, column, text.size, index));
    assert_same((struct span){column, text.size}, text);
}

static void check_bijection_backwards(struct span column)
{
    struct buffer bytes = make_content(&(struct rng){0}, CONTENT_ZEROS, column.size);
    assert_ok(
        BWZ_transformInverse(BWZ_transform_bijective, bytes.data, column.data, column.size, 0));
    assert_ok(BWZ_transformForward(BWZ_transform_bijective, bytes.data, bytes.data, column.size));
    assert_same(buffer_span(&bytes), column);
    bwz_buffer_free(&bytes);
}

TEST(all_strings_of_three_letters_up_to_length_8)
{
    const size_t longest = ROUNDS(8) < 8 ? 5 : 8;
    for (size_t size = 0, total = 1; size <= longest; size++, total *= 3) {
        for (size_t number = 0; number < total; number++) {
            uint8_t text[8];
            for (size_t i = 0, rest = number; i < size; i++, rest /= 3)
                text[i] = (uint8_t) "\0a\377"[rest % 3];
            for (size_t i = 0; i < COUNT_OF(names); i++)
                check_against_definition(names[i], (struct span){text, size});
            check_bijection_backwards((struct span){text, size});
        }
    }
}

TEST(seeded_random_strings)
{
    struct rng rng = {1};
    for (int round = 0; round < ROUNDS(3000); round++) {
        struct buffer text = make_content(&rng, any_kind(&rng), skewed(&rng, NAIVE_LIMIT));
        check_against_definition(names[below(&rng, COUNT_OF(names))], buffer_span(&text));
        check_against_definition("bijective", buffer_span(&text));
        bwz_buffer_free(&text);
    }
}

TEST(large_inputs_round_trip_alone_and_in_blocks)
{
    struct rng rng = {2};
    struct buffer decoded = {0};
    for (size_t round = 0; round < ROUNDS(COUNT_OF(names) * CONTENT_KINDS); round++) {
        const BWZ_Transform transform = named(names[round % COUNT_OF(names)]);
        struct buffer text = make_content(&rng, (enum content_kind)(round / COUNT_OF(names)),
                                          840 * (1 + below(&rng, 150))),
                      bytes = {0};
        append(&bytes, buffer_span(&text));
        const size_t index = BWZ_transformForward(transform, bytes.data, bytes.data, bytes.size);
        assert_ok(BWZ_transformInverse(transform, bytes.data, bytes.data, bytes.size, index));
        assert_same(buffer_span(&bytes), buffer_span(&text));
        bwz_buffer_free(&bytes);
        check_bijection_backwards(buffer_span(&text));

        bytes =
            compress_with(buffer_span(&text), (struct settings){1 + (int)below(&rng, 9), 70000, 0,
                                                                (int)transform, .compat = 0});
        assert_ok(read_whole(buffer_span(&bytes), &decoded));
        assert_same(buffer_span(&decoded), buffer_span(&text));
        bwz_buffer_free(&bytes);
        bwz_buffer_free(&text);
    }
    bwz_buffer_free(&decoded);
}

TEST(an_invalid_index_or_column_is_safe)
{
    struct rng rng = {3};
    for (int round = 0; round < ROUNDS(1500); round++) {
        const BWZ_Transform transform = named(names[below(&rng, COUNT_OF(names))]);
        struct buffer bytes = make_content(&rng, any_kind(&rng), skewed(&rng, 9000));
        const size_t size = bytes.size;
        const size_t result =
            BWZ_transformInverse(transform, bytes.data, bytes.data, size, below(&rng, size));
        assert_true(result == 0 || BWZ_getErrorCode(result) == BWZ_CORRUPT);
        assert_error(BWZ_transformInverse(transform, bytes.data, bytes.data, size, size + 1),
                     BWZ_CORRUPT);
        assert_error(BWZ_transformInverse(transform, bytes.data, bytes.data, size, SIZE_MAX),
                     BWZ_CORRUPT);
        bwz_buffer_free(&bytes);
    }
    const char *const wrong[] = {"", "st", "st:0", "st:9", "st:44", "twist:5", "bwt:1", "bwtx"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_error(BWZ_transformFromName(wrong[i]), BWZ_error_parameter_unsupported);
    assert_error(BWZ_transformForward((BWZ_Transform)16, NULL, NULL, 0),
                 BWZ_error_parameter_unsupported);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_strings_of_three_letters_up_to_length_8),
        cmocka_unit_test(seeded_random_strings),
        cmocka_unit_test(large_inputs_round_trip_alone_and_in_blocks),
        cmocka_unit_test(an_invalid_index_or_column_is_safe),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
