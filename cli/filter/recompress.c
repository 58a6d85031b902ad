#include "recompress.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "common/child.h"
#include "common/messages.h"
#include "common/numbers.h"
#include "common/threads.h"
#include "common/tree.h"
#include "common/xattrs.h"

static const struct decoder {
    const char *tool, *flag;
    bool is_verbose; /* so not all that it says is a complaint, which then comes last */
} decoders[] = {
    {"gzip", "-v", true}, /* otherwise it passes over zeros after the end */
    {"xz", NULL, false},          {"bzip2", NULL, false},
    {"zstd", "--long=31", false}, /* allows any window */
    {"lz4", NULL, false},
};

/* With -v, gzip would say a line for each of bgzip's streams. */
static const struct decoder bgzip_decoder = {"gzip", NULL, false};

static struct {
    _Atomic uint64_t files, old_size, new_size;
} totals;

struct recompression {
    struct transfer content; /* reads the decoder's output */
    struct transfer *source;
    XXH3_state_t *hash;
};

void prepare_recompressing(void)
{
    /* Options in these can silence a complaint, skip a check, or stop after the first stream. */
    static const char *const names[] = {"GZIP", "BZIP", "BZIP2", "XZ_OPT", "XZ_DEFAULTS"};
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++)
        unsetenv(names[i]);
}

/* ---- The source ---- */

static const struct decoder *find_decoder(const struct transfer *transfer)
{
    char start[LONGEST_MAGIC];
    const ssize_t got = pread(transfer->fd, start, sizeof start, 0);
    const struct foreign_format *format =
        got > 0 ? find_foreign_format(start, (size_t)got, NULL) : NULL;
    for (size_t i = 0; format && format->tool && i < sizeof decoders / sizeof decoders[0]; i++)
        if (strcmp(format->tool, decoders[i].tool) == 0)
            return &decoders[i];
    complain(transfer->name, "%s",
             got < 0 ? strerror(errno) : "not gzip, xz, bzip2, zstd or lz4 data; left as it is");
    return NULL;
}

/* bgzip writes many small streams, so a file that is cut between two is sound to gzip. But its last
 * stream is always this empty one, and all start like it. */
static const char bgzip_end[28] = "\x1F\x8B\x08\x04\0\0\0\0\0\xFF\x06\0BC\x02\0\x1B\0\x03";
enum { GZIP_FLAGS_END = 4, BGZIP_FIELD_AT = 12, BGZIP_FIELD_HEAD = 4 };

/* Whether a stream starts at the offset, and has so much of that one's extra field and rest. */
static bool is_like_bgzip_end(int fd, off_t offset, size_t size)
{
    char found[sizeof bgzip_end];
    return pread(fd, found, sizeof found, offset) == sizeof found &&
           memcmp(found, bgzip_end, GZIP_FLAGS_END) == 0 &&
           memcmp(found + BGZIP_FIELD_AT, bgzip_end + BGZIP_FIELD_AT, size) == 0;
}

static void warn_of_indexes(const char *name)
{
    static const char *const suffixes[] = {".gzi", ".tbi", ".csi"};
    for (size_t i = 0; i < sizeof suffixes / sizeof suffixes[0]; i++) {
        char *index;
        if (asprintf(&index, "%s%s", name, suffixes[i]) < 0)
            return;
        if (access(index, F_OK) == 0)
            complain(name, "warning: the index %s will no longer fit: it is for the bgzip file",
                     index);
        free(index);
    }
}

/* ---- Decoding and compressing ---- */

static void watch_content(struct transfer *content, const void *bytes, size_t size)
{
    const struct recompression *recompression = (struct recompression *)content;
    XXH3_128bits_update(recompression->hash, bytes, size);
    /* That is how far the feeder has read. */
    if (content->progress.enabled)
        progress_update(&content->progress,
                        (uint64_t)lseek(recompression->source->fd, 0, SEEK_CUR));
}

