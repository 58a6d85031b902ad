/* Damaged, cut and forged input gets an error, and never a wrong byte. */
#include <stdio.h>

#include "base/bits.h"
#include "base/check.h"
#include "frame/ledger.h"
#include "support.h"

static BWZ_DCtx *decoders[2];
static struct buffer decoded;

static int set_up(void **state)
{
    (void)state;
    decoders[0] = make_decoder(0);
    decoders[1] = make_decoder(2);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    BWZ_freeDCtx(decoders[0]);
    BWZ_freeDCtx(decoders[1]);
    return 0;
}

/* Both ways of reading must fail. Returns the stream's error, and leaves its output in `decoded`.
 */
static bwz_status refuse(struct span bad, struct span content, size_t turn)
{
    /* The reader learns of a block of zeros from the index, and never looks at its header. */
    if (read_whole(bad, &decoded) == BWZ_OK) {
        assert_true(content.size > 0 && all_zero(content));
        assert_same(buffer_span(&decoded), content);
    }
    const bwz_status status = decode_stream(decoders[turn % 2], bad, &decoded);
    assert_int_not_equal(status, BWZ_OK);
    assert_true(decoded.size <= content.size);
    assert_same(buffer_span(&decoded), (struct span){content.data, decoded.size});
    return status;
}

