/* Each I/O call and each allocation fails in turn. The call reports it, a second try works, and
 * nothing is lost or leaked. */
#include <errno.h>
#include <sys/mman.h>

#include "workload.h"

static atomic_size_t allocations, failing_allocation;

static bool allocation_fails(void)
{
    if (failing_allocation == 0 || ++allocations != failing_allocation)
        return false;
    errno = ENOMEM;
    return true;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names. */
#define WRAP(type, name, parameters, arguments, failure)                                           \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return allocation_fails() ? (failure) : __real_##name arguments;                           \
    }

WRAP(void *, malloc, (size_t size), (size), NULL)
WRAP(void *, calloc, (size_t count, size_t size), (count, size), NULL)
WRAP(void *, realloc, (void *old, size_t size), (old, size), NULL)
WRAP(void *, mmap64, (void *at, size_t size, int access, int flags, int fd, off_t offset),
     (at, size, access, flags, fd, offset), MAP_FAILED)
WRAP(void *, mremap, (void *old, size_t old_size, size_t size, int flags),
     (old, old_size, size, flags), MAP_FAILED)
WRAP(int, pthread_create,
     (pthread_t * id, const pthread_attr_t *attributes, void *(*start)(void *), void *argument),
     (id, attributes, start, argument), EAGAIN)
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void arm(size_t turn)
{
    allocations = 0;
    failing_allocation = turn;
}

/* Returns whether the failure came to pass. */
static bool disarm(void)
{
    return atomic_exchange(&failing_allocation, 0) <= allocations;
}

#define RETRY(status_of_call)                                                                      \
    do {                                                                                           \
        const bwz_status first = (status_of_call);                                                 \
        if (first != BWZ_OK) {                                                                     \
            assert_true(first == BWZ_error_io || first == BWZ_NO_MEMORY);                          \
            assert_ok(status_of_call);                                                             \
        }                                                                                          \
    } while (0)

/* Returns whether a fault came to pass. */
static bool run_with_fault(uint64_t seed, size_t io_turn, size_t allocation_turn)
{
    static struct model model;
    static struct operation operation;
    static uint8_t bytes[MODEL_CAPACITY];
    model = (struct model){0};
    struct rng rng = {seed};
    struct disk disk = {.failing_call = io_turn};
    const BWZ_IO io = disk_io(&disk);
    const BWZ_FileOptions options = {.blockSize = TEST_BLOCK};
    arm(allocation_turn);
    for (int opening = 0; opening < 2; opening++) {
        BWZ_File *file;
        RETRY(BWZ_getErrorCode(BWZ_File_open(&file, &io, &options)));
        for (int step = 0; step < 12; step++) {
            choose_operation(&operation, &model, &rng);
            RETRY(perform(&operation, file, &model));
        }
        RETRY(BWZ_getErrorCode(BWZ_File_pread(file, bytes, sizeof bytes, 0)));
        assert_same((struct span){bytes, (size_t)BWZ_File_size(file)}, model_span(&model));
        RETRY(BWZ_getErrorCode(BWZ_File_commit(file)));
        /* All is committed, so a failure to sync at closing loses nothing. */
        BWZ_File_close(file);
    }
    const bool has_failed = (disarm() && allocation_turn > 0) || disk.has_failed;
    disk.failing_call = 0;
    struct buffer content = content_of(&disk);
    assert_same(buffer_span(&content), model_span(&model));
    bwz_buffer_free(&content);
    disk_free(&disk);
    return has_failed;
}

TEST(a_file_survives_each_failing_call)
{
    for (uint64_t seed = 0; seed < ROUNDS(5); seed++) {
        size_t io_turn = 1, allocation_turn = 1;
        while (run_with_fault(seed, io_turn, 0))
            io_turn++;
        while (run_with_fault(seed, 0, allocation_turn))
            allocation_turn++;
        assert_true(io_turn > 20 && allocation_turn > 20);
    }
}

static void expect_bytes_or_no_memory(size_t result, const uint8_t *bytes, struct span expected)
{
    if (BWZ_isError(result))
        assert_error(result, BWZ_NO_MEMORY);
    else
        assert_same((struct span){bytes, result}, expected);
}

