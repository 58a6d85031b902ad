#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "common/numbers.h"
#include "common/resources.h"
#include "reordering.h"
#include "transfer.h"

/* A file this small is compressed before threads would have helped. */
enum { SMALL_FILE = 128 << 10 };

struct compressor {
    struct transfer *transfer;
    BWZ_CCtx *cctx;
    uint8_t *in, *out;
    uint64_t input_limit; /* more input would make a block that -M does not allow */
    uint64_t pledge_left; /* of the size that the frame announces; UINT64_MAX if it has none */
    uint64_t lines;       /* counted for --reorder */
    double flush_due;     /* 0 while nothing is unflushed */
};

/* What is left of `memory` beside the window of --long and its table, and the old version. */
static uint64_t memory_for_blocks(const struct transfer *transfer, uint64_t memory)
{
    const struct options *options = transfer->options;
    uint64_t window = options->window_log ? (uint64_t)1 << options->window_log : 0;
    if (!transfer->is_stdin && S_ISREG(transfer->status.st_mode) && transfer->status.st_size > 0)
        window = MIN(window, (uint64_t)transfer->status.st_size);
    const uint64_t held = window + options->dictionary.contents.size;
    return memory - MIN(held + held / 4, memory);
}

static unsigned choose_threads(const struct transfer *transfer, uint64_t block_size)
{
    const struct options *options = transfer->options;
    const uint64_t file_size = (uint64_t)transfer->status.st_size;
    /* Files under /proc claim to be empty. */
    const bool knows_size = S_ISREG(transfer->status.st_mode) && file_size > 0;
    if (knows_size && file_size <= MIN(block_size, SMALL_FILE))
        return 1;
    unsigned threads = options->threads;
    if (threads == 0)
        threads = threads_within(usable_cores(), memory_for_blocks(transfer, usable_memory()),
                                 block_size);
    if (options->memory_limit != 0)
        threads =
            threads_within(threads, memory_for_blocks(transfer, options->memory_limit), block_size);
    return threads;
}

static void configure(struct compressor *compressor)
{
    const struct options *options = compressor->transfer->options;
    const size_t block_size =
        options->block_size ? options->block_size : BWZ_levelBlockSize(options->level);
    /* The other transforms need up to twice the memory. */
    const uint64_t weight = options->transform == BWZ_transform_bwt && !options->reorders ? 1 : 2;
    const unsigned threads = choose_threads(compressor->transfer, weight * block_size);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_sorter, (int)options->sorter);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_transform, (int)options->transform);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_compressionLevel, options->level);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_blockSize, (int)block_size);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_nbWorkers, (int)workers_for(threads));
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_memberIndex, options->indexes);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_compat, options->compat);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_model, (int)options->model);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_reorder, options->reorders);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_imageWidth, options->image.width);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_imageHeight, options->image.height);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_imageType, options->image.type);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_rsyncable, options->is_rsyncable);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_enableLongDistanceMatching,
                          options->window_log != 0);
    BWZ_CCtx_setParameter(compressor->cctx, BWZ_c_windowLog, options->window_log);
    BWZ_CCtx_refCDict(compressor->cctx, options->cdict);
    /* Shrinking the block to fit would make the output depend on the limit. */
    const uint64_t fitting = BWZ_largestBlockWithin(
        memory_for_blocks(compressor->transfer, options->memory_limit) / weight);
    compressor->input_limit = options->memory_limit && fitting < block_size ? fitting : UINT64_MAX;
}

/* For each frame, since it holds for one. */
static bool refer_to_old_version(const struct compressor *compressor)
{
    const struct dictionary_file *old = &compressor->transfer->options->dictionary;
    return !old->is_old_version ||
           !BWZ_isError(
               BWZ_CCtx_refPrefix(compressor->cctx, old->contents.bytes, old->contents.size)) ||
           complain(compressor->transfer->name, "out of memory");
}

static bool feed(struct compressor *compressor, size_t size, BWZ_EndDirective directive)
{
    struct transfer *transfer = compressor->transfer;
    BWZ_inBuffer in = {compressor->in, size, 0};
    size_t left;
    do {
        BWZ_outBuffer out = {compressor->out, CHUNK_SIZE, 0};
        left = BWZ_compressStream2(compressor->cctx, &out, &in, directive);
        if (BWZ_getErrorCode(left) == BWZ_error_srcSize_wrong)
            return complain(transfer->name, "changed while it was read: it has become shorter");
        if (BWZ_isError(left))
            return complain(transfer->name, "%s", describe_result(left));
        if (!output_write(&transfer->output, out.dst, out.pos))
            return false;
    } while (left > 0);
    return true;
}

