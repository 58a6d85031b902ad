/* The updatable file: against a model, its bounds on space and memory, and damage. */
#include "workload.h"

static bool matches_model(BWZ_File *file, const struct model *model, struct rng *rng)
{
    uint8_t bytes[MODEL_CAPACITY];
    const size_t offset = below(rng, model->size + 1), size = below(rng, sizeof bytes);
    const size_t expected = MIN(size, model->size - offset);
    return BWZ_File_size(file) == model->size &&
           BWZ_File_pread(file, bytes, size, offset) == expected &&
           memcmp(bytes, model->bytes + offset, expected) == 0;
}

struct user {
    BWZ_Cache *cache;
    struct rng rng;
    struct disk disk;
    struct model model;
    struct operation operation;
    BWZ_File *file;
    size_t failures, most_used;
};

static void *work(void *argument)
{
    struct user *user = argument;
    for (int step = 0; step < 100; step++) {
        choose_operation(&user->operation, &user->model, &user->rng);
        user->failures += perform(&user->operation, user->file, &user->model) != BWZ_OK;
        user->failures += !matches_model(user->file, &user->model, &user->rng);
        const size_t used = BWZ_Cache_used(user->cache);
        user->most_used = MAX(user->most_used, used);
    }
    return NULL;
}

TEST(files_that_share_a_small_cache_match_their_models)
{
    enum { USERS = 4, CAPACITY = 12 * TEST_BLOCK };
    static struct user users[USERS];
    BWZ_Cache *cache = BWZ_createCache(CAPACITY, 2);
    for (uint64_t round = 0; round < ROUNDS(30); round++) {
        pthread_t ids[USERS];
        for (size_t i = 0; i < USERS; i++) {
            users[i].cache = cache;
            users[i].rng.state = round * USERS + i;
            users[i].file = open_on(&users[i].disk, cache);
            assert_ok(pthread_create(&ids[i], NULL, work, &users[i]));
        }
        for (struct user *user = users; user < users + USERS; user++) {
            pthread_join(ids[user - users], NULL);
            assert_ok(BWZ_File_close(user->file));
            assert_int_equal(user->failures, 0);
            assert_true(user->most_used <= CAPACITY + USERS * 3 * TEST_BLOCK);
            struct buffer content = content_of(&user->disk);
            assert_same(buffer_span(&content), model_span(&user->model));
            bwz_buffer_free(&content);
        }
        assert_int_equal(BWZ_Cache_used(cache), 0);
    }
    for (size_t i = 0; i < USERS; i++)
        disk_free(&users[i].disk);
    BWZ_freeCache(cache);
}

static bwz_status stream_status(const struct disk *disk, struct span expected)
{
    struct buffer decoded = {0};
    BWZ_DCtx *dctx = make_decoder(0);
    const bwz_status status = decode_stream(dctx, buffer_span(&disk->bytes), &decoded);
    if (status == BWZ_OK)
        assert_same(buffer_span(&decoded), expected);
    BWZ_freeDCtx(dctx);
    bwz_buffer_free(&decoded);
    return status;
}

TEST(a_new_or_compacted_file_is_a_plain_frame_and_an_update_is_small)
{
    struct buffer text = make_content(&(struct rng){1}, CONTENT_TEXT, 50000);
    struct disk disk = {0};
    BWZ_File *file = open_on(&disk, NULL);
    for (size_t offset = 0; offset < text.size; offset += 1000)
        assert_int_equal(BWZ_File_pwrite(file, text.data + offset, 1000, offset), 1000);
    assert_ok(BWZ_File_commit(file));
    assert_ok(stream_status(&disk, buffer_span(&text)));
    const size_t plain_size = disk.bytes.size;

    assert_int_equal(BWZ_File_pwrite(file, text.data + 777, 100, 777), 100);
    assert_ok(BWZ_File_sync(file));
    assert_in_range(disk.bytes.size - plain_size, 100, 180);
    assert_int_equal(stream_status(&disk, buffer_span(&text)), BWZ_error_needs_seeking);
    assert_ok(BWZ_File_compact(file));
    assert_ok(stream_status(&disk, buffer_span(&text)));
    assert_int_equal(disk.bytes.size, plain_size);
    assert_ok(BWZ_File_close(file));
    bwz_buffer_free(&text);
    disk_free(&disk);
}

