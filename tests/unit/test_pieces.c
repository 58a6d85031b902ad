/* Flushed pieces, dictionaries and skippable frames. */
#include <pthread.h>

#include "block/pieces.h"
#include "support.h"

TEST(pieces_of_any_content_come_back_and_cost_little_framing)
{
    struct rng rng = {1};
    BWZ_DCtx *dctx = make_decoder(0);
    struct buffer decoded = {0};
    for (int round = 0; round < ROUNDS(150); round++) {
        const size_t step = 1 + skewed(&rng, PIECE_LIMIT - 2),
                     size = step + 1 + skewed(&rng, MIN(99 * step, 400000));
        struct buffer content = make_content(&rng, any_kind(&rng), size);
        BWZ_CCtx *cctx = make_encoder((struct settings){.level = round % 2 ? 1 : 0});
        struct buffer file = compress_flushing(cctx, buffer_span(&content), step, NULL);
        assert_true(file.size <= size + (size / step + 1) * PIECE_HEAD_MAX + 40);
        assert_int_equal(BWZ_findFrameCompressedSize(file.data, file.size), file.size);
        assert_ok(decode_stream(dctx, buffer_span(&file), &decoded));
        assert_same(buffer_span(&decoded), buffer_span(&content));
        assert_ok(read_whole(buffer_span(&file), &decoded));
        assert_same(buffer_span(&decoded), buffer_span(&content));
        BWZ_freeCCtx(cctx);
        bwz_buffer_free(&content);
        bwz_buffer_free(&file);
    }
    BWZ_freeDCtx(dctx);
    bwz_buffer_free(&decoded);
}

static size_t flushed_size(struct span content, size_t step, int compat)
{
    BWZ_CCtx *cctx = make_encoder((struct settings){.compat = compat});
    struct buffer file = compress_flushing(cctx, content, step, NULL);
    const size_t size = file.size;
    BWZ_freeCCtx(cctx);
    bwz_buffer_free(&file);
    return size;
}

TEST(small_pieces_use_those_before_and_large_ones_are_sorted)
{
    struct buffer content = make_content(&(struct rng){2}, CONTENT_TEXT, 2 * PIECE_LIMIT);
    const struct span bytes = buffer_span(&content);
    assert_true(2 * flushed_size(bytes, 256, 0) < flushed_size(bytes, 256, BWZ_COMPAT_1_1));
    assert_int_equal(flushed_size(bytes, PIECE_LIMIT, 0),
                     flushed_size(bytes, PIECE_LIMIT, BWZ_COMPAT_1_1));
    bwz_buffer_free(&content);
}

TEST(a_cut_stream_gives_all_its_whole_pieces)
{
    enum { STEP = 300 };
    struct buffer content = make_content(&(struct rng){3}, CONTENT_TEXT, 5000), ends = {0},
                  decoded = {0};
    BWZ_CCtx *cctx = make_encoder((struct settings){.block_size = 4096});
    BWZ_DCtx *dctx = make_decoder(2);
    struct buffer file = compress_flushing(cctx, buffer_span(&content), STEP, &ends);
    for (size_t i = 0; i < 2 * ends.size / sizeof i; i++) {
        struct span cut = {file.data, ((size_t *)(void *)ends.data)[i / 2] - 1 + i % 2};
        const struct span expected = {content.data, (i + 1) / 2 * STEP};
        assert_int_equal(decode_stream(dctx, cut, &decoded), BWZ_error_truncated);
        assert_same(buffer_span(&decoded), expected);
        const BWZ_IO io = memory_io(&cut);
        BWZ_Reader *reader;
        if (expected.size == 0)
            continue;
        assert_ok(BWZ_Reader_openPrefix(&reader, &io, &(BWZ_ReaderOptions){.blockSizeMax = 4096}));
        decoded.size = BWZ_Reader_pread(reader, decoded.data, SIZE_MAX / 2, 0);
        assert_same(buffer_span(&decoded), expected);
        BWZ_Reader_close(reader);
    }
    BWZ_freeCCtx(cctx);
    BWZ_freeDCtx(dctx);
    struct buffer *const used[] = {&content, &ends, &decoded, &file};
    for (size_t i = 0; i < COUNT_OF(used); i++)
        bwz_buffer_free(used[i]);
}

