/* The index against looking at the text, and its edits against a fresh transform. */
#include <bwz/index.h>
#include <bwz/transform.h>
#include <pthread.h>

#include "support.h"

/* Any kind's text, as the symbols that it is compared by. */
struct subject {
    BWZ_IndexKind kind;
    const BWZ_Index *index;
    const void *text;
    size_t size;
};

static size_t width_of(const struct subject *subject)
{
    return subject->kind == BWZ_index_items ? sizeof(uint32_t) : 1;
}

static uint32_t symbol_at(const struct subject *subject, const void *symbols, size_t at)
{
    if (subject->kind == BWZ_index_items)
        return ((const uint32_t *)symbols)[at];
    const uint8_t byte = ((const uint8_t *)symbols)[at], capital = byte & 0xDF;
    return subject->kind == BWZ_index_bytes     ? byte
           : capital && strchr("ACGT", capital) ? capital
                                                : 'N';
}

static uint32_t distance_at(const struct subject *subject, BWZ_Symbols pattern, size_t position,
                            uint32_t most)
{
    uint32_t distance = 0;
    for (size_t i = 0; i < pattern.size && distance <= most; i++) {
        const uint32_t symbol = symbol_at(subject, subject->text, position + i);
        distance += subject->kind == BWZ_index_dna && symbol == 'N'
                        ? most + 1
                        : symbol != symbol_at(subject, pattern.symbols, i);
    }
    return distance;
}

static int collect(void *opaque, const BWZ_Hit *hit)
{
    assert_ok(bwz_buffer_append(opaque, (struct span){(const void *)hit, sizeof *hit}, SIZE_MAX));
    return 0;
}

static int collect_one(void *opaque, const BWZ_Hit *hit)
{
    return !collect(opaque, hit);
}

static int compare_hits(const void *a, const void *b)
{
    const BWZ_Hit *left = a, *right = b;
    return left->pattern != right->pattern ? (int)(left->pattern - right->pattern)
                                           : (int)(left->position - right->position);
}

static void check_search(const struct subject *subject, const BWZ_Symbols *patterns, size_t count,
                         uint32_t most)
{
    struct buffer expected = {0}, found = {0};
    size_t matching = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t before = expected.size;
        for (uint32_t at = 0; at + patterns[i].size <= subject->size; at++) {
            const BWZ_Hit hit = {i, at, distance_at(subject, patterns[i], at, most)};
            if (hit.mismatches <= most)
                collect(&expected, &hit);
        }
        matching += expected.size > before;
    }
    assert_ok(BWZ_Index_search(subject->index, patterns, count, most, collect, &found));
    BWZ_Hit *hits = (void *)found.data;
    for (size_t i = 1; i < found.size / sizeof *hits; i++)
        assert_true(hits[i - 1].pattern <= hits[i].pattern);
    if (hits)
        qsort(hits, found.size / sizeof *hits, sizeof *hits, compare_hits);
    assert_same(buffer_span(&found), buffer_span(&expected));
    if (most == 0 && count == 1) {
        uint32_t *positions = malloc(subject->size * sizeof *positions);
        assert_int_equal(BWZ_Index_count(subject->index, *patterns), found.size / sizeof *hits);
        assert_int_equal(BWZ_Index_locate(subject->index, *patterns, positions, subject->size),
                         found.size / sizeof *hits);
        for (size_t i = 0; hits && i < found.size / sizeof *hits; i++)
            assert_int_equal(positions[i], hits[i].position);
        free(positions);
    }
    found.size = 0;
    assert_ok(BWZ_Index_search(subject->index, patterns, count, most, collect_one, &found));
    assert_int_equal(found.size / sizeof *hits, matching);
    bwz_buffer_free(&expected);
    bwz_buffer_free(&found);
}

