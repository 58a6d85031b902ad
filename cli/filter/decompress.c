#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "reordering.h"
#include "transfer.h"

static bool fail(struct transfer *transfer, const char *cause)
{
    progress_clear(&transfer->progress);
    return complain(transfer->name, "%s", cause);
}

static bool pump(struct transfer *transfer, struct source *source, uint8_t *chunk)
{
    const struct options *options = transfer->options;
    if (!source_skip(source, options->range_offset))
        return fail(transfer, source->error);
    for (uint64_t left = options->has_range ? options->range_length : UINT64_MAX; left > 0;) {
        const ssize_t got = source_read(source, chunk, (size_t)MIN(left, CHUNK_SIZE));
        transfer->consumed = source->consumed;
        if (got <= 0)
            return got == 0 || fail(transfer, source->error);
        if (source->is_reordered)
            tell_of_reordering(transfer);
        if (!output_write(&transfer->output, chunk, (size_t)got))
            return false;
        left -= (uint64_t)got;
        progress_update(&transfer->progress, transfer->consumed);
    }
    return true;
}

/* The content has been read whole. What else is wrong with a store's file? */
static bool report_store_state(struct transfer *transfer, BWZ_Info info)
{
    const struct options *options = transfer->options;
    transfer->is_partial |= info.ignoredSize > 0;
    if (info.ignoredSize > 0 && options->verbosity >= 0)
        complain(transfer->name, "warning: ignoring %" PRIu64 " bytes of an unfinished update",
                 info.ignoredSize);
    if (info.isDamaged && !options->has_range)
        return fail(transfer, "corrupt data: a header or index is damaged; the content is whole");
    return true;
}

bool decompress(struct transfer *transfer)
{
    const struct options *options = transfer->options;
    struct decode_settings settings = decode_settings_of(options);
    settings.pass_through = options->force && transfer->output.fd == output_to_stdout().fd;
    settings.dctx = transfer->pending ? transfer->pending->dctx : NULL;
    transfer->is_partial = options->has_range;

    uint8_t *chunk = malloc(CHUNK_SIZE);
    if (!chunk)
        return fail(transfer, "out of memory");
    struct source source;
    bool done = source_open(&source, transfer->fd, &settings, options->has_range)
                    ? pump(transfer, &source, chunk)
                    : fail(transfer, source.error);
    if (done && source.kind == SOURCE_SEEKABLE)
        done = report_store_state(transfer, BWZ_Reader_info(source.seekable.reader));
    /* The output is kept, since it is whole. */
    transfer->has_losses = done && source.has_wrong_index;
    if (transfer->has_losses) {
        progress_clear(&transfer->progress);
        complain(transfer->name, "%s; the content is whole",
                 BWZ_getErrorString(BWZ_error_memberIndex_wrong));
    }
    source_close(&source);
    free(chunk);
    return done;
}