TEST(history_starts_anew_and_memory_stays_small)
{
    struct buffer content = make_content(&(struct rng){4}, CONTENT_PERIODIC, 3 * RUN_MAX + 1),
                  decoded = {0};
    BWZ_CCtx *cctx = make_encoder((struct settings){0});
    BWZ_DCtx *dctx = make_decoder(0);
    struct buffer file = compress_flushing(cctx, buffer_span(&content), 65536, NULL);
    assert_ok(decode_stream(dctx, buffer_span(&file), &decoded));
    assert_true(BWZ_sizeof_CCtx(cctx) <= 4 * MIB && BWZ_sizeof_DCtx(dctx) <= 4 * MIB);
    struct span bytes = buffer_span(&file);
    const BWZ_IO io = memory_io(&bytes);
    BWZ_Reader *reader;
    assert_ok(BWZ_Reader_open(&reader, &io, NULL));
    assert_true(BWZ_Reader_info(reader).blockCount == 4 &&
                BWZ_Reader_info(reader).largestBlock == RUN_MAX);
    BWZ_Reader_close(reader);
    BWZ_freeCCtx(cctx);
    BWZ_freeDCtx(dctx);
    bwz_buffer_free(&content);
    bwz_buffer_free(&decoded);
    bwz_buffer_free(&file);
}

enum { DICTIONARY = 30000, RECORDS = 20000 };

struct shared {
    struct buffer text; /* the dictionary, and then what records are taken from */
    BWZ_CDict *cdicts[2];
    BWZ_DDict *ddict;
};

/* A context that is used again undoes what it has learned, and must give a new one's bytes. */
static void *code_records(void *argument)
{
    const struct shared *shared = argument;
    uint8_t frame[BWZ_COMPRESSBOUND(RECORDS)], fresh[sizeof frame], decoded[RECORDS];
    struct rng rng = {5};
    BWZ_CCtx *cctx = BWZ_createCCtx();
    BWZ_DCtx *dctx = BWZ_createDCtx();
    bool is_right = true;
    for (int round = 0; round < ROUNDS(60); round++) {
        const size_t size = 1 + skewed(&rng, RECORDS - 1);
        const uint8_t *record = shared->text.data + DICTIONARY + below(&rng, RECORDS - size + 1);
        const BWZ_CDict *cdict = shared->cdicts[below(&rng, 5) == 0];
        BWZ_CCtx *other = BWZ_createCCtx();
        const size_t got = BWZ_compress_usingCDict(cctx, frame, sizeof frame, record, size, cdict);
        is_right &=
            got == BWZ_compress_usingCDict(other, fresh, sizeof fresh, record, size, cdict) &&
            !BWZ_isError(got) && memcmp(frame, fresh, got) == 0;
        BWZ_freeCCtx(other);
        /* A failure must leave nothing behind either. */
        fresh[got - 12] ^= 1;
        if (round % 4 == 0)
            is_right &= BWZ_isError(
                BWZ_decompress_usingDDict(dctx, decoded, size, fresh, got, shared->ddict));
        is_right &=
            BWZ_decompress_usingDDict(dctx, decoded, size, frame, got, shared->ddict) == size &&
            memcmp(decoded, record, size) == 0;
    }
    BWZ_freeCCtx(cctx);
    BWZ_freeDCtx(dctx);
    return is_right ? argument : NULL;
}

TEST(one_dictionary_serves_many_threads_and_many_frames)
{
    struct shared shared = {.text =
                                make_content(&(struct rng){6}, CONTENT_TEXT, DICTIONARY + RECORDS)};
    shared.cdicts[0] = BWZ_createCDict(shared.text.data, DICTIONARY, 0);
    shared.cdicts[1] = BWZ_createCDict(shared.text.data, DICTIONARY, 1);
    shared.ddict = BWZ_createDDict(shared.text.data, DICTIONARY);
    pthread_t threads[3];
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        assert_ok(pthread_create(&threads[i], NULL, code_records, &shared));
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        void *result;
        assert_ok(pthread_join(threads[i], &result));
        assert_non_null(result);
    }
    BWZ_freeCDict(shared.cdicts[0]);
    BWZ_freeCDict(shared.cdicts[1]);
    BWZ_freeDDict(shared.ddict);
    bwz_buffer_free(&shared.text);
}

