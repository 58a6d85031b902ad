/* Count and locate against memmem. */
#include <bwz/search.h>
#include <bwz/transform.h>

#include "block/payload.h"
#include "frame/header.h"
#include "frame/record.h"
#include "workload.h"

static int collect(void *opaque, uint64_t offset)
{
    append(opaque, (struct span){(const void *)&offset, sizeof offset});
    return 0;
}

static BWZ_SearchStats check_pattern(BWZ_Reader *reader, struct span content, struct span pattern)
{
    struct buffer expected = {0}, found = {0};
    const uint8_t *end = content.data + content.size;
    for (const uint8_t *hit = content.data;
         (hit = memmem(hit, (size_t)(end - hit), pattern.data, pattern.size)); hit++)
        collect(&expected, (uint64_t)(hit - content.data));
    uint64_t count;
    BWZ_SearchStats stats = {0};
    assert_ok(BWZ_Search_count(reader, (BWZ_Pattern){pattern.data, pattern.size}, &count, NULL));
    assert_int_equal(count, expected.size / sizeof count);
    assert_ok(BWZ_Search_locate(reader, (BWZ_Pattern){pattern.data, pattern.size}, collect, &found,
                                &stats));
    assert_same(buffer_span(&found), buffer_span(&expected));
    bwz_buffer_free(&expected);
    bwz_buffer_free(&found);
    return stats;
}

/* Pieces of the content, often from across an extent's end, and sometimes spoiled. */
static void check_random_patterns(struct span file, struct span content, struct rng *rng,
                                  BWZ_Cache *cache)
{
    const BWZ_IO io = memory_io(&file);
    BWZ_Reader *reader;
    assert_ok(BWZ_Reader_open(&reader, &io, &(BWZ_ReaderOptions){.cache = cache}));
    for (int i = 0; i < 8 && content.size > 0; i++) {
        uint8_t pattern[300];
        const size_t size = 1 + skewed(rng, MIN(content.size, sizeof pattern) - 1);
        size_t start = below(rng, content.size);
        if (i % 2)
            start = (size_t)BWZ_Reader_extent(reader, start).end - below(rng, MIN(start, size) + 1);
        memcpy(pattern, content.data + MIN(start, content.size - size), size);
        if (i % 3 == 0)
            pattern[below(rng, size)] ^= 1;
        const BWZ_Pattern starts[] = {{pattern, size}, {content.data, size}};
        assert_int_equal(BWZ_Search_startsWith(reader, starts, 2),
                         memcmp(pattern, content.data, size) != 0);
        check_pattern(reader, content, (struct span){pattern, size});
    }
    BWZ_Reader_close(reader);
}

TEST(frames_and_blocks_of_every_kind)
{
    struct rng rng = {1};
    BWZ_Cache *cache = BWZ_createCache(MIB, 2);
    for (int round = 0; round < ROUNDS(120); round++) {
        struct buffer content = make_content(&rng, any_kind(&rng), skewed(&rng, 40000)), file = {0};
        for (size_t done = 0, size; done < content.size || file.size == 0; done += size) {
            size = skewed(&rng, content.size - done);
            const struct settings settings = {1 + (int)below(&rng, 9), 4096, 0,
                                              below(&rng, 8) ? 0 : BWZ_transform_st2, .compat = 0};
            struct buffer frame = compress_with((struct span){content.data + done, size}, settings);
            append(&file, buffer_span(&frame));
            bwz_buffer_free(&frame);
        }
        check_random_patterns(buffer_span(&file), buffer_span(&content), &rng,
                              round % 2 ? cache : NULL);
        bwz_buffer_free(&content);
        bwz_buffer_free(&file);
    }
    BWZ_freeCache(cache);
}

TEST(frames_with_copies)
{
    struct rng rng = {5};
    BWZ_Cache *cache = BWZ_createCache(0, 2);
    for (int round = 0; round < ROUNDS(60); round++) {
        struct buffer content =
                          make_versions(&rng, round % 2 ? CONTENT_TEXT : any_kind(&rng), 300000),
                      file = {0};
        for (size_t done = 0, size; done < content.size; done += size) {
            size = below(&rng, 3) ? content.size - done : 1 + skewed(&rng, content.size - done - 1);
            const struct settings settings = {1 + (int)below(&rng, 7), 16384,
                                              .window_log =
                                                  below(&rng, 20) ? 15 + (int)below(&rng, 4) : 0};
            struct buffer frame = compress_with((struct span){content.data + done, size}, settings);
            append(&file, buffer_span(&frame));
            bwz_buffer_free(&frame);
        }
        check_random_patterns(buffer_span(&file), buffer_span(&content), &rng,
                              round % 3 ? NULL : cache);
        bwz_buffer_free(&content);
        bwz_buffer_free(&file);
    }
    BWZ_freeCache(cache);
}

