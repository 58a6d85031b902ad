#include "reordering.h"

#include <ctype.h>
#include <inttypes.h>

#include "common/descriptors.h"
#include "common/messages.h"

/* Gaps and stops are written with these marks, and colour space with digits. */
static bool suits_read(uint8_t byte)
{
    return isalnum(byte) || !isascii(byte) || byte == '.' || byte == '-' || byte == '*' ||
           byte == '\r';
}

bool check_bare_reads(const struct transfer *transfer, const uint8_t *bytes, size_t size,
                      uint64_t *line)
{
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] == '\n')
            ++*line;
        else if (!suits_read(bytes[i]))
            return complain(transfer->name,
                            "line %" PRIu64 " is no bare read, and --reorder would part lines that "
                            "belong together, as in FASTQ or FASTA; compress without it",
                            *line + 1);
    }
    return true;
}

void tell_of_reordering(struct transfer *transfer)
{
    const struct options *options = transfer->options;
    const bool may_overwrite = options->force && !options->to_stdout;
    if (!transfer->has_told_of_reordering && options->mode == MODE_DECOMPRESS &&
        (options->verbosity >= 0 || may_overwrite)) {
        progress_clear(&transfer->progress);
        complain(transfer->name, "warning: it was compressed with --reorder, so its lines are not "
                                 "in the order of the original");
    }
    transfer->has_told_of_reordering = true;
}

void look_for_reordering(struct transfer *transfer)
{
    const BWZ_IO io = BWZ_fdIO(transfer->fd);
    const BWZ_ReaderOptions options = {.blockSizeMax = BWZ_BLOCKSIZE_MAX};
    BWZ_Reader *reader = NULL;
    if (is_seekable(transfer->fd) && !BWZ_isError(BWZ_Reader_open(&reader, &io, &options)) &&
        BWZ_Reader_isReordered(reader))
        tell_of_reordering(transfer);
    BWZ_Reader_close(reader);
}
