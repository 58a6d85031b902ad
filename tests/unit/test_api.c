/* The one-shot calls, and the contracts of contexts and parameters. */
#include "support.h"

static size_t round_trip(struct span content, struct settings settings)
{
    struct buffer compressed = compress_with(content, settings), decoded = {0};
    assert_int_equal(BWZ_getFrameContentSize(compressed.data, compressed.size), content.size);
    assert_ok(bwz_buffer_reserve(&decoded, content.size));
    decoded.size = BWZ_decompress(decoded.data, content.size, compressed.data, compressed.size);
    assert_same(buffer_span(&decoded), content);
    const size_t size = compressed.size;
    bwz_buffer_free(&compressed);
    bwz_buffer_free(&decoded);
    return size;
}

static size_t size_of(enum content_kind kind, size_t size, struct settings settings)
{
    struct buffer content = make_content(&(struct rng){size}, kind, size);
    const size_t compressed = round_trip(buffer_span(&content), settings);
    bwz_buffer_free(&content);
    return compressed;
}

TEST(every_length_to_300_costs_at_most_40_bytes)
{
    for (size_t size = 0; size <= 300; size++)
        for (int kind = 0; kind < CONTENT_KINDS; kind++)
            assert_in_range(
                size_of((enum content_kind)kind, size, (struct settings){.level = kind % 9 + 1}), 1,
                size + 40);
}

TEST(sizes_around_blocks_and_pages_round_trip)
{
    for (size_t step = 0; step < 3; step++) {
        for (size_t blocks = 1; blocks <= 2; blocks++)
            size_of(CONTENT_TEXT, blocks * 4096 - 1 + step, (struct settings){.block_size = 4096});
        size_of(CONTENT_TEXT, BWZ_levelBlockSize(1) - 1 + step, (struct settings){.level = 1});
    }
    /* A block gets a second page at a number of runs, which these sizes cross. */
    for (size_t size = 60000; size < 400000; size += 340000 / ROUNDS(60))
        for (int level = 1; level <= 6; level += 5)
            assert_true(size_of(CONTENT_FEW_SYMBOLS, size, (struct settings){.level = level}) <
                        size);
}

TEST(noise_fits_the_bound_and_hardly_grows)
{
    const size_t sizes[] = {0, 1, 4097, 100000, 5000 * 4096};
    for (size_t i = 0; i < (size_t)MIN(ROUNDS(20), 5); i++)
        assert_true(size_of(CONTENT_NOISE, sizes[i], (struct settings){.block_size = 4096}) <=
                    BWZ_compressBound(sizes[i]));
    assert_true(size_of(CONTENT_NOISE, 5 * MIB, (struct settings){.level = 1}) <
                5 * MIB + 5 * MIB / 10000);
    assert_true(BWZ_isError(BWZ_compressBound(SIZE_MAX - 1000)));
}

TEST(the_bound_holds_for_blocks_that_are_cut_by_content)
{
    struct buffer noise = make_content(&(struct rng){1}, CONTENT_NOISE, 600000), frame = {0};
    assert_ok(bwz_buffer_reserve(&frame, BWZ_compressBound(noise.size)));
    BWZ_CCtx *cctx = BWZ_createCCtx();
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_rsyncable, 1));
    for (int log = 10; log < 20; log++) {
        assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_windowLog, log));
        for (size_t size = noise.size; size > 0; size /= 3)
            assert_false(BWZ_isError(
                BWZ_compress2(cctx, frame.data, BWZ_compressBound(size), noise.data, size)));
    }
    BWZ_freeCCtx(cctx);
    bwz_buffer_free(&noise);
    bwz_buffer_free(&frame);
}

TEST(repetitive_data_is_small)
{
    const struct settings settings = {0};
    assert_in_range(size_of(CONTENT_ZEROS, 3 * MIB, settings), 1, 40);
    assert_in_range(size_of(CONTENT_ONE_BYTE, 3 * MIB, settings), 1, 1000);
    assert_in_range(size_of(CONTENT_PERIODIC, 3 * MIB, settings), 1, 1000);
    assert_in_range(size_of(CONTENT_FIBONACCI, MIB, settings), 1, 1000);
}

TEST(repeated_noise_is_not_taken_for_noise)
{
    const size_t cases[][2] = {{256 * KIB, 2}, {257, 4000}, {MIB, ROUNDS(30)}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer piece = make_content(&(struct rng){i}, CONTENT_NOISE, cases[i][0]), all = {0};
        for (size_t copy = 0; copy < cases[i][1]; copy++)
            append(&all, buffer_span(&piece));
        assert_true(round_trip(buffer_span(&all), (struct settings){0}) <
                    piece.size * 21 / 20 + 3000);
        bwz_buffer_free(&piece);
        bwz_buffer_free(&all);
    }
}

