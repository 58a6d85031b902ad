#include <bwz/recover.h>
#include <inttypes.h>
#include <sys/param.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "transfer.h"

struct recovery {
    struct transfer *transfer;
    uint64_t lost_size; /* of the range that ends where the output does, and is yet to be listed */
    bool has_failed;
};

static void list_loss(struct recovery *recovery)
{
    const uint64_t end = recovery->transfer->output.size, size = recovery->lost_size;
    if (size > 0)
        complain(recovery->transfer->name,
                 "lost bytes %" PRIu64 "-%" PRIu64 " (%" PRIu64 " bytes); wrote zeros", end - size,
                 end - 1, size);
    recovery->lost_size = 0;
}

static int take(void *opaque, const BWZ_Salvage *salvage)
{
    static char zeros[CHUNK_SIZE];
    struct recovery *recovery = opaque;
    struct transfer *transfer = recovery->transfer;
    if (salvage->kind != BWZ_salvage_lost)
        list_loss(recovery);
    else
        recovery->lost_size += salvage->size;
    if (salvage->kind == BWZ_salvage_unknown)
        complain(transfer->name,
                 "truncated or damaged at byte %" PRIu64 ": an unknown amount may be lost there",
                 transfer->output.size);
    transfer->has_losses |= salvage->kind >= BWZ_salvage_lost;
    for (uint64_t left = salvage->size, step; left > 0 && !recovery->has_failed; left -= step) {
        step = salvage->bytes ? left : MIN(left, sizeof zeros);
        recovery->has_failed =
            !output_write(&transfer->output, salvage->bytes ? salvage->bytes : zeros, (size_t)step);
    }
    return recovery->has_failed;
}

bool recover(struct transfer *transfer)
{
    const BWZ_IO io = BWZ_fdIO(transfer->fd);
    struct recovery recovery = {.transfer = transfer};
    const struct decode_settings settings = decode_settings_of(transfer->options);
    const size_t result =
        BWZ_recover_usingDDict(&io, &(BWZ_ReaderOptions){.blockSizeMax = block_limit_of(&settings)},
                               settings.dictionary->ddict, take, &recovery);
    transfer->consumed = (uint64_t)transfer->status.st_size;
    if (BWZ_getErrorCode(result) == BWZ_error_dictionary_wrong)
        return complain(transfer->name, "%s", describe_wrong_dictionary(settings.dictionary));
    if (BWZ_isError(result))
        return complain(transfer->name, "%s", describe_input_error(result, transfer->fd));
    list_loss(&recovery);
    return !recovery.has_failed;
}
