/* Any content, with any parameters and flush points, comes back; and both sorters agree. */
#include "fuzz.h"

static struct buffer encode(struct span content, struct settings settings, BWZ_Sorter sorter,
                            size_t flush_at)
{
    struct buffer file = {0};
    REQUIRE(bwz_buffer_reserve(&file, BWZ_compressBound(content.size) + 100) == BWZ_OK);
    BWZ_CCtx *cctx = make_encoder(settings);
    BWZ_CCtx_setParameter(cctx, BWZ_c_sorter, (int)sorter);
    BWZ_outBuffer out = {file.data, file.capacity, 0};
    BWZ_inBuffer in = {content.data, MIN(flush_at, content.size), 0};
    REQUIRE(BWZ_compressStream2(cctx, &out, &in, BWZ_e_flush) == 0);
    in.size = content.size;
    REQUIRE(BWZ_compressStream2(cctx, &out, &in, BWZ_e_end) == 0);
    BWZ_freeCCtx(cctx);
    file.size = out.pos;
    return file;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span input = {data, size};
    const uint8_t level = take_byte(&input) % 10, flush_at = take_byte(&input),
                  shape = take_byte(&input);
    const struct settings settings = {level, shape & 1 ? BWZ_BLOCKSIZE_MIN : 0,
                                      .window_log = flush_at % 4 ? 0 : 15};
    /* The filters and the fast coder start at sizes that a fuzzer is slow to reach. */
    struct buffer content = make_content(&(struct rng){flush_at},
                                         (enum content_kind)(shape % CONTENT_KINDS),
                                         shape < 192  ? 0
                                         : level == 1 ? 66000
                                                      : 9000),
                  decoded = {0};
    /* The input three times, where it may become copies. */
    for (int i = 0; i < (settings.window_log ? 3 : 1); i++)
        append(&content, input);

    struct buffer ours = encode(buffer_span(&content), settings, BWZ_sorter_sais, flush_at);
    REQUIRE(read_whole(buffer_span(&ours), &decoded) == BWZ_OK);
    REQUIRE(decoded.size == content.size && memcmp(decoded.data, content.data, content.size) == 0);
    if (shape & 2) {
        struct buffer theirs =
            encode(buffer_span(&content), settings, BWZ_sorter_divsufsort, flush_at);
        REQUIRE(ours.size == theirs.size && memcmp(ours.data, theirs.data, ours.size) == 0);
        bwz_buffer_free(&theirs);
    }
    bwz_buffer_free(&content);
    bwz_buffer_free(&decoded);
    bwz_buffer_free(&ours);
    return 0;
}
