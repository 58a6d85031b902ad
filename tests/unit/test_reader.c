/* Random access: any range, from any thread, within the cache's bound. */
#include <errno.h>
#include <pthread.h>

#include "support.h"

struct fixture {
    struct buffer content, file;
    struct span bytes;
    BWZ_IO io;
};

/* Several frames, an empty one among them, with zeros between and after. */
static int set_up(void **state)
{
    static struct fixture fixture;
    static const uint8_t padding[700];
    const size_t sizes[] = {300000, 0, 10, 4096, 200000};
    struct rng rng = {1};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct buffer content = make_content(&rng, i ? CONTENT_MIXED : CONTENT_TEXT, sizes[i]);
        struct buffer frame =
            compress_with(buffer_span(&content), (struct settings){.block_size = 20000});
        append(&fixture.content, buffer_span(&content));
        append(&fixture.file, buffer_span(&frame));
        append(&fixture.file, (struct span){padding, i % 2 ? 0 : sizeof padding});
        bwz_buffer_free(&content);
        bwz_buffer_free(&frame);
    }
    fixture.bytes = buffer_span(&fixture.file);
    fixture.io = memory_io(&fixture.bytes);
    *state = &fixture;
    return 0;
}

struct reading {
    const struct buffer *content;
    BWZ_Reader *reader;
    struct rng rng;
    size_t mismatches;
};

static void *read_at_random(void *argument)
{
    struct reading *reading = argument;
    const struct buffer *content = reading->content;
    uint8_t bytes[60000];
    size_t offset = 0;
    for (int round = 0; round < ROUNDS(600); round++) {
        if (below(&reading->rng, 8) == 0 || offset >= content->size)
            offset = below(&reading->rng, content->size);
        const size_t size = skewed(&reading->rng, sizeof bytes);
        const size_t expected = MIN(size, content->size - offset);
        reading->mismatches += BWZ_Reader_pread(reading->reader, bytes, size, offset) != expected ||
                               memcmp(bytes, content->data + offset, expected) != 0;
        offset += size;
    }
    return NULL;
}

TEST(threads_read_any_range_through_a_small_cache)
{
    const struct fixture *fixture = *state;
    for (unsigned threads = 0; threads <= 2; threads += 2) {
        const BWZ_ReaderOptions options = {.cache = BWZ_createCache(150000, threads)};
        BWZ_Reader *reader;
        assert_ok(BWZ_Reader_open(&reader, &fixture->io, &options));
        pthread_t ids[4];
        struct reading readings[4];
        for (size_t i = 0; i < COUNT_OF(ids); i++) {
            readings[i] = (struct reading){&fixture->content, reader, {i}, 0};
            assert_ok(pthread_create(&ids[i], NULL, read_at_random, &readings[i]));
        }
        for (size_t i = 0; i < COUNT_OF(ids); i++) {
            pthread_join(ids[i], NULL);
            assert_int_equal(readings[i].mismatches, 0);
        }
        /* Each reader may have needed one block that did not fit. */
        assert_in_range(BWZ_Cache_used(options.cache), 1, 150000 + 4 * 21000);
        BWZ_Reader_close(reader);
        assert_int_equal(BWZ_Cache_used(options.cache), 0);
        BWZ_freeCache(options.cache);
    }
}

TEST(the_indexes_give_the_facts)
{
    const struct fixture *fixture = *state;
    BWZ_Reader *reader;
    assert_ok(BWZ_Reader_open(&reader, &fixture->io, NULL));
    const BWZ_Info info = BWZ_Reader_info(reader);
    assert_int_equal(info.contentSize, fixture->content.size);
    assert_int_equal(info.compressedSize, fixture->file.size);
    assert_int_equal(info.frameCount, 5);
    assert_int_equal(info.blockCount, 27);
    assert_int_equal(info.largestBlock, 20000);
    assert_int_equal(BWZ_Reader_extent(reader, 20000).end, 40000);
    uint8_t byte;
    assert_int_equal(BWZ_Reader_pread(reader, &byte, 1, info.contentSize), 0);
    assert_int_equal(BWZ_Reader_pread(reader, &byte, 1, UINT64_MAX), 0);
    BWZ_Reader_close(reader);

    assert_ok(BWZ_Reader_open(&reader, &fixture->io, &(BWZ_ReaderOptions){.blockSizeMax = 19999}));
    assert_error(BWZ_Reader_pread(reader, &byte, 1, 0), BWZ_error_frameParameter_windowTooLarge);
    BWZ_Reader_close(reader);
}

struct awkward {
    BWZ_IO inner;
    unsigned calls;
    size_t bytes_read;
    int error;
};

static int64_t awkward_read(void *opaque, void *dst, size_t size, uint64_t offset)
{
    struct awkward *io = opaque;
    errno = io->error ? io->error : EINTR;
    if (io->error || ++io->calls % 3 == 0)
        return -1;
    io->bytes_read += MIN(size, 100);
    return io->inner.read(io->inner.opaque, dst, MIN(size, 100), offset);
}

static int64_t awkward_size(void *opaque)
{
    const struct awkward *io = opaque;
    return io->inner.size(io->inner.opaque);
}

TEST(short_reads_are_retried_and_errors_passed_on)
{
    const struct fixture *fixture = *state;
    struct awkward awkward = {.inner = fixture->io};
    const BWZ_IO io = {.opaque = &awkward, .read = awkward_read, .size = awkward_size};
    BWZ_Reader *reader;
    assert_ok(BWZ_Reader_open(&reader, &io, NULL));
    uint8_t bytes[100];
    awkward.error = ESTALE;
    assert_error(BWZ_Reader_pread(reader, bytes, sizeof bytes, 50000), BWZ_error_io);
    assert_int_equal(errno, ESTALE);

    awkward = (struct awkward){.inner = fixture->io};
    assert_int_equal(BWZ_Reader_pread(reader, bytes, sizeof bytes, 50000), sizeof bytes);
    assert_memory_equal(bytes, fixture->content.data + 50000, sizeof bytes);
    assert_in_range(awkward.bytes_read, 1, 20000);
    BWZ_Reader_close(reader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_read_any_range_through_a_small_cache),
        cmocka_unit_test(the_indexes_give_the_facts),
        cmocka_unit_test(short_reads_are_retried_and_errors_passed_on),
    };
    return cmocka_run_group_tests(tests, set_up, NULL);
}
