/* Long matching and prefixes: what they save, their limits, and forged copies. */
#include "base/check.h"
#include "block/copies/segment.h"
#include "frame/ledger.h"
#include "support.h"

enum { VERSION = 200000, SMALL_BLOCK = 16384 };

/* Noise, and then the same with an edit every 5,000 bytes. */
static struct buffer two_versions(void)
{
    struct buffer content = make_content(&(struct rng){1}, CONTENT_NOISE, 2 * VERSION);
    memcpy(content.data + VERSION, content.data, VERSION);
    for (size_t at = VERSION; at < content.size; at += 5000)
        content.data[at] ^= 1;
    return content;
}

static size_t size_with(struct span content, struct settings settings)
{
    struct buffer file = compress_with(content, settings), decoded = {0};
    assert_ok(read_whole(buffer_span(&file), &decoded));
    assert_same(buffer_span(&decoded), content);
    const size_t size = file.size;
    bwz_buffer_free(&file);
    bwz_buffer_free(&decoded);
    return size;
}

TEST(a_repeat_is_found_within_the_window_and_for_new_decoders)
{
    struct buffer content = two_versions();
    const struct span bytes = buffer_span(&content);
    assert_in_range(size_with(bytes, (struct settings){1, SMALL_BLOCK, .window_log = 18}), VERSION,
                    VERSION + 4000);
    assert_true(size_with(bytes, (struct settings){1, SMALL_BLOCK, .window_log = 17}) >
                2 * VERSION);
    assert_true(size_with(bytes, (struct settings){1, SMALL_BLOCK, .compat = BWZ_COMPAT_1_1,
                                                   .window_log = 18}) > 2 * VERSION);
    /* The bound holds for noise in the smallest blocks. */
    for (size_t size = 0; size < VERSION; size += size * 2 + 1)
        size_with((struct span){content.data, size},
                  (struct settings){1, BWZ_BLOCKSIZE_MIN, .window_log = 14});
    bwz_buffer_free(&content);
}

static size_t reads_seen;

static int64_t count_read(void *opaque, void *dst, size_t size, uint64_t offset)
{
    reads_seen++;
    return memory_io(opaque).read(opaque, dst, size, offset);
}

TEST(a_read_decodes_only_its_blocks_and_each_once_whatever_the_cache)
{
    struct buffer content = two_versions();
    /* The second version takes turns between distant blocks of the first. */
    for (size_t i = 0; i < VERSION / 1000; i++)
        memcpy(content.data + VERSION + i * 1000, content.data + i * 37 % (VERSION / 1000) * 1000,
               1000);
    struct buffer file =
        compress_with(buffer_span(&content), (struct settings){1, SMALL_BLOCK, .window_log = 20});
    struct span bytes = buffer_span(&file);
    BWZ_IO io = memory_io(&bytes);
    io.read = count_read;
    BWZ_Cache *cache = BWZ_createCache(0, 0);
    BWZ_Reader *reader;
    assert_ok(BWZ_Reader_open(&reader, &io, &(BWZ_ReaderOptions){.cache = cache}));
    static uint8_t got[2 * VERSION];
    reads_seen = 0;
    assert_int_equal(BWZ_Reader_pread(reader, got, 100, VERSION + 100500), 100);
    assert_int_equal(reads_seen, 2); /* the copies, and one block of text */
    assert_int_equal(BWZ_Reader_pread(reader, got, sizeof got, 0), sizeof got);
    assert_same((struct span){got, sizeof got}, buffer_span(&content));
    assert_true(reads_seen <= 2 * BWZ_Reader_info(reader).blockCount + 2);
    BWZ_Reader_close(reader);
    assert_int_equal(BWZ_Cache_used(cache), 0);
    BWZ_freeCache(cache);
    bwz_buffer_free(&content);
    bwz_buffer_free(&file);
}

TEST(a_stream_refuses_a_window_above_its_limit)
{
    struct buffer content = two_versions(), file = {0}, decoded = {0};
    BWZ_CCtx *cctx = make_encoder((struct settings){.window_log = 28});
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_contentSizeFlag, 0));
    assert_ok(bwz_buffer_reserve(&file, content.size));
    file.size = BWZ_compress2(cctx, file.data, file.capacity, content.data, content.size);
    BWZ_DCtx *dctx = make_decoder(0);
    assert_int_equal(decode_stream(dctx, buffer_span(&file), &decoded),
                     BWZ_error_frameParameter_windowTooLarge);
    const unsigned long long memory = BWZ_DCtx_windowMemory(dctx);
    assert_true(memory > 1 << 28);
    assert_int_equal(BWZ_decompressDCtx(dctx, content.data, content.size, file.data, file.size),
                     content.size);
    assert_ok(BWZ_DCtx_setParameter(dctx, BWZ_d_blockSizeMax, (int)BWZ_largestBlockWithin(memory)));
    assert_ok(decode_stream(dctx, buffer_span(&file), &decoded));
    assert_ok(BWZ_DCtx_setParameter(dctx, BWZ_d_windowLogMax, 28));
    assert_ok(decode_stream(dctx, buffer_span(&file), &decoded));
    assert_true(BWZ_sizeof_DCtx(dctx) < 8 * MIB);
    BWZ_freeCCtx(cctx);
    BWZ_freeDCtx(dctx);
    bwz_buffer_free(&content);
    bwz_buffer_free(&file);
    bwz_buffer_free(&decoded);
}