TEST(a_short_destination_is_an_error_and_the_context_recovers)
{
    struct buffer content = make_content(&(struct rng){1}, CONTENT_TEXT, 9000);
    uint8_t compressed[9000], decoded[9000];
    BWZ_CCtx *cctx = make_encoder((struct settings){.block_size = 4096, .workers = 2});
    BWZ_DCtx *dctx = make_decoder(2);
    const size_t size = BWZ_compress2(cctx, compressed, sizeof compressed, content.data, 9000);
    assert_error(BWZ_compress2(cctx, compressed, size - 1, content.data, 9000),
                 BWZ_error_dstSize_tooSmall);
    assert_int_equal(BWZ_compress2(cctx, compressed, size, content.data, 9000), size);
    assert_error(BWZ_decompressDCtx(dctx, decoded, 8999, compressed, size),
                 BWZ_error_dstSize_tooSmall);
    assert_error(BWZ_decompressDCtx(dctx, decoded, 9000, compressed, size - 1),
                 BWZ_error_truncated);
    assert_int_equal(BWZ_decompressDCtx(dctx, decoded, 9000, compressed, size), 9000);

    /* compressCCtx ignores the context's small blocks, and leaves them set. */
    assert_int_equal(BWZ_compressCCtx(cctx, compressed, sizeof compressed, content.data, 9000, 6),
                     BWZ_compress(decoded, sizeof decoded, content.data, 9000, 0));
    assert_int_equal(BWZ_compress2(cctx, compressed, size, content.data, 9000), size);
    BWZ_freeCCtx(cctx);
    BWZ_freeDCtx(dctx);
    bwz_buffer_free(&content);
}

TEST(null_buffers_of_no_size_are_allowed)
{
    uint8_t frame[64];
    const size_t size = BWZ_compress(frame, sizeof frame, NULL, 0, 1);
    assert_int_equal(BWZ_decompress(NULL, 0, frame, size), 0);
    assert_int_equal(BWZ_decompress(NULL, 0, NULL, 0), 0);
    assert_error(BWZ_compress(NULL, 0, NULL, 0, 1), BWZ_error_dstSize_tooSmall);
    assert_error(BWZ_compress(frame, sizeof frame, NULL, 1, 1), BWZ_error_srcBuffer_wrong);
    assert_true(BWZ_getFrameContentSize(frame, 3) == BWZ_CONTENTSIZE_ERROR);
    assert_int_equal(BWZ_freeCCtx(NULL) + BWZ_freeDCtx(NULL), 0);
}

TEST(parameters_are_checked_and_fixed_within_a_frame)
{
    BWZ_CCtx *cctx = BWZ_createCCtx();
    assert_error(BWZ_CCtx_setParameter(cctx, BWZ_c_blockSize, 4095),
                 BWZ_error_parameter_outOfBound);
    assert_error(BWZ_CCtx_setParameter(cctx, BWZ_c_nbWorkers, -1), BWZ_error_parameter_outOfBound);
    assert_error(BWZ_CCtx_setParameter(cctx, BWZ_c_transform, 99), BWZ_error_parameter_outOfBound);
    assert_error(BWZ_CCtx_setParameter(cctx, (BWZ_cParameter)7, 0),
                 BWZ_error_parameter_unsupported);
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_checksumFlag, 1));
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_compressionLevel, 19));

    uint8_t frame[100];
    BWZ_outBuffer out = {frame, sizeof frame, 0};
    assert_ok(BWZ_compressStream2(cctx, &out, &(BWZ_inBuffer){"ab", 2, 0}, BWZ_e_continue));
    assert_error(BWZ_CCtx_setParameter(cctx, BWZ_c_blockSize, 4096), BWZ_error_stage_wrong);
    assert_error(BWZ_CCtx_setPledgedSrcSize(cctx, 2), BWZ_error_stage_wrong);
    assert_error(BWZ_CCtx_reset(cctx, BWZ_reset_parameters), BWZ_error_stage_wrong);
    assert_error(BWZ_compressStream2(cctx, &out, &(BWZ_inBuffer){"ab", 2, 3}, BWZ_e_end),
                 BWZ_error_srcBuffer_wrong);
    assert_ok(BWZ_compressStream2(cctx, &out, &(BWZ_inBuffer){0}, BWZ_e_end));
    assert_true(BWZ_getFrameContentSize(frame, out.pos) == BWZ_CONTENTSIZE_UNKNOWN);
    assert_ok(BWZ_CCtx_reset(cctx, BWZ_reset_parameters));
    BWZ_freeCCtx(cctx);
}