/* Waits for input, but only until a flush is due. */
static bool is_flush_due(const struct compressor *compressor)
{
    while (compressor->flush_due != 0) {
        const double seconds = compressor->flush_due - monotonic_seconds();
        if (seconds <= 0)
            return true;
        if (input_ready(compressor->transfer->fd, (int)(seconds * 1000) + 1))
            break;
    }
    return false;
}

/* A named file's frame announces its size. Files under /proc and /sys misstate theirs, so the byte
 * before the stated end must be there, and the next one not. */
static void pledge_size(struct compressor *compressor)
{
    const struct transfer *transfer = compressor->transfer;
    const off_t size = transfer->status.st_size;
    char last[2];
    compressor->pledge_left = UINT64_MAX;
    struct stat now;
    if (transfer->is_stdin || !S_ISREG(transfer->status.st_mode))
        return;
    const ssize_t beyond = pread(transfer->fd, last, sizeof last, MAX(size, 1) - 1) - (size > 0);
    if (beyond == 0 || (beyond > 0 && fstat(transfer->fd, &now) == 0 && now.st_size > size)) {
        compressor->pledge_left = (uint64_t)size;
        BWZ_CCtx_setPledgedSrcSize(compressor->cctx, compressor->pledge_left);
    }
}

/* As read(2). What a file has grown by meanwhile goes into a frame of its own. */
static ssize_t read_more(struct compressor *compressor)
{
    const uint64_t left = compressor->pledge_left;
    return read_some(compressor->transfer->fd, compressor->in,
                     left > 0 ? (size_t)MIN(left, CHUNK_SIZE) : CHUNK_SIZE);
}

static bool take_input(struct compressor *compressor, size_t size)
{
    const struct transfer *transfer = compressor->transfer;
    if (transfer->options->reorders &&
        !check_bare_reads(transfer, compressor->in, size, &compressor->lines))
        return false;
    if (compressor->pledge_left == 0) {
        compressor->pledge_left = UINT64_MAX;
        if (!feed(compressor, 0, BWZ_e_end) || !refer_to_old_version(compressor))
            return false;
    } else if (compressor->pledge_left != UINT64_MAX) {
        compressor->pledge_left -= size;
    }
    return feed(compressor, size, BWZ_e_continue);
}

static bool pump(struct compressor *compressor)
{
    struct transfer *transfer = compressor->transfer;
    const double interval = transfer->options->flush_interval;
    for (;;) {
        if (is_flush_due(compressor)) {
            compressor->flush_due = 0;
            if (!feed(compressor, 0, BWZ_e_flush))
                return false;
        }
        const ssize_t got = read_more(compressor);
        if (got < 0)
            return complain_errno(transfer->name, NULL);
        if (got == 0)
            return feed(compressor, 0, BWZ_e_end);
        transfer->consumed += (uint64_t)got;
        if (compressor->input_limit == 0 && transfer->options->window_log)
            return complain(transfer->name, "the window takes all of the memory limit; use a "
                                            "smaller --long=LOG, or a higher -M");
        if (transfer->consumed > compressor->input_limit)
            return complain(
                transfer->name,
                "the memory limit allows blocks of %s%s; use -b, a lower level, or a higher -M",
                format_size(compressor->input_limit).text,
                transfer->options->window_log ? " beside the window" : "");
        if (interval >= 0 && compressor->flush_due == 0)
            compressor->flush_due = monotonic_seconds() + interval;
        if (!take_input(compressor, (size_t)got))
            return false;
        if (transfer->watch)
            transfer->watch(transfer, compressor->in, (size_t)got);
        else
            progress_update(&transfer->progress, transfer->consumed);
    }
}

bool compress(struct transfer *transfer)
{
    struct compressor compressor = {
        .transfer = transfer,
        .cctx = transfer->pending ? transfer->pending->cctx : BWZ_createCCtx(),
        .in = malloc(CHUNK_SIZE),
        .out = malloc(CHUNK_SIZE),
    };
    bool done = compressor.cctx && compressor.in && compressor.out;
    if (done) {
        configure(&compressor);
        pledge_size(&compressor);
        done = refer_to_old_version(&compressor) && pump(&compressor);
    } else {
        complain(transfer->name, "out of memory");
    }
    if (transfer->pending)
        BWZ_CCtx_reset(compressor.cctx, BWZ_reset_session_and_parameters);
    else
        BWZ_freeCCtx(compressor.cctx);
    free(compressor.in);
    free(compressor.out);
    return done;
}