/* An edit makes strings that are nowhere else, partly of a copy's bytes. */
TEST(strings_around_an_edit_are_found_and_other_segments_are_ruled_out)
{
    enum { VERSION = 40000 };
    struct rng rng = {6};
    struct buffer content = make_content(&rng, CONTENT_NOISE, 4 * VERSION);
    for (size_t i = 0; i < content.size; i++)
        content.data[i] = (uint8_t)('a' + content.data[i] % 16);
    memcpy(content.data + 3 * VERSION, content.data, VERSION);
    const size_t edit = 3 * VERSION + 9000;
    content.data[edit] = '!';
    struct buffer file = compress_with(buffer_span(&content),
                                       (struct settings){.block_size = 16384, .window_log = 20});
    struct span bytes = buffer_span(&file);
    const BWZ_IO io = memory_io(&bytes);
    BWZ_Reader *reader;
    assert_ok(BWZ_Reader_open(&reader, &io, NULL));
    for (size_t size = 1; size < 60; size += size < 18 ? 1 : 13) {
        for (size_t before = 0; before < size; before += ROUNDS(6) < 6 ? 7 : 1) {
            const BWZ_SearchStats stats = check_pattern(
                reader, buffer_span(&content), (struct span){content.data + edit - before, size});
            assert_true(stats.blocks == 8 && (size > 16 || stats.blocksDecoded == 1));
        }
    }
    assert_int_equal(
        check_pattern(reader, buffer_span(&content), (struct span){(const uint8_t *)"!!", 2})
            .blocksDecoded,
        0);
    BWZ_Reader_close(reader);
    bwz_buffer_free(&content);
    bwz_buffer_free(&file);
}

TEST(updated_files_with_holes)
{
    static struct model model;
    static struct operation operation;
    struct rng rng = {2};
    struct disk disk = {0};
    for (int round = 0; round < ROUNDS(100); round++) {
        BWZ_File *file = open_on(&disk, NULL);
        for (int step = 0; step < 4; step++) {
            choose_operation(&operation, &model, &rng);
            assert_ok(perform(&operation, file, &model));
        }
        assert_ok(BWZ_File_close(file));
        if (model.size > 0)
            check_random_patterns(buffer_span(&disk.bytes), model_span(&model), &rng, NULL);
    }
    disk_free(&disk);
}

static int stop_at_once(void *opaque, uint64_t offset)
{
    collect(opaque, offset);
    return 1;
}

TEST(blocks_of_many_pages_are_searched_undecoded)
{
    struct rng rng = {3};
    struct buffer content = make_content(&rng, CONTENT_TEXT, 5 * MIB);
    const struct span rare = {(const uint8_t *)"RARE string", 11};
    const size_t places[] = {0, 16384, 777777, 3 * MIB - 5, 5 * MIB - 11};
    for (size_t i = 0; i < COUNT_OF(places); i++)
        memcpy(content.data + places[i], rare.data, rare.size);
    for (int round = 0; round < MAX(ROUNDS(4), 2); round++) {
        const struct settings settings = {round < 2 ? 6 : 1, 3 << 20, 2,
                                          .compat = round % 2 ? BWZ_COMPAT_1_0 : 0};
        struct buffer file = compress_with(buffer_span(&content), settings);
        struct span bytes = buffer_span(&file);
        check_random_patterns(bytes, buffer_span(&content), &rng, NULL);
        const BWZ_IO io = memory_io(&bytes);
        BWZ_Reader *reader;
        assert_ok(BWZ_Reader_open(&reader, &io, NULL));
        assert_int_equal(check_pattern(reader, buffer_span(&content), rare).blocksDecoded, 0);
        BWZ_SearchStats stats = {0};
        uint64_t count;
        assert_ok(BWZ_Search_count(reader, (BWZ_Pattern){"ab", 2}, &count, &stats));
        assert_true(stats.blocks == 2 && stats.blocksDecoded == 0 && stats.pages > 4);
        /* With codes for words, letters may lie in many, each with pages of its own. */
        if (settings.compat != BWZ_COMPAT_1_0) {
            stats = (BWZ_SearchStats){0};
            assert_ok(BWZ_Search_count(reader, (BWZ_Pattern){"\n ", 2}, &count, &stats));
        }
        /* The last byte costs no page, and the other one at each end of its range: two in each
         * block. One more may spell the byte before the seam. */
        assert_true(stats.pagesDecoded <= 5);

        struct buffer found = {0};
        assert_ok(BWZ_Search_locate(reader, (BWZ_Pattern){"a", 1}, stop_at_once, &found, NULL));
        assert_int_equal(found.size, sizeof count);
        assert_error(BWZ_Search_count(reader, (BWZ_Pattern){"", 0}, &count, NULL),
                     BWZ_error_parameter_outOfBound);
        file.data[file.size / 3] ^= 1;
        assert_error(BWZ_Search_count(reader, (BWZ_Pattern){"\1", 1}, &count, NULL),
                     BWZ_error_checksum_wrong);
        BWZ_Reader_close(reader);
        bwz_buffer_free(&found);
        bwz_buffer_free(&file);
    }
    bwz_buffer_free(&content);
}

