/* One input on its way to one output. */
#ifndef BWZ_CLI_TRANSFER_H
#define BWZ_CLI_TRANSFER_H

#include <sys/stat.h>

#include "common/archives.h"
#include "common/progress.h"
#include "common/source.h"
#include "options.h"
#include "output.h"

/* One file of a batch. Its source may be removed once its output is on disk. */
struct pending {
    /* To use instead of new ones, whose memory would cost more than a small file's coding. */
    BWZ_CCtx *cctx;
    BWZ_DCtx *dctx;
    int output_fd; /* the caller sets it to -1, and closes it if it has changed */
    struct stat source;
};

struct transfer {
    const struct options *options;
    const char *name;
    bool is_stdin;
    int given_fd;
    int fd; /* that one, or a seekable copy of it */
    struct stat status;
    uint64_t consumed;
    bool is_partial; /* the output lacks something that the input has, or is no gain; so that stays
                      */
    bool has_losses; /* the output is kept, and so is the input, but the run has failed */
    bool has_told_of_reordering;
    bool is_declined; /* there is to be no output, which is no failure */
    /* If set, compress() shows this all that it reads, and leaves the progress line to it. */
    void (*watch)(struct transfer *transfer, const void *bytes, size_t size);
    struct pending *pending; /* NULL, unless it is one of a batch */
    struct output output;
    struct progress progress;
};

/* These complain if they fail. */
bool compress(struct transfer *transfer);
bool decompress(struct transfer *transfer);
bool extract(struct transfer *transfer);

/* Losses are no failure here: they set has_losses, and the output is kept. */
bool recover(struct transfer *transfer);

static inline struct decode_settings decode_settings_of(const struct options *options)
{
    return (struct decode_settings){.threads = options->threads,
                                    .memory_limit = options->memory_limit,
                                    .window_log = options->window_log,
                                    .dictionary = &options->dictionary};
}

static inline bool open_as_archive(struct archive *archive, const struct transfer *transfer,
                                   struct member_filter filter)
{
    const struct options *options = transfer->options;
    const struct decode_settings settings = decode_settings_of(options);
    return archive_open_any(archive, transfer->name, transfer->fd, &settings,
                            (options->indexes ? 0 : ARCHIVE_IGNORES_INDEX) |
                                (options->verbosity < 0 ? ARCHIVE_HIDES_WARNINGS : 0),
                            filter);
}

#endif