TEST(rewrites_and_appends_stay_bounded)
{
    struct buffer noise = make_content(&(struct rng){1}, CONTENT_NOISE, 3000);
    struct disk rewritten = {0}, appended = {0};
    BWZ_File *first = open_on(&rewritten, NULL), *second = open_on(&appended, NULL);
    for (size_t i = 0; i < ROUNDS(10000); i++) {
        assert_int_equal(BWZ_File_pwrite(first, noise.data, noise.size, 0), noise.size);
        assert_ok(BWZ_File_sync(first));
        assert_true(rewritten.bytes.size < 5 * MIB);
        assert_int_equal(BWZ_File_pwrite(second, "a line\n", 7, 7 * i), 7);
        assert_ok(BWZ_File_tidy(second));
        assert_true(appended.bytes.size < 56 * KIB);
    }
    assert_ok(BWZ_File_close(first) | BWZ_File_close(second));
    bwz_buffer_free(&noise);
    disk_free(&rewritten);
    disk_free(&appended);
}

TEST(holes_take_no_space_and_can_be_found)
{
    const uint64_t far = (uint64_t)1 << 60;
    struct disk disk = {0};
    BWZ_File *file = open_on(&disk, NULL);
    assert_int_equal(BWZ_File_pwrite(file, "x", 1, far), 1);
    assert_ok(BWZ_File_truncate(file, 2 * far));
    for (int pass = 0; pass < 2; pass++) {
        uint64_t offset = 0;
        const uint64_t expected[] = {far, far + 1, 2 * far};
        for (unsigned i = 0; i < COUNT_OF(expected); i++) {
            assert_ok(BWZ_File_seek(file, &offset, i % 2));
            assert_int_equal(offset, expected[i]);
        }
        assert_ok(BWZ_File_compact(file));
    }
    assert_error(BWZ_File_pwrite(file, "x", 1, INT64_MAX), BWZ_error_parameter_outOfBound);
    assert_ok(BWZ_File_close(file));
    assert_in_range(disk.bytes.size, 1, 250);
    disk_free(&disk);
}

TEST(other_files_are_refused_until_converted)
{
    const size_t sizes[] = {3, 20000};
    for (size_t i = 0; i < 2 * COUNT_OF(sizes); i++) {
        struct buffer plain =
            make_content(&(struct rng){i}, (enum content_kind)(i % 2), sizes[i / 2]);
        struct disk disk = {0};
        const BWZ_IO io = disk_io(&disk);
        io.write(&disk, plain.data, plain.size, 0);
        BWZ_File *file;
        assert_error(BWZ_File_open(&file, &io, NULL), BWZ_error_prefix_unknown);
        assert_ok(BWZ_File_convert(&io, NULL));
        assert_ok(stream_status(&disk, buffer_span(&plain)));
        bwz_buffer_free(&plain);
        disk_free(&disk);
    }
}

/* Three blocks, then updates in groups of one and of two. */
static void write_updated_file(struct disk *disk, struct model *model)
{
    static const size_t writes[][2] = {{0, 9000}, {100, 20}, {9000, 30}, {5000, 9}, {200, 10}};
    static struct operation operation;
    *model = (struct model){0};
    BWZ_File *file = open_on(disk, NULL);
    for (size_t i = 0; i < COUNT_OF(writes); i++) {
        operation = (struct operation){.offset = writes[i][0], .size = writes[i][1]};
        fill_content(&(struct rng){i}, CONTENT_PERIODIC, operation.bytes, operation.size);
        assert_ok(perform(&operation, file, model));
        assert_ok(i == 3 ? 0 : BWZ_File_commit(file));
    }
    assert_ok(BWZ_File_close(file));
}