TEST(a_prefix_serves_one_frame_and_must_be_the_same)
{
    struct buffer content = two_versions(), decoded = {0};
    const uint8_t *old = content.data, *new = content.data + VERSION;
    static uint8_t patch[2 * VERSION];
    BWZ_CCtx *cctx = make_encoder((struct settings){.workers = 2});
    BWZ_DCtx *dctx = make_decoder(2);
    assert_ok(BWZ_CCtx_refPrefix(cctx, old, VERSION));
    const struct span frame = {patch, BWZ_compress2(cctx, patch, VERSION, new, VERSION)};
    assert_in_range(frame.size, 40, 300);
    assert_true(BWZ_compress2(cctx, patch + 300, sizeof patch - 300, new, VERSION) > VERSION);
    for (size_t size = VERSION - 1; size <= VERSION + 1; size++) {
        assert_ok(BWZ_DCtx_reset(dctx, BWZ_reset_session_only));
        assert_ok(BWZ_DCtx_refPrefix(dctx, old, size));
        assert_int_equal(decode_stream(dctx, frame, &decoded),
                         size == VERSION ? BWZ_OK : BWZ_error_dictionary_wrong);
        assert_same(buffer_span(&decoded), (struct span){new, size == VERSION ? VERSION : 0});
        assert_int_equal(decode_stream(dctx, frame, &decoded), BWZ_error_dictionary_wrong);
    }
    assert_int_equal(read_whole(frame, &decoded), BWZ_error_dictionary_wrong);
    BWZ_freeCCtx(cctx);
    BWZ_freeDCtx(dctx);
    bwz_buffer_free(&content);
    bwz_buffer_free(&decoded);
}

/* ---- Forged copies ---- */

static void add_record(struct buffer *file, struct ledger *ledger, struct record record,
                       struct span payload)
{
    assert_ok(bwz_ledger_compose_block(ledger, &record));
    bwz_ledger_note(ledger, &record);
    append(file, encoded_span(&record.encoded));
    append(file, payload);
}

struct forgery {
    struct copy copy;
    uint64_t content_size, reach;
    bwz_status expected;
};

/* Two segments with the text "abcdefgh" each, in a window of 4. The second has the copy. */
static struct buffer forge_segments(const struct forgery *forgery)
{
    const struct span text = {(const uint8_t *)"abcdefgh", 8};
    struct frame_header header = {.window = 4, .block_size = 8};
    bwz_header_encode(&header);
    struct ledger ledger = {0};
    bwz_ledger_start(&ledger, &header);
    struct buffer file = {0};
    struct worker worker = {0};
    append(&file, encoded_span(&header.encoded));
    for (uint64_t offset = 0; offset <= text.size; offset += text.size) {
        struct buffer list = {0};
        struct record copies = {.block = {.content_size = 8, .content_check = check_of(text, 0)}},
                      own = {.purpose = FOR_TEXT};
        if (offset > 0) {
            assert_ok(bwz_copies_add(&list, &forgery->copy, &(int64_t){(int64_t)offset}));
            copies.block.content_size = forgery->content_size;
            copies.block.content_check =
                check_of((struct span){(const uint8_t *)"abefgcdefgh", 11}, 0);
        }
        const struct segment_head head = {offset, text.size, .reach = offset ? forgery->reach : 0};
        assert_ok(bwz_copies_encode(&list, &head, &copies.block, &worker));
        add_record(&file, &ledger, copies, buffer_span(&list));
        bwz_block_store(text, &own.block);
        add_record(&file, &ledger, own, text);
        bwz_buffer_free(&list);
    }
    struct record index;
    const struct span entries = bwz_ledger_compose_index(&ledger, &index);
    append(&file, encoded_span(&index.encoded));
    append(&file, entries);
    bwz_ledger_note(&ledger, &index);
    struct trailer end;
    bwz_ledger_compose_end(&ledger, &end);
    append(&file, encoded_span(&end.encoded));
    bwz_buffer_free(&ledger.entries);
    bwz_worker_free(&worker);
    return file;
}