/* It frees both. */
static void flip_and_cut_file(struct buffer file, struct buffer content)
{
    for (size_t bit = 0; bit < 8 * file.size; bit++) {
        file.data[bit / 8] ^= (uint8_t)(1U << bit % 8);
        refuse(buffer_span(&file), buffer_span(&content), bit);
        file.data[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
    for (size_t cut = 0; cut < file.size; cut++) {
        const struct span start = {file.data, cut};
        assert_int_equal(refuse(start, buffer_span(&content), cut), BWZ_error_truncated);
        assert_int_equal(read_whole(start, &decoded), BWZ_error_truncated);
    }
    bwz_buffer_free(&content);
    bwz_buffer_free(&file);
}

static void flip_and_cut(enum content_kind kind, size_t size, struct settings settings)
{
    struct buffer content = make_content(&(struct rng){size}, kind, size);
    flip_and_cut_file(compress_with(buffer_span(&content), settings), content);
}

static void flip_and_cut_pieces(enum content_kind kind, size_t size, size_t step)
{
    struct buffer content = make_content(&(struct rng){size}, kind, size);
    BWZ_CCtx *cctx = make_encoder((struct settings){.block_size = 4096});
    flip_and_cut_file(compress_flushing(cctx, buffer_span(&content), step, NULL), content);
    BWZ_freeCCtx(cctx);
}

TEST(every_flip_and_every_cut_is_reported)
{
    flip_and_cut_pieces(CONTENT_TEXT, 200, 70);
    flip_and_cut_pieces(CONTENT_NOISE, 20, 7);
    flip_and_cut_pieces(CONTENT_ONE_BYTE, 5000, 1500);
    flip_and_cut(CONTENT_TEXT, 0, (struct settings){0});
    flip_and_cut(CONTENT_NOISE, 100, (struct settings){0});
    flip_and_cut(CONTENT_ZEROS, 9000, (struct settings){.block_size = 4096});
    flip_and_cut(CONTENT_TEXT, 900, (struct settings){0});
    flip_and_cut(CONTENT_PERIODIC, 3000, (struct settings){.level = 9});
    flip_and_cut(CONTENT_TEXT, 300, (struct settings){.transform = BWZ_transform_st4});
    flip_and_cut(CONTENT_PERIODIC, 70000, (struct settings){.level = 1});
    flip_and_cut(CONTENT_RECORDS, 9000, (struct settings){0});
    flip_and_cut(CONTENT_PERIODIC, 9000, (struct settings){.block_size = 4096});
    flip_and_cut(CONTENT_PERIODIC, 40000, (struct settings){.block_size = 16384, .window_log = 16});
}

enum { BLOCKS = 5, BLOCK = 4096 };

/* Where each block's record starts, and where the last one ends. */
static void find_blocks(struct span file, size_t starts[BLOCKS + 1])
{
    struct frame_header header;
    assert_ok(bwz_header_parse(&header, file));
    starts[0] = header.encoded.size;
    for (size_t i = 0; i < BLOCKS; i++) {
        struct record record;
        assert_ok(bwz_record_parse(&record, (struct span){file.data + starts[i], ENCODED_MAX}, 0));
        starts[i + 1] = starts[i] + (size_t)record_size(&record);
    }
}

TEST(blocks_are_bound_to_their_place)
{
    struct buffer content = make_content(&(struct rng){1}, CONTENT_NOISE, BLOCKS * BLOCK),
                  bad = {0};
    struct buffer file =
        compress_with(buffer_span(&content), (struct settings){.block_size = BLOCK});
    size_t starts[BLOCKS + 1];
    find_blocks(buffer_span(&file), starts);
    const char *const orders[] = {"1234", "0134", "0123", "011234", "01324", "10234", "012344"};
    for (size_t i = 0; i < COUNT_OF(orders); i++) {
        bad.size = 0;
        append(&bad, (struct span){file.data, starts[0]});
        for (const char *digit = orders[i]; *digit; digit++) {
            const size_t *start = &starts[*digit - '0'];
            append(&bad, (struct span){file.data + start[0], start[1] - start[0]});
        }
        append(&bad, (struct span){file.data + starts[BLOCKS], file.size - starts[BLOCKS]});
        assert_int_equal(refuse(buffer_span(&bad), buffer_span(&content), i),
                         BWZ_error_block_misplaced);
    }

    /* All that came before a damaged block is delivered, with threads too. */
    file.data[starts[3] + 100] ^= 1;
    for (size_t turn = 0; turn < 2; turn++) {
        assert_int_equal(refuse(buffer_span(&file), buffer_span(&content), turn),
                         BWZ_error_checksum_wrong);
        assert_int_equal(decoded.size, 3 * BLOCK);
    }
    bwz_buffer_free(&content);
    bwz_buffer_free(&file);
    bwz_buffer_free(&bad);
}

static void expect_both(struct buffer file, bwz_status expected)
{
    assert_int_equal(read_whole(buffer_span(&file), &decoded), expected);
    assert_int_equal(decode_stream(decoders[0], buffer_span(&file), &decoded), expected);
    bwz_buffer_free(&file);
}

TEST(unknown_ids_ask_for_a_newer_bwz)
{
    for (size_t field = 0; field < 3; field++) {
        uint8_t payload[20] = {0};
        payload[field] = 200;
        expect_both(forge((struct block_info){BLOCK_CODED, 100, sizeof payload, 0, 0},
                          (struct span){payload, sizeof payload}),
                    BWZ_NEEDS_NEWER);
    }
    const struct span nothing = {(const uint8_t *)"", 0};
    expect_both(forge((struct block_info){.kind = (enum block_kind)9}, nothing), BWZ_NEEDS_NEWER);

    const struct block_info zeros = {.kind = BLOCK_ZEROS, .content_size = 5};
    struct buffer file = forge(zeros, nothing);
    file.data[4] = 2;
    expect_both(file, BWZ_error_version_unsupported);
    file = forge(zeros, nothing);
    file.data[4] |= 0x40;
    expect_both(file, BWZ_NEEDS_NEWER);
    /* A flag that is known is under the checks. */
    file = forge(zeros, nothing);
    file.data[4] |= 0x80;
    assert_int_equal(read_whole(buffer_span(&file), &decoded), BWZ_error_checksum_wrong);
    assert_int_equal(decode_stream(decoders[0], buffer_span(&file), &decoded), BWZ_CORRUPT);
    bwz_buffer_free(&file);
    file = forge(zeros, nothing);
    append(&file, (struct span){(const uint8_t *)"tail", 4});
    expect_both(file, BWZ_error_trailing_data);
}

/* Peak address space, in KiB. */
static long peak_size(void)
{
    char line[100];
    long size = 0;
    FILE *status = fopen("/proc/self/status", "re");
    while (status && fgets(line, sizeof line, status))
        if (strncmp(line, "VmPeak:", 7) == 0)
            size = strtol(line + 7, NULL, 10);
    assert_true(status && fclose(status) == 0);
    return size;
}

static void expect_refusal(struct buffer file)
{
    struct span bytes = buffer_span(&file);
    const BWZ_IO io = memory_io(&bytes);
    BWZ_Reader *reader;
    uint8_t byte;
    if (!BWZ_isError(BWZ_Reader_open(&reader, &io, NULL)))
        assert_true(BWZ_isError(BWZ_Reader_pread(reader, &byte, 1, 0)));
    BWZ_Reader_close(reader);
    assert_int_not_equal(decode_stream(decoders[0], bytes, &decoded), BWZ_OK);
    bwz_buffer_free(&file);
}

/* A payload's start, for one cursor, one symbol and the given number of pages. */
static struct span absurd_payload(uint8_t bytes[64], uint64_t size, uint32_t page_count)
{
    struct bit_writer writer = {.next = (uint8_t *)memset(bytes, 0, 64) + 3};
    put_bits(&writer, 30, 5);
    put_bits(&writer, 1, bit_length(size));
    put_bits(&writer, 3, 32);
    put_gamma(&writer, page_count - 1);
    return (struct span){bytes, 40};
}

TEST(absurd_sizes_and_counts_are_refused_without_the_memory)
{
    const long before = peak_size();
    const uint64_t limit = BWZ_BLOCKSIZE_LIMIT_DEFAULT;
    const uint64_t sizes[] = {limit, limit + 1, (uint64_t)1 << 40, INT64_MAX};
    uint8_t bytes[64];
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        const uint64_t size = sizes[i];
        const struct span payload = absurd_payload(bytes, limit, i % 2 ? 30 : 1 << 30);
        expect_refusal(forge((struct block_info){BLOCK_STORED, size, size, 0, 0}, payload));
        expect_refusal(forge((struct block_info){BLOCK_CODED, size, size - 1, 0, 0}, payload));
        expect_refusal(forge((struct block_info){BLOCK_CODED, size, payload.size, 0, 0}, payload));
        if (size > BWZ_BLOCKSIZE_MAX)
            expect_refusal(forge((struct block_info){.kind = BLOCK_ZEROS, .content_size = size},
                                 (struct span){bytes, 0}));

        /* An end whose index lies far before the file's start. */
        struct frame_header header = {.has_content_size = true, .content_size = size};
        bwz_header_encode(&header);
        struct trailer end = {.type = TRAILER_END_INDEXED,
                              .end = {header.encoded.size, size, 0, size}};
        bwz_trailer_encode(&end, bwz_end_seed(&header, end.type, 0));
        struct buffer file = {0};
        append(&file, encoded_span(&header.encoded));
        append(&file, encoded_span(&end.encoded));
        expect_refusal(file);
    }
    assert_in_range(peak_size() - before, 0, 64 * KIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(absurd_sizes_and_counts_are_refused_without_the_memory),
        cmocka_unit_test(every_flip_and_every_cut_is_reported),
        cmocka_unit_test(blocks_are_bound_to_their_place),
        cmocka_unit_test(unknown_ids_ask_for_a_newer_bwz),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
