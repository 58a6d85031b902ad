/* Seeded properties of the stream calls, over content, buffer sizes, flushes and threads. */
#include "support.h"

enum { MAX_STOPS = 6, MAX_BUFFER = 70000 };

/* A flush or the end of a frame. */
struct stop {
    size_t content_end;
    BWZ_EndDirective directive;
    size_t compressed_end;
};

struct plan {
    struct buffer content;
    struct settings settings;
    struct stop stops[MAX_STOPS];
    size_t stop_count;
};

static struct plan make_plan(struct rng *rng)
{
    struct plan plan = {.stop_count = 1 + below(rng, MAX_STOPS)};
    plan.settings.level = 1 + (int)below(rng, 9);
    plan.settings.block_size = BWZ_BLOCKSIZE_MIN + (int)skewed(rng, 200000);
    if (below(rng, 3) == 0)
        plan.settings.window_log = 10 + (int)below(rng, 12);
    size_t size = 0;
    for (size_t i = 0; i < plan.stop_count; i++) {
        /* Stops right at a block's end are the delicate ones. */
        size += below(rng, 4) ? skewed(rng, 150000) : (size_t)plan.settings.block_size;
        const bool ends = i + 1 == plan.stop_count || below(rng, 4) == 0;
        plan.stops[i] = (struct stop){size, ends ? BWZ_e_end : BWZ_e_flush, 0};
    }
    plan.content =
        (plan.settings.window_log ? make_versions : make_content)(rng, any_kind(rng), size);
    return plan;
}

static struct buffer encode(struct plan *plan, struct rng *rng, int workers)
{
    static uint8_t chunk[MAX_BUFFER];
    plan->settings.workers = workers;
    BWZ_CCtx *cctx = make_encoder(plan->settings);
    /* Whether a frame's first call ends it is left to chance, and that decides on this field. */
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_contentSizeFlag, 0));
    const size_t limit = 1 + skewed(rng, MAX_BUFFER - 1);
    struct buffer compressed = {0};
    BWZ_inBuffer in = {plan->content.data, 0, 0};
    for (struct stop *stop = plan->stops; stop < plan->stops + plan->stop_count; stop++) {
        for (bool directed = false, done = false; !done;) {
            in.size += below(rng, MIN(limit, stop->content_end - in.size) + 1);
            directed |= in.size == stop->content_end && below(rng, 2);
            BWZ_outBuffer out = {chunk, below(rng, limit + 1), 0};
            const size_t left =
                BWZ_compressStream2(cctx, &out, &in, directed ? stop->directive : BWZ_e_continue);
            assert_error(left, BWZ_OK);
            append(&compressed, (struct span){chunk, out.pos});
            done = directed && left == 0;
        }
        assert_int_equal(in.pos, stop->content_end);
        stop->compressed_end = compressed.size;
    }
    BWZ_freeCCtx(cctx);
    return compressed;
}

/* Uses only the usual loop, and expects all content at each stop. */
static void decode(const struct plan *plan, struct span compressed, struct rng *rng, int workers)
{
    BWZ_DCtx *dctx = make_decoder(workers);
    assert_ok(BWZ_DCtx_setParameter(dctx, BWZ_d_memoryTargetMiB, (int)below(rng, 3)));
    struct buffer decoded = make_content(rng, CONTENT_NOISE, plan->content.size);
    const size_t limit = 1 + skewed(rng, MAX_BUFFER);
    BWZ_inBuffer in = {compressed.data, 0, 0};
    BWZ_outBuffer out = {decoded.data, 0, 0};
    for (const struct stop *stop = plan->stops; stop < plan->stops + plan->stop_count; stop++) {
        size_t zero_results = 0;
        while (in.size < stop->compressed_end) {
            in.size += below(rng, MIN(limit, stop->compressed_end - in.size) + 1);
            while (in.pos < in.size) {
                out.size = out.pos + below(rng, MIN(limit, decoded.size - out.pos) + 1);
                const size_t result = BWZ_decompressStream(dctx, &out, &in);
                assert_error(result, BWZ_OK);
                zero_results += result == 0;
            }
        }
        assert_int_equal(out.pos, stop->content_end);
        assert_int_equal(zero_results, stop->directive == BWZ_e_end);
    }
    assert_same(buffer_span(&decoded), buffer_span(&plan->content));
    bwz_buffer_free(&decoded);
    BWZ_freeDCtx(dctx);
}

TEST(output_depends_on_content_parameters_and_flushes_alone)
{
    struct rng rng = {1};
    for (int round = 0; round < ROUNDS(220); round++) {
        struct plan plan = make_plan(&rng);
        struct buffer first = encode(&plan, &rng, 0), read = {0};
        struct buffer second = encode(&plan, &rng, 1 + (int)below(&rng, 4));
        assert_same(buffer_span(&second), buffer_span(&first));
        decode(&plan, buffer_span(&first), &rng, (int)below(&rng, 4));
        assert_ok(read_whole(buffer_span(&first), &read));
        assert_same(buffer_span(&read), buffer_span(&plan.content));
        bwz_buffer_free(&plan.content);
        bwz_buffer_free(&first);
        bwz_buffer_free(&second);
        bwz_buffer_free(&read);
    }
}

