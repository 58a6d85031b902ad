#include "support.h"

#include "base/check.h"
#include "frame/ledger.h"

void assert_same(struct span actual, struct span expected)
{
    assert_int_equal(actual.size, expected.size);
    if (actual.size > 0 && memcmp(actual.data, expected.data, actual.size) != 0)
        assert_memory_equal(actual.data, expected.data, actual.size);
}

void append(struct buffer *buffer, struct span bytes)
{
    assert_ok(bwz_buffer_append(buffer, bytes, SIZE_MAX));
}

BWZ_CCtx *make_encoder(struct settings settings)
{
    BWZ_CCtx *cctx = BWZ_createCCtx();
    assert_non_null(cctx);
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_compressionLevel, settings.level));
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_blockSize, settings.block_size));
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_nbWorkers, settings.workers));
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_compat, settings.compat));
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_transform, settings.transform));
    assert_ok(
        BWZ_CCtx_setParameter(cctx, BWZ_c_enableLongDistanceMatching, settings.window_log != 0));
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_windowLog, settings.window_log));
    return cctx;
}

BWZ_DCtx *make_decoder(int workers)
{
    BWZ_DCtx *dctx = BWZ_createDCtx();
    assert_non_null(dctx);
    assert_ok(BWZ_DCtx_setParameter(dctx, BWZ_d_nbWorkers, workers));
    return dctx;
}

struct buffer compress_with(struct span content, struct settings settings)
{
    struct buffer compressed = {0};
    assert_ok(bwz_buffer_reserve(&compressed, BWZ_compressBound(content.size)));
    BWZ_CCtx *cctx = make_encoder(settings);
    compressed.size =
        BWZ_compress2(cctx, compressed.data, compressed.capacity, content.data, content.size);
    assert_error(compressed.size, BWZ_OK);
    BWZ_freeCCtx(cctx);
    return compressed;
}

struct buffer compress_flushing(BWZ_CCtx *cctx, struct span content, size_t step,
                                struct buffer *ends)
{
    struct buffer file = {0};
    assert_ok(bwz_buffer_reserve(&file, (content.size / step + 1) * BWZ_compressBound(step)));
    BWZ_outBuffer out = {file.data, file.capacity, 0};
    BWZ_inBuffer in = {content.data, 0, 0};
    do {
        in.size = MIN(in.size + step, content.size);
        assert_ok(
            BWZ_compressStream2(cctx, &out, &in, in.size < content.size ? BWZ_e_flush : BWZ_e_end));
        if (ends && in.size < content.size)
            append(ends, (struct span){(const void *)&out.pos, sizeof out.pos});
    } while (in.size < content.size);
    file.size = out.pos;
    return file;
}

bwz_status decode_stream(BWZ_DCtx *dctx, struct span compressed, struct buffer *content)
{
    uint8_t chunk[5000];
    BWZ_inBuffer in = {compressed.data, compressed.size, 0};
    BWZ_DCtx_reset(dctx, BWZ_reset_session_only);
    content->size = 0;
    for (;;) {
        const bool had_input = in.pos < in.size;
        BWZ_outBuffer out = {chunk, sizeof chunk, 0};
        const size_t result = BWZ_decompressStream(dctx, &out, &in);
        TRY(BWZ_getErrorCode(result));
        append(content, (struct span){chunk, out.pos});
        if (result == 0 && in.pos == in.size)
            return BWZ_OK;
        if (!had_input && out.pos == 0)
            return BWZ_error_truncated;
    }
}

static int64_t memory_read(void *opaque, void *dst, size_t size, uint64_t offset)
{
    const struct span *bytes = opaque;
    if (offset >= bytes->size)
        return 0;
    size = MIN(size, bytes->size - (size_t)offset);
    memcpy(dst, bytes->data + offset, size);
    return (int64_t)size;
}

static int64_t memory_size(void *opaque)
{
    return (int64_t)((const struct span *)opaque)->size;
}

BWZ_IO memory_io(struct span *bytes)
{
    return (BWZ_IO){.opaque = bytes, .read = memory_read, .size = memory_size};
}

bwz_status read_whole(struct span compressed, struct buffer *content)
{
    const BWZ_IO io = memory_io(&compressed);
    BWZ_Reader *reader;
    content->size = 0;
    TRY(BWZ_getErrorCode(BWZ_Reader_open(&reader, &io, NULL)));
    const size_t size = (size_t)BWZ_Reader_size(reader);
    assert_ok(bwz_buffer_renew(content, size));
    const size_t result = BWZ_Reader_pread(reader, content->data, size, 0);
    BWZ_Reader_close(reader);
    TRY(BWZ_getErrorCode(result));
    content->size = result;
    return BWZ_OK;
}

struct buffer make_versions(struct rng *rng, enum content_kind kind, size_t size)
{
    struct buffer content = make_content(rng, kind, size);
    for (size_t done = size / 8 + 1; done < size; done += skewed(rng, 300)) {
        const size_t from = below(rng, done), wanted = 1 + skewed(rng, below(rng, 9) ? 9000 : size);
        const size_t length = MIN(wanted, MIN(done - from, size - done));
        memcpy(content.data + done, content.data + from, length);
        done += length;
    }
    return content;
}

struct buffer forge(struct block_info block, struct span payload)
{
    struct frame_header header = {0};
    bwz_header_encode(&header);
    struct ledger ledger = {0};
    bwz_ledger_start(&ledger, &header);
    block.payload_check = check_of(payload, 0);
    struct record record = {.block = block};
    assert_ok(bwz_ledger_compose_block(&ledger, &record));
    bwz_ledger_note(&ledger, &record);
    struct trailer end;
    bwz_ledger_compose_end(&ledger, &end);
    bwz_buffer_free(&ledger.entries);

    struct buffer file = {0};
    append(&file, encoded_span(&header.encoded));
    append(&file, encoded_span(&record.encoded));
    append(&file, payload);
    append(&file, encoded_span(&end.encoded));
    return file;
}

struct buffer encode_with(struct span content, struct block_method method)
{
    struct buffer block = {0};
    struct worker worker = {0};
    struct block_info info;
    append(&block, content);
    assert_ok(bwz_block_encode(&block, &method, &info, &worker));
    const struct buffer frame = forge(info, (struct span){block.data, (size_t)info.payload_size});
    bwz_worker_free(&worker);
    bwz_buffer_free(&block);
    return frame;
}
