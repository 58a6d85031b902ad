/* Recovery from flips, cuts and lost stretches, with .bwz files inside the content as bait. */
#include <bwz/recover.h>
#include <errno.h>

#include "disk.h"

struct outcome {
    struct buffer content;
    struct buffer is_lost; /* a byte for each of the content's */
    size_t lost;
    bool has_unknown;
};

static int take(void *opaque, const BWZ_Salvage *salvage)
{
    struct outcome *outcome = opaque;
    const uint8_t is_lost = salvage->kind == BWZ_salvage_lost;
    outcome->has_unknown |= salvage->kind == BWZ_salvage_unknown;
    outcome->lost += is_lost ? (size_t)salvage->size : 0;
    for (size_t i = 0; i < salvage->size; i++) {
        append(&outcome->content,
               (struct span){
                   salvage->bytes ? (const uint8_t *)salvage->bytes + i : (const uint8_t *)"", 1});
        append(&outcome->is_lost, (struct span){&is_lost, 1});
    }
    return 0;
}

/* Every byte that is not reported lost must be right, and at its offset. */
static struct outcome recover_from(const BWZ_IO *io, struct span content)
{
    struct outcome outcome = {0};
    const size_t result = BWZ_recover(io, NULL, take, &outcome);
    outcome.has_unknown |= BWZ_getErrorCode(result) == BWZ_error_prefix_unknown;
    assert_true(result == 0 || outcome.has_unknown);
    if (outcome.content.size > content.size ||
        (outcome.content.size < content.size && !outcome.has_unknown))
        fail_msg("%zu bytes instead of %zu", outcome.content.size, content.size);
    for (size_t i = 0; i < outcome.content.size; i++)
        if (!outcome.is_lost.data[i] && outcome.content.data[i] != content.data[i])
            fail_msg("byte %zu is wrong", i);
    outcome.lost += content.size - outcome.content.size;
    bwz_buffer_free(&outcome.content);
    bwz_buffer_free(&outcome.is_lost);
    return outcome;
}

static struct outcome recover(struct span file, struct span content)
{
    const BWZ_IO io = memory_io(&file);
    return recover_from(&io, content);
}

/* Whether headers have a content size: the filter writes one for a file, and none for a pipe. */
static int records_sizes;

static void add_frame(struct buffer *file, struct buffer *content, struct span bytes)
{
    assert_ok(bwz_buffer_reserve(file, file->size + BWZ_compressBound(bytes.size)));
    BWZ_CCtx *cctx = make_encoder((struct settings){.block_size = TEST_BLOCK});
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_contentSizeFlag, records_sizes));
    BWZ_outBuffer out = {file->data, file->capacity, file->size};
    assert_ok(
        BWZ_compressStream2(cctx, &out, &(BWZ_inBuffer){bytes.data, bytes.size, 0}, BWZ_e_end));
    file->size = out.pos;
    BWZ_freeCCtx(cctx);
    append(content, bytes);
}

static void add_kind(struct buffer *file, struct buffer *content, enum content_kind kind,
                     size_t size)
{
    struct buffer bytes = make_content(&(struct rng){size}, kind, size);
    add_frame(file, content, buffer_span(&bytes));
    bwz_buffer_free(&bytes);
}

/* A frame whose content is compressed files, which are stored as they are. */
static void add_bait(struct buffer *file, struct buffer *content, size_t size)
{
    struct buffer inner = {0}, unused = {0};
    add_kind(&inner, &unused, CONTENT_NOISE, 300);
    add_kind(&inner, &unused, CONTENT_NOISE, size);
    add_frame(file, content, buffer_span(&inner));
    assert_non_null(memmem(file->data, file->size, inner.data, 300));
    bwz_buffer_free(&inner);
    bwz_buffer_free(&unused);
}