TEST(the_decoder_stops_at_the_end_of_a_frame)
{
    struct buffer content = make_content(&(struct rng){2}, CONTENT_TEXT, 50000);
    struct buffer frame =
        compress_with(buffer_span(&content), (struct settings){.block_size = 4096});
    const size_t frame_size = frame.size;
    append(&frame, buffer_span(&content));
    for (int workers = 0; workers <= 2; workers++) {
        BWZ_DCtx *dctx = make_decoder(workers);
        BWZ_inBuffer in = {frame.data, frame.size, 0};
        BWZ_outBuffer out = {content.data, content.size, 0};
        assert_ok(BWZ_decompressStream(dctx, &out, &in));
        assert_int_equal(in.pos, frame_size);
        assert_error(BWZ_decompressStream(dctx, &out, &in), BWZ_error_trailing_data);
        BWZ_freeDCtx(dctx);
    }
    bwz_buffer_free(&content);
    bwz_buffer_free(&frame);
}

TEST(a_stalled_consumer_stops_the_intake)
{
    struct buffer content = make_content(&(struct rng){3}, CONTENT_TEXT, 100 * 4096);
    const struct settings settings = {.block_size = 4096, .workers = 3};
    struct buffer frame = compress_with(buffer_span(&content), settings);
    BWZ_CCtx *cctx = make_encoder(settings);
    BWZ_DCtx *dctx = make_decoder(3);
    BWZ_inBuffer plain = {content.data, content.size, 0}, coded = {frame.data, frame.size, 0};
    for (int call = 0; call < 50; call++) {
        assert_error(BWZ_compressStream2(cctx, &(BWZ_outBuffer){0}, &plain, BWZ_e_continue),
                     BWZ_OK);
        assert_error(BWZ_decompressStream(dctx, &(BWZ_outBuffer){0}, &coded), BWZ_OK);
    }
    assert_in_range(plain.pos, 1, 4 * 4096);
    assert_in_range(coded.pos, 1, 4 * 4096);
    BWZ_freeCCtx(cctx);
    BWZ_freeDCtx(dctx);
    bwz_buffer_free(&content);
    bwz_buffer_free(&frame);
}

/* Mostly zeros, which are quick; a stamp now and then tells the pieces apart. */
static void stamp(uint8_t *piece, uint64_t number)
{
    store64(piece + 777, number % 500 == 0 ? ~number : 0);
}

TEST(a_stream_passes_4_gib)
{
    enum { PIECE = 512 << 10, PIECES = 8501 };
    static uint8_t piece[PIECE], decoded[PIECE];
    if (ROUNDS(1000) < 1000)
        skip();
    BWZ_CCtx *cctx = make_encoder((struct settings){.block_size = PIECE});
    struct buffer frame = make_content(&(struct rng){4}, CONTENT_ZEROS, MIB);
    BWZ_outBuffer out = {frame.data, frame.size, 0};
    for (uint64_t i = 0; i < PIECES; i++) {
        stamp(piece, i);
        assert_ok(BWZ_compressStream2(cctx, &out, &(BWZ_inBuffer){piece, PIECE, 0},
                                      i + 1 < PIECES ? BWZ_e_continue : BWZ_e_end));
    }
    struct span compressed = {frame.data, out.pos};

    BWZ_DCtx *dctx = make_decoder(0);
    BWZ_inBuffer in = {compressed.data, compressed.size, 0};
    for (uint64_t i = 0; i < PIECES; i++) {
        out = (BWZ_outBuffer){decoded, PIECE, 0};
        assert_int_equal(BWZ_decompressStream(dctx, &out, &in) == 0, i + 1 == PIECES);
        stamp(piece, i);
        assert_same((struct span){decoded, out.pos}, (struct span){piece, PIECE});
    }

    const BWZ_IO io = memory_io(&compressed);
    BWZ_Reader *reader;
    assert_ok(BWZ_Reader_open(&reader, &io, NULL));
    assert_int_equal(BWZ_Reader_size(reader), (uint64_t)PIECE * PIECES);
    assert_int_equal(BWZ_Reader_pread(reader, decoded, PIECE, (uint64_t)PIECE * (PIECES - 1)),
                     PIECE);
    assert_memory_equal(decoded, piece, PIECE);
    BWZ_Reader_close(reader);
    BWZ_freeCCtx(cctx);
    BWZ_freeDCtx(dctx);
    bwz_buffer_free(&frame);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(output_depends_on_content_parameters_and_flushes_alone),
        cmocka_unit_test(the_decoder_stops_at_the_end_of_a_frame),
        cmocka_unit_test(a_stalled_consumer_stops_the_intake),
        cmocka_unit_test(a_stream_passes_4_gib),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