/* With pieces of the text, some of them spoiled. */
static void check_queries(const struct subject *subject, struct rng *rng, size_t count,
                          uint32_t most)
{
    enum { MOST = 50, LONGEST = 70 };
    uint32_t symbols[MOST][LONGEST];
    BWZ_Symbols patterns[MOST];
    const size_t width = width_of(subject);
    assert_int_equal(BWZ_Index_size(subject->index), subject->size);
    if (subject->size == 0) {
        assert_int_equal(BWZ_Index_count(subject->index, (BWZ_Symbols){(uint32_t[]){'A'}, 1}), 0);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        const size_t wanted = 6 * most + 1 + below(rng, 40), size = MIN(wanted, subject->size),
                     start = below(rng, subject->size - size + 1);
        assert_ok(BWZ_Index_extract(subject->index, symbols[i], start, size));
        for (size_t at = 0; at < size; at++)
            assert_int_equal(width == 1 ? ((uint8_t *)symbols[i])[at] : symbols[i][at],
                             symbol_at(subject, subject->text, start + at));
        for (size_t spoiled = below(rng, most + 2); spoiled > 0; spoiled--)
            ((uint8_t *)symbols[i])[below(rng, size) * width] = (uint8_t) "ACgtN"[below(rng, 5)];
        patterns[i] = (BWZ_Symbols){symbols[i], size};
    }
    check_search(subject, patterns, count, most);
}

static struct buffer make_text(struct rng *rng, BWZ_IndexKind kind, size_t size)
{
    if (kind == BWZ_index_bytes)
        return make_content(rng, any_kind(rng), size);
    struct buffer text = make_content(rng, CONTENT_ZEROS, size * sizeof(uint32_t));
    const size_t variety = 1 + skewed(rng, 3000), period = 1 + below(rng, size);
    const char *others = below(rng, 2) ? "NNNN" : "acRN";
    for (size_t i = 0; i < size; i++) {
        struct rng own = {below(rng, 40) ? i % period : next_random(rng)};
        if (kind == BWZ_index_items)
            ((uint32_t *)(void *)text.data)[i] =
                (uint32_t)skewed(&own, variety) * (variety % 2 ? 1 : 0x01000193U);
        else
            text.data[i] = (uint8_t)(below(rng, 200) ? "ACGT" : others)[below(&own, 4)];
    }
    return text;
}

TEST(every_kind_agrees_with_its_text)
{
    struct rng rng = {1};
    for (int round = 0; round < ROUNDS(240); round++) {
        const BWZ_IndexKind kind = (BWZ_IndexKind)(round % 3);
        const size_t size =
            round % 2 ? skewed(&rng, 300) : below(&rng, kind == BWZ_index_dna ? 30000 : 2000);
        struct buffer text = make_text(&rng, kind, size);
        BWZ_Index *index;
        assert_ok(BWZ_Index_build(&index, kind, text.data, size));
        const struct subject subject = {kind, index, text.data, size};
        check_queries(&subject, &rng, 1, 0);
        check_queries(&subject, &rng, kind == BWZ_index_dna ? 50 : 3, (uint32_t)below(&rng, 4));
        BWZ_Index_free(index);
        bwz_buffer_free(&text);
    }
}

static void check_transform(const BWZ_Index *index, struct span text)
{
    uint8_t *expected = malloc(2 * text.size + 1), *found = expected + text.size;
    assert_int_equal(BWZ_Index_size(index), text.size);
    assert_int_equal(BWZ_Index_toTransform(index, found),
                     BWZ_transformForward(BWZ_transform_bwt, expected, text.data, text.size));
    assert_same((struct span){found, text.size}, (struct span){expected, text.size});
    free(expected);
}

/* At the ends or anywhere; of new bytes, or of a copy, which makes repeats. */
static void edit_both(BWZ_Index *index, struct buffer *text, struct rng *rng, size_t removed,
                      size_t inserted)
{
    uint8_t bytes[300];
    const size_t length = skewed(rng, MIN(removed, text->size)), room = text->size - length,
                 size = skewed(rng, inserted);
    const size_t position = below(rng, 4) ? below(rng, room + 1) : below(rng, 2) * room,
                 source = below(rng, text->size);
    const bool copies = text->size > 0 && below(rng, 3);
    for (size_t i = 0; i < size; i++)
        bytes[i] = copies ? text->data[(source + i) % text->size]
                          : (uint8_t)(below(rng, 2) * next_random(rng));
    assert_ok(BWZ_Index_edit(index, position, length, (BWZ_Symbols){bytes, size}));
    assert_ok(bwz_buffer_reserve(text, text->size + size));
    memmove(text->data + position + size, text->data + position + length, room - position);
    memcpy(text->data + position, bytes, size);
    text->size = room + size;
}