/* bzip2 complains of data after the end, and still exits with 0. */
static bool has_ended_well(const struct transfer *transfer, const struct decoder *decoder,
                           int status, int messages)
{
    char text[SOURCE_ERROR_SIZE] = "";
    const off_t start =
        decoder->is_verbose ? lseek(messages, 0, SEEK_END) - (off_t)sizeof text + 1 : 0;
    const bool has_spoken = pread(messages, text, sizeof text - 1, MAX(start, 0)) > 0;
    const char *line = text + strspn(text, "\n");
    for (const char *end; decoder->is_verbose && (end = strchr(line, '\n')) && end[1];)
        line = end + 1;
    if (status == 0 && (!has_spoken || decoder->is_verbose))
        return true;
    return has_spoken
               ? complain(transfer->name, "left as it is: %.*s", (int)strcspn(line, "\n"), line)
               : complain(transfer->name,
                          "left as it is: %s has failed; it may have other data after its end",
                          decoder->tool);
}

/* The decoder reads a pipe, and not the file: lz4 would seek over a skippable frame whose size is
 * wrong, and take the file's end for a good one. */
struct feeder {
    pthread_t thread;
    int from, to;
    int error; /* unless all has been read and taken */
};

static void *feed(void *argument)
{
    struct feeder *feeder = argument;
    char chunk[64 << 10];
    ssize_t got;
    while ((got = read_some(feeder->from, chunk, sizeof chunk)) > 0 &&
           write_all(feeder->to, chunk, (size_t)got))
        continue;
    feeder->error = got == 0 ? 0 : errno;
    close(feeder->to);
    return NULL;
}

static bool compress_output(struct recompression *recompression, int fd)
{
    struct transfer *source = recompression->source, *content = &recompression->content;
    widen_pipe(fd);
    *content = *source;
    content->fd = fd;
    content->status = (struct stat){.st_mode = S_IFIFO};
    content->watch = watch_content;
    const bool done = compress(content);
    source->output = content->output;
    source->progress = content->progress;
    progress_clear(&source->progress);
    return done;
}

static bool compress_decoded(struct recompression *recompression, const struct decoder *decoder)
{
    const struct transfer *source = recompression->source;
    char *arguments[] = {(char *)decoder->tool, "-dc", (char *)decoder->flag, NULL};
    const int messages = memfd_create("messages", MFD_CLOEXEC);
    int in[2] = {-1, -1}, out[2] = {-1, -1};
    const pid_t child =
        messages >= 0 && pipe2(in, O_CLOEXEC) == 0 && pipe2(out, O_CLOEXEC) == 0
            ? start_child(&(struct child_setup){
                  .arguments = arguments, .input = in[0], .output = out[1], .errors = messages})
            : -1;
    close_keeping_errno(in[0]);
    close_keeping_errno(out[1]);
    struct feeder feeder = {.from = source->fd, .to = in[1]};
    const bool has_started = child >= 0 && start_thread(&feeder.thread, feed, &feeder);
    if (!has_started) {
        complain(source->name, "%s cannot be run: %s", decoder->tool, strerror(errno));
        close_keeping_errno(in[1]);
    }
    bool done = has_started && compress_output(recompression, out[0]);
    close_keeping_errno(out[0]);
    const int status = child >= 0 ? wait_for_child(child) : 0;
    if (has_started)
        pthread_join(feeder.thread, NULL);
    if (done && feeder.error != 0 && feeder.error != EPIPE)
        done = complain(source->name, "left as it is: %s", strerror(feeder.error));
    done = done && has_ended_well(source, decoder, status | feeder.error, messages);
    close_keeping_errno(messages);
    return done;
}

/* ---- The new file ---- */

static bool decodes_to(const struct recompression *recompression, XXH128_hash_t expected)
{
    const struct transfer *transfer = recompression->source;
    const int fd = transfer->output.fd;
    struct decode_settings settings = decode_settings_of(transfer->options);
    /* What could be written can be read, whatever its blocks. */
    if (settings.memory_limit == 0)
        settings.memory_limit = INT64_MAX;
    settings.dctx = transfer->pending ? transfer->pending->dctx : NULL;
    char *chunk = or_exit(malloc(CHUNK_SIZE));
    XXH3_128bits_reset(recompression->hash);
    struct source source = {0};
    ssize_t got = -1;
    if (lseek(fd, 0, SEEK_SET) == 0 && source_open(&source, fd, &settings, false))
        while ((got = source_read(&source, chunk, CHUNK_SIZE)) > 0)
            XXH3_128bits_update(recompression->hash, chunk, (size_t)got);
    const bool is_same = got == 0 && !source.has_wrong_index &&
                         source.offset == recompression->content.consumed &&
                         XXH128_isEqual(XXH3_128bits_digest(recompression->hash), expected);
    if (!is_same)
        complain(transfer->name,
                 "left as it is: the new file does not decode to the same content%s%s",
                 got < 0 ? ": " : "", source.error);
    source_close(&source);
    free(chunk);
    return is_same;
}