TEST(a_pledge_must_be_kept_and_lasts_one_frame)
{
    BWZ_CCtx *cctx = BWZ_createCCtx();
    uint8_t frame[100];
    for (size_t size = 1; size <= 3; size++) {
        BWZ_outBuffer out = {frame, sizeof frame, 0};
        BWZ_CCtx_reset(cctx, BWZ_reset_session_only);
        assert_ok(BWZ_CCtx_setPledgedSrcSize(cctx, 2));
        assert_error(BWZ_compressStream2(cctx, &out, &(BWZ_inBuffer){"abc", size, 0}, BWZ_e_end),
                     size == 2 ? BWZ_OK : BWZ_error_srcSize_wrong);
        assert_error(BWZ_compressStream2(cctx, &out, &(BWZ_inBuffer){"abc", 3, 0}, BWZ_e_end),
                     size == 2 ? BWZ_OK : BWZ_error_srcSize_wrong);
    }
    BWZ_freeCCtx(cctx);
}

TEST(input_that_comes_while_a_frame_of_known_size_ends_starts_another)
{
    BWZ_CCtx *cctx = BWZ_createCCtx();
    uint8_t frames[200], decoded[6];
    BWZ_outBuffer out = {frames, 3, 0};
    BWZ_inBuffer in = {"abcdef", 2, 0};
    assert_in_range(BWZ_compressStream2(cctx, &out, &in, BWZ_e_end), 1, sizeof frames);
    out.size = sizeof frames;
    in.size = 6;
    assert_ok(BWZ_compressStream2(cctx, &out, &in, BWZ_e_end));
    const size_t first = BWZ_findFrameCompressedSize(frames, out.pos);
    assert_int_equal(BWZ_getFrameContentSize(frames, first), 2);
    assert_int_equal(BWZ_getFrameContentSize(frames + first, out.pos - first), 4);
    assert_int_equal(BWZ_decompress(decoded, 6, frames, out.pos), 6);
    assert_memory_equal(decoded, "abcdef", 6);
    for (size_t size = 0; size < first; size++)
        assert_error(BWZ_findFrameCompressedSize(frames, size), BWZ_error_truncated);
    BWZ_freeCCtx(cctx);
}

TEST(the_decoder_limits_the_block_size)
{
    struct buffer content = make_content(&(struct rng){1}, CONTENT_TEXT, 9000), decoded = {0};
    struct buffer compressed = compress_with(buffer_span(&content), (struct settings){0});
    BWZ_DCtx *dctx = make_decoder(0);
    assert_ok(BWZ_DCtx_setParameter(dctx, BWZ_d_blockSizeMax, 8999));
    assert_int_equal(decode_stream(dctx, buffer_span(&compressed), &decoded),
                     BWZ_error_frameParameter_windowTooLarge);
    assert_ok(BWZ_DCtx_reset(dctx, BWZ_reset_session_and_parameters));
    assert_ok(decode_stream(dctx, buffer_span(&compressed), &decoded));
    BWZ_freeDCtx(dctx);
    bwz_buffer_free(&content);
    bwz_buffer_free(&compressed);
    bwz_buffer_free(&decoded);
}

TEST(versions_levels_and_error_names_agree)
{
    assert_int_equal(BWZ_versionNumber(), BWZ_VERSION_NUMBER);
    assert_string_equal(BWZ_versionString(), PROJECT_VERSION);
    assert_int_equal(BWZ_minCLevel() * 100 + BWZ_defaultCLevel() * 10 + BWZ_maxCLevel(), 169);
    assert_string_equal(BWZ_getErrorName(1234), "no error");
    assert_non_null(strstr(BWZ_getErrorName(BWZ_decompress(NULL, 0, "hello", 5)), "not in bwz"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_length_to_300_costs_at_most_40_bytes),
        cmocka_unit_test(sizes_around_blocks_and_pages_round_trip),
        cmocka_unit_test(noise_fits_the_bound_and_hardly_grows),
        cmocka_unit_test(the_bound_holds_for_blocks_that_are_cut_by_content),
        cmocka_unit_test(repetitive_data_is_small),
        cmocka_unit_test(repeated_noise_is_not_taken_for_noise),
        cmocka_unit_test(a_short_destination_is_an_error_and_the_context_recovers),
        cmocka_unit_test(null_buffers_of_no_size_are_allowed),
        cmocka_unit_test(parameters_are_checked_and_fixed_within_a_frame),
        cmocka_unit_test(a_pledge_must_be_kept_and_lasts_one_frame),
        cmocka_unit_test(input_that_comes_while_a_frame_of_known_size_ends_starts_another),
        cmocka_unit_test(the_decoder_limits_the_block_size),
        cmocka_unit_test(versions_levels_and_error_names_agree),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