TEST(a_dictionary_of_any_size_helps_content_of_any_size)
{
    struct rng rng = {7};
    struct buffer text = make_content(&rng, CONTENT_NOISE, PRIMER_MAX + PIECE_LIMIT), decoded = {0};
    for (int round = 0; round < ROUNDS(30); round++) {
        const size_t known = round % 3 ? 1 + skewed(&rng, text.size - 1) : text.size,
                     size = MIN(known, round % 2 ? 2 * PIECE_LIMIT : 999);
        const struct span content = {text.data + known - size, size};
        BWZ_CCtx *cctx = make_encoder((struct settings){.window_log = round % 5 ? 0 : 20});
        BWZ_DCtx *dctx = make_decoder(0);
        assert_ok(BWZ_CCtx_loadDictionary(cctx, text.data, known));
        assert_ok(BWZ_DCtx_loadDictionary(dctx, text.data, known));
        struct buffer file =
            compress_flushing(cctx, content, round % 4 < 2 ? size : size / 3 + 1, NULL);
        assert_true(file.size < 200 + size / 16);
        assert_ok(decode_stream(dctx, buffer_span(&file), &decoded));
        assert_same(buffer_span(&decoded), content);
        BWZ_freeCCtx(cctx);
        BWZ_freeDCtx(dctx);
        bwz_buffer_free(&file);
    }
    bwz_buffer_free(&text);
    bwz_buffer_free(&decoded);
}

static void add_skippable(struct buffer *file, struct span bytes)
{
    uint8_t header[8];
    store32(store32(header, BWZ_MAGIC_SKIPPABLE_START + bytes.size % 16), (uint32_t)bytes.size);
    append(file, (struct span){header, sizeof header});
    append(file, bytes);
}

TEST(skippable_frames_are_passed_over_whatever_they_hold)
{
    struct rng rng = {8};
    struct buffer text = make_content(&rng, CONTENT_TEXT, 9000), decoded = {0};
    struct buffer frame = compress_with(buffer_span(&text), (struct settings){.block_size = 4096});
    BWZ_DCtx *dctx = make_decoder(0);
    for (int round = 0; round < ROUNDS(200); round++) {
        struct buffer file = {0}, content = {0};
        for (size_t count = 1 + below(&rng, 4); count > 0; count--) {
            const size_t kind = below(&rng, 4);
            if (kind == 0) {
                append(&file, buffer_span(&frame));
                append(&content, buffer_span(&text));
            } else {
                add_skippable(&file, kind == 1 ? buffer_span(&frame)
                                               : (struct span){text.data, skewed(&rng, 99)});
            }
        }
        assert_ok(decode_stream(dctx, buffer_span(&file), &decoded));
        assert_same(buffer_span(&decoded), buffer_span(&content));
        assert_ok(read_whole(buffer_span(&file), &decoded));
        assert_same(buffer_span(&decoded), buffer_span(&content));
        file.size--;
        assert_int_equal(decode_stream(dctx, buffer_span(&file), &decoded), BWZ_error_truncated);
        assert_int_equal(read_whole(buffer_span(&file), &decoded), BWZ_error_truncated);
        bwz_buffer_free(&file);
        bwz_buffer_free(&content);
    }
    BWZ_freeDCtx(dctx);
    bwz_buffer_free(&text);
    bwz_buffer_free(&frame);
    bwz_buffer_free(&decoded);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pieces_of_any_content_come_back_and_cost_little_framing),
        cmocka_unit_test(small_pieces_use_those_before_and_large_ones_are_sorted),
        cmocka_unit_test(a_cut_stream_gives_all_its_whole_pieces),
        cmocka_unit_test(history_starts_anew_and_memory_stays_small),
        cmocka_unit_test(one_dictionary_serves_many_threads_and_many_frames),
        cmocka_unit_test(a_dictionary_of_any_size_helps_content_of_any_size),
        cmocka_unit_test(skippable_frames_are_passed_over_whatever_they_hold),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