TEST(a_flipped_bit_costs_one_block_or_one_update_and_is_never_silent)
{
    static struct model model;
    struct disk disk = {0};
    write_updated_file(&disk, &model);
    for (size_t bit = 0; bit < 8 * disk.bytes.size; bit += 7 - ROUNDS(6)) {
        disk.bytes.data[bit / 8] ^= (uint8_t)(1U << bit % 8);
        BWZ_File *file = open_on(&disk, NULL);
        assert_int_equal(BWZ_File_size(file), model.size);
        size_t lost = 0;
        for (size_t offset = 0; offset < model.size; offset += 301) {
            uint8_t bytes[301];
            const size_t got = BWZ_File_pread(file, bytes, sizeof bytes, offset);
            lost += BWZ_isError(got);
            if (!BWZ_isError(got))
                assert_same((struct span){bytes, got}, (struct span){model.bytes + offset, 301});
        }
        assert_true(lost <= 17);
        if (lost > 0)
            assert_true(BWZ_isError(BWZ_File_compact(file)));
        assert_ok(BWZ_File_close(file));
        disk.bytes.data[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
    disk_free(&disk);
}

TEST(a_lost_stretch_never_gives_a_wrong_byte)
{
    static struct model model;
    struct rng rng = {1};
    for (int round = 0; round < ROUNDS(600); round++) {
        struct disk disk = {0};
        write_updated_file(&disk, &model);
        /* Without the header or the last commit, it would be another file. */
        const size_t limit = disk.bytes.size - 30,
                     start = BWZ_STORE_HEADER_SIZE + below(&rng, limit - BWZ_STORE_HEADER_SIZE);
        fill_content(&rng, round % 2 ? CONTENT_ZEROS : CONTENT_NOISE, disk.bytes.data + start,
                     skewed(&rng, limit - start));
        BWZ_File *file = open_on(&disk, NULL);
        assert_int_equal(BWZ_File_size(file), model.size);
        for (size_t offset = 0; offset < model.size; offset += 5) {
            uint8_t byte;
            if (BWZ_File_pread(file, &byte, 1, offset) == 1)
                assert_int_equal(byte, model.bytes[offset]);
        }
        /* Writing over the loss heals the file. */
        assert_int_equal(BWZ_File_pwrite(file, model.bytes, model.size, 0), model.size);
        assert_ok(BWZ_File_compact(file) | BWZ_File_close(file));
        assert_ok(stream_status(&disk, model_span(&model)));
        disk_free(&disk);
    }
}

TEST(checkpoints_spare_a_stream_but_not_a_chunk_that_it_left_behind)
{
    struct buffer text = make_content(&(struct rng){1}, CONTENT_TEXT, 3 * TEST_BLOCK);
    for (size_t gap = 0; gap < 2; gap++) {
        struct disk disk = {0}, image = {0};
        BWZ_File *file = open_on(&disk, NULL);
        assert_int_equal(BWZ_File_pwrite(file, "head", 4, 0), 4);
        for (size_t i = 0; i < 3; i++) {
            assert_int_equal(BWZ_File_pwrite(file, text.data, text.size, 4 + gap + i * text.size),
                             text.size);
            assert_ok(BWZ_File_checkpoint(file));
        }
        append(&image.bytes, buffer_span(&disk.bytes));
        struct buffer content = content_of(&image);
        assert_true(content.size > text.size && memcmp(content.data, "head", 4) == 0);
        assert_int_equal(BWZ_File_unwritten(file) > 0, gap == 0);
        assert_ok(BWZ_File_checkpoint(file));
        assert_int_equal(BWZ_File_unwritten(file), 0);
        assert_ok(BWZ_File_close(file));
        bwz_buffer_free(&content);
        bwz_buffer_free(&image.bytes);
        disk_free(&disk);
    }
    bwz_buffer_free(&text);
}

TEST(no_byte_waits_for_more_than_two_checkpoints)
{
    struct rng rng = {3};
    struct buffer text = make_content(&rng, CONTENT_TEXT, 40 * TEST_BLOCK);
    for (int round = 0; round < ROUNDS(60); round++) {
        struct disk disk = {0};
        BWZ_File *file = open_on(&disk, NULL);
        for (size_t size = 0, due = 0; size < 20 * TEST_BLOCK; due = size) {
            const size_t step = below(&rng, 2) ? skewed(&rng, 9) : below(&rng, 2 * TEST_BLOCK);
            assert_int_equal(BWZ_File_pwrite(file, text.data + size, step, size), step);
            size += step;
            assert_ok(BWZ_File_checkpoint(file));
            struct buffer content = content_of(&disk);
            assert_in_range(content.size, due, size);
            bwz_buffer_free(&content);
        }
        assert_ok(BWZ_File_close(file));
        disk_free(&disk);
    }
    bwz_buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(checkpoints_spare_a_stream_but_not_a_chunk_that_it_left_behind),
        cmocka_unit_test(no_byte_waits_for_more_than_two_checkpoints),
        cmocka_unit_test(files_that_share_a_small_cache_match_their_models),
        cmocka_unit_test(a_new_or_compacted_file_is_a_plain_frame_and_an_update_is_small),
        cmocka_unit_test(rewrites_and_appends_stay_bounded),
        cmocka_unit_test(holes_take_no_space_and_can_be_found),
        cmocka_unit_test(other_files_are_refused_until_converted),
        cmocka_unit_test(a_flipped_bit_costs_one_block_or_one_update_and_is_never_silent),
        cmocka_unit_test(a_lost_stretch_never_gives_a_wrong_byte),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