static BWZ_Index *adopt(struct span text)
{
    uint8_t *column = malloc(text.size + 1);
    BWZ_Index *index;
    assert_ok(BWZ_Index_fromTransform(
        &index, column, text.size,
        BWZ_transformForward(BWZ_transform_bwt, column, text.data, text.size)));
    free(column);
    return index;
}

TEST(each_edit_gives_the_fresh_transform)
{
    struct rng rng = {2};
    for (int round = 0; round < ROUNDS(400); round++) {
        struct buffer text = make_content(&rng, any_kind(&rng), skewed(&rng, 900));
        BWZ_Index *index = adopt(buffer_span(&text));
        for (int step = 0; step < 30; step++) {
            edit_both(index, &text, &rng, step % 8 ? 12 : 1000, step % 7 ? 12 : 300);
            check_transform(index, buffer_span(&text));
            check_queries(&(struct subject){BWZ_index_bytes, index, text.data, text.size}, &rng, 1,
                          0);
        }
        BWZ_Index_free(index);
        bwz_buffer_free(&text);
    }
}

static void *query_for_a_while(void *subject)
{
    struct rng rng = {4};
    for (int i = 0; i < 4; i++)
        check_queries(subject, &rng, 1, 0);
    return NULL;
}

TEST(a_text_grows_until_nodes_split_and_shrinks_again)
{
    struct rng rng = {3};
    struct buffer text = make_content(&rng, CONTENT_TEXT, 50000);
    BWZ_Index *index = adopt(buffer_span(&text));
    for (int phase = 0; phase < 2; phase++) {
        for (int step = 0; step < ROUNDS(12000); step++)
            edit_both(index, &text, &rng, phase ? 40 : 2, phase ? 2 : 40);
        check_transform(index, buffer_span(&text));
        struct subject subject = {BWZ_index_bytes, index, text.data, text.size};
        pthread_t other;
        assert_ok(pthread_create(&other, NULL, query_for_a_while, &subject));
        query_for_a_while(&subject);
        pthread_join(other, NULL);
    }
    BWZ_Index_free(index);
    bwz_buffer_free(&text);
}

TEST(misuse_is_an_error)
{
    BWZ_Index *index;
    assert_error(BWZ_Index_build(&index, BWZ_index_dna, "", (size_t)BWZ_INDEX_SIZE_MAX + 1),
                 BWZ_error_parameter_outOfBound);
    assert_error(BWZ_Index_fromTransform(&index, "ab", 2, 1), BWZ_error_corruption_detected);
    assert_error(BWZ_Index_fromTransform(&index, "ab", 2, 3), BWZ_error_corruption_detected);
    assert_null(index);
    assert_ok(BWZ_Index_build(&index, BWZ_index_bytes, "abc", 3));
    assert_error(BWZ_Index_edit(index, 2, 2, (BWZ_Symbols){0}), BWZ_error_parameter_outOfBound);
    assert_error(BWZ_Index_edit(index, 0, 0, (BWZ_Symbols){"", BWZ_INDEX_SIZE_MAX - 2}),
                 BWZ_error_parameter_outOfBound);
    assert_error(BWZ_Index_extract(index, (char[2]){0}, 2, 2), BWZ_error_parameter_outOfBound);
    assert_error(BWZ_Index_count(index, (BWZ_Symbols){"", 0}), BWZ_error_parameter_outOfBound);
    BWZ_Index_free(index);
    assert_ok(BWZ_Index_build(&index, BWZ_index_dna, "ACG", 3));
    assert_error(BWZ_Index_edit(index, 0, 1, (BWZ_Symbols){0}), BWZ_error_parameter_unsupported);
    BWZ_Index_free(index);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kind_agrees_with_its_text),
        cmocka_unit_test(each_edit_gives_the_fresh_transform),
        cmocka_unit_test(a_text_grows_until_nodes_split_and_shrinks_again),
        cmocka_unit_test(misuse_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