/* The ACL goes with the mode, and the last two vouch for the old bytes. */
static bool is_left_out(const char *name)
{
    return strncmp(name, "system.", strlen("system.")) == 0 || strcmp(name, "security.ima") == 0 ||
           strcmp(name, "security.evm") == 0;
}

static bool check_new_file(struct recompression *recompression)
{
    struct transfer *transfer = recompression->source;
    const struct output *output = &transfer->output;
    /* An output that the user has named is made all the same. */
    transfer->is_partial = output->size >= transfer->consumed;
    if (transfer->is_partial && !output->request.named_by_user) {
        transfer->is_declined = true;
        if (transfer->options->verbosity >= 0)
            complain(transfer->name, "would not get smaller; left as it is");
        return true;
    }
    if (!copy_xattrs(transfer->given_fd, output->fd, is_left_out) &&
        output->request.heritage == HERITAGE_ALL)
        return complain_errno(transfer->name, "left as it is: cannot copy its extended attributes");
    /* What is compared then comes from the disk. A batch is synced later, all at once. */
    if (!transfer->pending) {
        progress_announce(&transfer->progress, "comparing");
        if (!sync_descriptor(output->fd))
            return complain_errno(output->name, "write error");
        posix_fadvise(output->fd, 0, 0, POSIX_FADV_DONTNEED);
    }
    return decodes_to(recompression, XXH3_128bits_digest(recompression->hash));
}

bool recompress(struct transfer *transfer)
{
    const struct decoder *decoder = find_decoder(transfer);
    struct stat status;
    if (!decoder || fstat(transfer->fd, &status) != 0)
        return decoder && complain_errno(transfer->name, NULL);
    if (is_like_bgzip_end(transfer->fd, 0, BGZIP_FIELD_HEAD))
        decoder = &bgzip_decoder;
    if (decoder == &bgzip_decoder &&
        !is_like_bgzip_end(transfer->fd, status.st_size - (off_t)sizeof bgzip_end,
                           sizeof bgzip_end - BGZIP_FIELD_AT))
        return complain(transfer->name,
                        "left as it is: it does not end as a bgzip file does, and may be cut");
    struct recompression recompression = {.source = transfer, .hash = or_exit(XXH3_createState())};
    XXH3_128bits_reset(recompression.hash);
    bool done = compress_decoded(&recompression, decoder);
    transfer->consumed = (uint64_t)status.st_size;
    /* Only a new file can be read again, or be taken back. */
    transfer->is_partial = transfer->output.kind != OUTPUT_NEW;
    done = done && (transfer->is_partial || check_new_file(&recompression));
    XXH3_freeState(recompression.hash);
    return done;
}

void count_recompressed(const struct transfer *transfer)
{
    if (!transfer->is_stdin && transfer->output.kind != OUTPUT_STREAM &&
        transfer->options->verbosity >= 0)
        warn_of_indexes(transfer->name);
    totals.files++;
    totals.old_size += transfer->consumed;
    totals.new_size += transfer->output.size;
}

void report_recompressed(const struct options *options)
{
    const uint64_t files = totals.files, old = totals.old_size, new = totals.new_size;
    const uint64_t saved = old > new ? old - new : 0;
    if (options->verbosity >= 0)
        complain(NULL, "recompressed %" PRIu64 " file%s: %s -> %s, %s saved (%.0f%%)", files,
                 files == 1 ? "" : "s", format_size(old).text, format_size(new).text,
                 format_size(saved).text, old ? 100.0 * (double)saved / (double)old : 0);
}