TEST(forged_copies_are_refused)
{
    static const struct forgery forgeries[] = {
        {{2, 3, 4}, 11, 4, BWZ_OK},
        {{2, 3, 12}, 11, 0, BWZ_OK},
        {{2, 3, 5}, 11, 4, BWZ_error_checksum_wrong},
        {{2, 3, 4}, 11, 3, BWZ_CORRUPT},  /* beyond the reach */
        {{2, 3, 3}, 11, 5, BWZ_CORRUPT},  /* beyond the window */
        {{2, 3, 0}, 11, 9, BWZ_CORRUPT},  /* a reach before the frame */
        {{2, 3, -3}, 11, 4, BWZ_CORRUPT}, /* there is no dictionary */
        {{2, 3, 14}, 11, 4, BWZ_CORRUPT}, /* past the text's end */
        {{9, 3, 4}, 11, 4, BWZ_CORRUPT},
        {{2, 0, 4}, 8, 4, BWZ_CORRUPT},
        {{2, 3, 4}, 12, 4, BWZ_CORRUPT},
        {{2, 3, 4}, 1 << 30, 4, BWZ_CORRUPT},
        {{2, (1 << 30) - 8, 4}, 1 << 30, 4, BWZ_CORRUPT},
        {{2, (uint64_t)1 << 40, 4}, ((uint64_t)1 << 40) + 8, 4, BWZ_CORRUPT},
        {{2, 3, INT64_MAX / 2}, 11, 4, BWZ_CORRUPT},
        {{2, 3, INT64_MIN / 4}, 11, 4, BWZ_CORRUPT},
    };
    BWZ_DCtx *dctx = make_decoder(0);
    struct buffer decoded = {0};
    for (const struct forgery *forgery = forgeries; forgery < forgeries + COUNT_OF(forgeries);
         forgery++) {
        struct buffer file = forge_segments(forgery);
        assert_int_equal(decode_stream(dctx, buffer_span(&file), &decoded), forgery->expected);
        assert_int_equal(decoded.size, forgery->expected == BWZ_OK ? 19 : 8);
        assert_true(BWZ_sizeof_DCtx(dctx) < MIB);
        bwz_buffer_free(&file);
    }
    BWZ_freeDCtx(dctx);
    bwz_buffer_free(&decoded);
}

TEST(a_segment_ends_at_its_limits)
{
    if (ROUNDS(1000) < 1000)
        skip();
    enum { LOAD = 1 << 20, LOADS = 1300 };
    static uint8_t frame[8 * LOAD], decoded[LOAD];
    /* First one long copy after another, and then the shortest ones. */
    for (size_t stretch = LOAD / 2; stretch >= 512; stretch /= 1024) {
        struct buffer load = make_content(&(struct rng){1}, CONTENT_NOISE, LOAD), old = {0};
        append(&old, buffer_span(&load));
        for (size_t at = 0; at < LOAD; at += stretch)
            load.data[at] ^= 1;
        const size_t loads = stretch > 512 ? LOADS : 200;
        BWZ_CCtx *cctx = make_encoder((struct settings){.level = 2});
        BWZ_DCtx *dctx = make_decoder(0);
        assert_ok(BWZ_CCtx_refPrefix(cctx, old.data, old.size));
        assert_ok(BWZ_DCtx_refPrefix(dctx, old.data, old.size));
        BWZ_outBuffer out = {frame, sizeof frame, 0};
        for (size_t i = 1; i <= loads; i++)
            assert_ok(BWZ_compressStream2(cctx, &out, &(BWZ_inBuffer){load.data, LOAD, 0},
                                          i < loads ? BWZ_e_continue : BWZ_e_end));
        BWZ_inBuffer in = {frame, out.pos, 0};
        for (size_t i = 1; i <= loads; i++) {
            out = (BWZ_outBuffer){decoded, LOAD, 0};
            assert_int_equal(BWZ_decompressStream(dctx, &out, &in) == 0, i == loads);
            assert_same((struct span){decoded, out.pos}, buffer_span(&load));
        }
        BWZ_freeCCtx(cctx);
        BWZ_freeDCtx(dctx);
        bwz_buffer_free(&load);
        bwz_buffer_free(&old);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_repeat_is_found_within_the_window_and_for_new_decoders),
        cmocka_unit_test(a_read_decodes_only_its_blocks_and_each_once_whatever_the_cache),
        cmocka_unit_test(a_stream_refuses_a_window_above_its_limit),
        cmocka_unit_test(a_prefix_serves_one_frame_and_must_be_the_same),
        cmocka_unit_test(forged_copies_are_refused),
        cmocka_unit_test(a_segment_ends_at_its_limits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