TEST(streams_survive_each_failing_allocation)
{
    static uint8_t bytes[400000];
    struct buffer content = make_content(&(struct rng){1}, CONTENT_MIXED, 350000);
    memcpy(content.data + 330000, content.data, 9000);
    const struct settings all[] = {{1, 300000, .workers = 0},
                                   {5, 300000, .workers = 2},
                                   {9, 300000, .workers = 0},
                                   {2, 200000, .window_log = 20}};
    for (size_t i = 0; i < COUNT_OF(all); i++) {
        const struct settings settings = all[i];
        struct buffer frame = compress_with(buffer_span(&content), settings);
        for (size_t turn = 1, failures = 1; failures > 0; turn++) {
            BWZ_CCtx *cctx = make_encoder(settings);
            BWZ_DCtx *dctx = make_decoder(settings.workers);
            arm(turn);
            size_t result = BWZ_compress2(cctx, bytes, sizeof bytes, content.data, content.size);
            failures = disarm();
            expect_bytes_or_no_memory(result, bytes, buffer_span(&frame));
            arm(turn);
            result = BWZ_decompressDCtx(dctx, bytes, sizeof bytes, frame.data, frame.size);
            failures += disarm();
            expect_bytes_or_no_memory(result, bytes, buffer_span(&content));
            BWZ_freeCCtx(cctx);
            BWZ_freeDCtx(dctx);
        }
        bwz_buffer_free(&frame);
    }
    bwz_buffer_free(&content);
}

TEST(a_full_disk_fails_the_writer_and_keeps_old_data)
{
    struct buffer noise = make_content(&(struct rng){1}, CONTENT_NOISE, 20 * TEST_BLOCK);
    uint8_t bytes[TEST_BLOCK];
    struct disk disk = {.capacity = 10 * TEST_BLOCK};
    BWZ_File *file = open_on(&disk, NULL);
    assert_int_equal(BWZ_File_pwrite(file, noise.data, 6 * TEST_BLOCK, 0), 6 * TEST_BLOCK);
    assert_ok(BWZ_File_sync(file));
    const size_t stored = disk.bytes.size;
    assert_error(BWZ_File_compact(file), BWZ_error_io);
    assert_int_equal(errno, ENOSPC);
    assert_int_equal(disk.bytes.size, stored);

    assert_in_range(BWZ_File_pwrite(file, noise.data, noise.size, TEST_BLOCK), 1, noise.size - 1);
    assert_error(BWZ_File_commit(file), BWZ_error_io);
    assert_int_equal(BWZ_File_pread(file, bytes, sizeof bytes, 0), sizeof bytes);
    assert_error(BWZ_File_close(file), BWZ_error_io);
    assert_int_equal(errno, ENOSPC);
    assert_int_equal(disk.bytes.size, stored);
    struct buffer content = content_of(&disk);
    assert_same(buffer_span(&content), (struct span){noise.data, 6 * TEST_BLOCK});
    bwz_buffer_free(&content);
    bwz_buffer_free(&noise);
    disk_free(&disk);
}

TEST(a_sync_that_fails_in_compaction_fails_the_next_of_the_user)
{
    struct buffer noise = make_content(&(struct rng){1}, CONTENT_NOISE, 20 * TEST_BLOCK);
    struct disk disk = {.fails_next_sync = true};
    BWZ_File *file = open_on(&disk, NULL);
    while (!disk.has_failed) {
        assert_int_equal(BWZ_File_pwrite(file, noise.data, noise.size, 0), noise.size);
        assert_ok(BWZ_File_tidy(file));
    }
    assert_error(BWZ_File_sync(file), BWZ_error_io);
    assert_int_equal(errno, EIO);
    assert_ok(BWZ_File_sync(file));
    assert_ok(BWZ_File_close(file));
    bwz_buffer_free(&noise);
    disk_free(&disk);
}

TEST(a_file_that_cannot_be_written_does_not_fail_another)
{
    struct buffer noise = make_content(&(struct rng){1}, CONTENT_NOISE, 30 * TEST_BLOCK);
    BWZ_Cache *cache = BWZ_createCache(4 * TEST_BLOCK, 0);
    struct disk full = {.capacity = 1}, healthy = {0};
    BWZ_File *stuck = open_on(&full, cache), *file = open_on(&healthy, cache);
    assert_int_equal(BWZ_File_pwrite(stuck, noise.data, 3000, 0), 3000);
    assert_int_equal(BWZ_File_pwrite(file, noise.data, noise.size, 0), noise.size);
    assert_ok(BWZ_File_close(file));
    assert_error(BWZ_File_close(stuck), BWZ_error_io);
    BWZ_freeCache(cache);
    bwz_buffer_free(&noise);
    disk_free(&full);
    disk_free(&healthy);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_survives_each_failing_call),
        cmocka_unit_test(streams_survive_each_failing_allocation),
        cmocka_unit_test(a_full_disk_fails_the_writer_and_keeps_old_data),
        cmocka_unit_test(a_sync_that_fails_in_compaction_fails_the_next_of_the_user),
        cmocka_unit_test(a_file_that_cannot_be_written_does_not_fail_another),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