static struct buffer worded_frames(struct span content, struct rng *rng, size_t least_size)
{
    struct buffer file = {0};
    for (size_t done = 0, size; done < content.size; done += size) {
        size = least_size + below(rng, least_size / 2);
        size = done + size + least_size > content.size ? content.size - done : size;
        struct buffer frame =
            encode_with((struct span){content.data + done, size},
                        (struct block_method){.coder = CODER_ADAPTIVE, .words_from = 1});
        struct frame_header header;
        struct record record;
        assert_ok(bwz_header_parse(&header, buffer_span(&frame)));
        const uint8_t *start = frame.data + header.encoded.size;
        assert_ok(bwz_record_parse(&record, (struct span){start, ENCODED_MAX}, 0));
        assert_int_equal(start[record.encoded.size + FILTERS_AT], FILTER_WORDS);
        append(&file, buffer_span(&frame));
        bwz_buffer_free(&frame);
    }
    return file;
}

TEST(blocks_whose_words_are_replaced_are_counted_undecoded)
{
    struct rng rng = {4};
    for (int round = 0; round < ROUNDS(12); round++) {
        struct buffer content = make_prose(&rng, 200000);
        struct buffer file = worded_frames(buffer_span(&content), &rng, 50000);
        struct span bytes = buffer_span(&file);
        const BWZ_IO io = memory_io(&bytes);
        BWZ_Reader *reader;
        assert_ok(BWZ_Reader_open(&reader, &io, NULL));
        for (int i = 0; i < ROUNDS(40); i++) {
            size_t start = below(&rng, content.size - 30);
            /* Some lie around a byte that is rare enough to be a code. */
            if (i % 2 == 0 && start > 700)
                start -= start % 700 + below(&rng, 4);
            const struct span pattern = {content.data + start, 1 + skewed(&rng, 29)};
            check_pattern(reader, buffer_span(&content), pattern);
            BWZ_SearchStats stats = {0};
            assert_ok(BWZ_Search_count(reader, (BWZ_Pattern){pattern.data, pattern.size},
                                       &(uint64_t){0}, &stats));
            assert_int_equal(stats.blocksDecoded, 0);
        }
        BWZ_Reader_close(reader);
        for (int i = 0; i < 3; i++)
            check_random_patterns(bytes, buffer_span(&content), &rng, NULL);
        bwz_buffer_free(&content);
        bwz_buffer_free(&file);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_and_blocks_of_every_kind),
        cmocka_unit_test(blocks_whose_words_are_replaced_are_counted_undecoded),
        cmocka_unit_test(frames_with_copies),
        cmocka_unit_test(strings_around_an_edit_are_found_and_other_segments_are_ruled_out),
        cmocka_unit_test(updated_files_with_holes),
        cmocka_unit_test(blocks_of_many_pages_are_searched_undecoded),
    };
#ifdef __SANITIZE_THREAD__
    /* The others search on one thread. */
    cmocka_set_test_filter("frames_*");
#endif
    return cmocka_run_group_tests(tests, NULL, NULL);
}