TEST(one_flipped_bit_costs_at_most_its_block)
{
    struct buffer file = {0}, content = {0};
    add_kind(&file, &content, CONTENT_PERIODIC, 2 * TEST_BLOCK);
    add_bait(&file, &content, 50);
    add_kind(&file, &content, CONTENT_TEXT, 0);
    add_kind(&file, &content, CONTENT_ZEROS, 5000);
    add_kind(&file, &content, CONTENT_TEXT, 200);
    assert_int_equal(recover(buffer_span(&file), buffer_span(&content)).lost, 0);
    for (size_t bit = 0; bit < 8 * file.size; bit += ROUNDS(6) < 6 ? 23 : 3) {
        file.data[bit / 8] ^= (uint8_t)(1U << bit % 8);
        const struct outcome outcome = recover(buffer_span(&file), buffer_span(&content));
        if (outcome.has_unknown || outcome.lost > TEST_BLOCK)
            fail_msg("bit %zu of %zu bytes costs %zu", bit, file.size, outcome.lost);
        file.data[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
    bwz_buffer_free(&file);
    bwz_buffer_free(&content);
}

TEST(cuts_and_lost_stretches_cost_the_blocks_that_they_touch)
{
    struct rng rng = {1};
    for (int round = 0; round < ROUNDS(600); round++) {
        struct buffer file = {0}, content = {0};
        add_bait(&file, &content, 9 * TEST_BLOCK + below(&rng, TEST_BLOCK));
        size_t start = below(&rng, 3) ? below(&rng, file.size) : 0,
               size = 1 + skewed(&rng, 2 * TEST_BLOCK);
        start = below(&rng, 4) ? start : file.size - size;
        size = MIN(size, file.size - start);
        if (round % 3 == 0) {
            /* A file that starts with a whole frame is that frame, whatever once came before. */
            size += start == 0 && load32(file.data + size) == BWZ_MAGICNUMBER;
            memmove(file.data + start, file.data + start + size, file.size - start - size);
            file.size -= size;
        } else {
            fill_content(&rng, round % 3 == 1 ? CONTENT_ZEROS : CONTENT_NOISE, file.data + start,
                         size);
        }
        if (recover(buffer_span(&file), buffer_span(&content)).lost > size + 2 * TEST_BLOCK)
            fail_msg("round %d: %zu bytes at %zu of %zu cost too much", round, size, start,
                     file.size);
        bwz_buffer_free(&file);
        bwz_buffer_free(&content);
    }
}

TEST(damage_to_text_costs_its_copies_and_gives_no_wrong_byte)
{
    struct rng rng = {2};
    for (int round = 0; round < ROUNDS(240); round++) {
        struct buffer content = make_versions(&rng, CONTENT_NOISE, 200000), file = {0};
        const struct settings settings = {1, 16384, .window_log = 15 + round % 4};
        file = compress_with(buffer_span(&content), settings);
        const size_t first_size = file.size, start = below(&rng, first_size);
        if (round % 3 == 0) {
            file.data[start] ^= (uint8_t)(1 + below(&rng, 255));
            const struct outcome outcome = recover(buffer_span(&file), buffer_span(&content));
            assert_true(start < first_size / 2 || outcome.lost < content.size * 7 / 8);
        } else if (round % 3 == 1) {
            const size_t size = MIN(20000, first_size - start);
            memmove(file.data + start, file.data + start + size, first_size - start - size);
            file.size -= size;
            recover(buffer_span(&file), buffer_span(&content));
        } else {
            /* The end of a like frame follows this one's start. Its copies must not use this one's
             * text. */
            struct buffer other = {0};
            append(&other, buffer_span(&content));
            for (size_t i = 0; i < other.size; i++)
                other.data[i] ^= 1;
            struct buffer second = compress_with(buffer_span(&other), settings);
            file.size = start;
            append(&file,
                   (struct span){second.data + second.size / 2, second.size - second.size / 2});
            struct span bytes = buffer_span(&file);
            const BWZ_IO io = memory_io(&bytes);
            struct outcome outcome = {0};
            assert_ok(BWZ_recover(&io, NULL, take, &outcome));
            bool is_second = false;
            for (size_t i = 0; i < MIN(outcome.content.size, content.size); i++) {
                if (outcome.is_lost.data[i] || outcome.has_unknown)
                    continue;
                is_second |= outcome.content.data[i] != content.data[i];
                assert_int_equal(outcome.content.data[i],
                                 is_second ? other.data[i] : content.data[i]);
            }
            struct buffer *const used[] = {&other, &second, &outcome.content, &outcome.is_lost};
            for (size_t i = 0; i < COUNT_OF(used); i++)
                bwz_buffer_free(used[i]);
        }
        bwz_buffer_free(&file);
        bwz_buffer_free(&content);
    }
}

TEST(damage_to_a_run_costs_the_rest_of_it_and_is_never_silent)
{
    enum { STEP = 100 };
    struct rng rng = {3};
    for (int round = 0; round < ROUNDS(900); round++) {
        const size_t size = round % 2 ? 3 * TEST_BLOCK : STEP + 1 + skewed(&rng, 900);
        struct buffer content = make_content(&rng, round % 5 ? CONTENT_TEXT : CONTENT_NOISE, size),
                      ends = {0};
        BWZ_CCtx *cctx = make_encoder((struct settings){.block_size = TEST_BLOCK});
        struct buffer file = compress_flushing(cctx, buffer_span(&content), STEP, &ends);
        const size_t at = round % 7 ? below(&rng, file.size) : file.size - 1 - below(&rng, 20);
        size_t whole = 0;
        while (whole < ends.size / sizeof at && ((size_t *)(void *)ends.data)[whole] <= at)
            whole++;
        if (round % 3)
            file.data[at] = (uint8_t)(below(&rng, 4) ? file.data[at] ^ 1U << below(&rng, 8) : 0);
        else
            file.size = at;
        const struct outcome outcome = recover(buffer_span(&file), buffer_span(&content));
        assert_true(outcome.lost <= size - whole * STEP &&
                    (round % 3 == 0 || outcome.lost <= TEST_BLOCK));
        BWZ_freeCCtx(cctx);
        bwz_buffer_free(&file);
        bwz_buffer_free(&content);
        bwz_buffer_free(&ends);
    }
}

static int64_t read_with_bad_sector(void *opaque, void *dst, size_t size, uint64_t offset)
{
    errno = EIO;
    return offset < 5632 && offset + size > 5120
               ? -1
               : memory_io(opaque).read(opaque, dst, size, offset);
}

TEST(an_unreadable_sector_costs_its_block)
{
    struct buffer file = {0}, content = {0};
    add_kind(&file, &content, CONTENT_NOISE, 4 * TEST_BLOCK);
    struct span bytes = buffer_span(&file);
    BWZ_IO io = memory_io(&bytes);
    io.read = read_with_bad_sector;
    assert_int_equal(recover_from(&io, buffer_span(&content)).lost, TEST_BLOCK);
    bwz_buffer_free(&file);
    bwz_buffer_free(&content);
}

TEST(a_store_file_without_its_header_keeps_its_updates)
{
    struct buffer content = make_content(&(struct rng){1}, CONTENT_NOISE, 3 * TEST_BLOCK);
    struct disk disk = {0};
    BWZ_File *file = open_on(&disk, NULL);
    assert_int_equal(BWZ_File_pwrite(file, content.data, content.size, 0), content.size);
    assert_ok(BWZ_File_commit(file));
    assert_int_equal(BWZ_File_pwrite(file, memcpy(content.data + 9000, "patch", 5), 5, 9000), 5);
    assert_ok(BWZ_File_close(file));
    const BWZ_IO io = disk_io(&disk);
    assert_false(BWZ_isStoreRemnant(&io));
    for (size_t size = BWZ_STORE_HEADER_SIZE; size <= 512; size += 512 - BWZ_STORE_HEADER_SIZE) {
        memset(disk.bytes.data, 0, size);
        assert_true(BWZ_isStoreRemnant(&io));
        assert_int_equal(recover_from(&io, buffer_span(&content)).lost,
                         size < 512 ? 0 : TEST_BLOCK);
    }
    bwz_buffer_free(&content);
    disk_free(&disk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_flipped_bit_costs_at_most_its_block),
        cmocka_unit_test(cuts_and_lost_stretches_cost_the_blocks_that_they_touch),
        cmocka_unit_test(damage_to_text_costs_its_copies_and_gives_no_wrong_byte),
        cmocka_unit_test(damage_to_a_run_costs_the_rest_of_it_and_is_never_silent),
        cmocka_unit_test(an_unreadable_sector_costs_its_block),
        cmocka_unit_test(a_store_file_without_its_header_keeps_its_updates),
    };
    int failures = 0;
    for (records_sizes = 0; records_sizes <= 1; records_sizes++)
        failures += cmocka_run_group_tests(tests, NULL, NULL);
    return failures;
}
