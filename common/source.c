#include "common/source.h"

#include <endian.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "common/numbers.h"
#include "common/resources.h"

enum {
    /* A file this small is decoded before threads would have started. */
    TINY_FILE = 4096,
    /* When the input pauses this long, deliver what the workers have. */
    PAUSE_MILLISECONDS = 100,
};

static const char *describe_foreign(const uint8_t *start, size_t size)
{
    static _Thread_local char text[SOURCE_ERROR_SIZE];
    const struct foreign_format *format = find_foreign_format(start, size, NULL);
    snprintf(text, sizeof text, "%s%s%s", BWZ_getErrorString(BWZ_error_prefix_unknown),
             format ? ": this is " : "", format ? format->name : "");
    return text;
}

/* `memory` is what a frame with a window needs, or 0. */
static const char *describe_limit(uint64_t memory)
{
    static _Thread_local char text[SOURCE_ERROR_SIZE];
    if (memory == 0)
        return "a block is larger than the memory limit allows; raise it with --memory (bwz -M), "
               "to six times the block size";
    snprintf(text, sizeof text,
             "its window and blocks are larger than the memory limit allows; --memory=%" PRIu64
             "M would do",
             memory / MIB + 1);
    return text;
}

static uint64_t window_memory_of(int fd)
{
    const BWZ_IO io = BWZ_fdIO(fd);
    BWZ_Reader *reader;
    if (fd < 0 || BWZ_isError(BWZ_Reader_openPrefix(&reader, &io, NULL)))
        return 0;
    const uint64_t memory = BWZ_Reader_windowMemory(reader);
    BWZ_Reader_close(reader);
    return memory;
}

const char *describe_source_error(const struct source *source, size_t result)
{
    const BWZ_ErrorCode code = BWZ_getErrorCode(result);
    const BWZ_Reader *reader = source->seekable.reader;
    if (code == BWZ_error_frameParameter_windowTooLarge && (source->dctx || reader))
        return describe_limit(source->dctx ? BWZ_DCtx_windowMemory(source->dctx)
                                           : BWZ_Reader_windowMemory(reader));
    return code == BWZ_error_dictionary_wrong ? describe_wrong_dictionary(source->dictionary)
                                              : describe_input_error(result, -1);
}

const char *describe_input_error(size_t result, int fd)
{
    const BWZ_ErrorCode code = BWZ_getErrorCode(result);
    if (code == BWZ_error_frameParameter_windowTooLarge)
        return describe_limit(window_memory_of(fd));
    if (code == BWZ_error_dictionary_wrong)
        return describe_wrong_dictionary(NULL);
    uint8_t start[LONGEST_MAGIC];
    const ssize_t got = code == BWZ_error_prefix_unknown ? pread(fd, start, sizeof start, 0) : 0;
    return got > 0 ? describe_foreign(start, (size_t)got) : describe_result(result);
}

size_t block_limit_of(const struct decode_settings *settings)
{
    if (settings->memory_limit != 0 || settings->window_log <= BWZ_WINDOWLOG_LIMIT_DEFAULT)
        return block_size_within(settings->memory_limit);
    const size_t for_window = BWZ_largestBlockWithin(1ULL << settings->window_log);
    return MAX(for_window, BWZ_BLOCKSIZE_LIMIT_DEFAULT);
}

static const BWZ_DDict *ddict_of(const struct source *source)
{
    return source->dictionary ? source->dictionary->ddict : NULL;
}

struct budget {
    unsigned threads;
    uint64_t memory;
};

static struct budget find_budget(const struct decode_settings *settings, int fd)
{
    struct budget budget = {settings->threads, settings->memory_limit};
    if (budget.memory == 0)
        budget.memory = UINT64_MAX;
    struct stat status;
    if (budget.threads == 0 && fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
        status.st_size <= TINY_FILE)
        budget.threads = 1;
    if (budget.threads == 0) {
        const uint64_t usable = usable_memory();
        budget = (struct budget){usable_cores(), MIN(budget.memory, usable)};
    }
    budget.threads = threads_within(budget.threads, budget.memory, 0);
    return budget;
}

static int64_t read_content(void *reader, void *dst, size_t size, uint64_t offset)
{
    const size_t result = BWZ_Reader_pread(reader, dst, size, offset);
    if (BWZ_isError(result) && BWZ_getErrorCode(result) != BWZ_error_io)
        errno = EIO;
    return BWZ_isError(result) ? -1 : (int64_t)result;
}

static int64_t size_of_content(void *reader)
{
    return (int64_t)BWZ_Reader_size(reader);
}

/* Returns 0 or a library error. */
static size_t open_seekable(struct source *source, const struct decode_settings *settings)
{
    struct seekable *seekable = &source->seekable;
    const int fd = source->fd;
    const BWZ_IO io = source->outer ? (BWZ_IO){.opaque = source->outer->seekable.reader,
                                               .read = read_content,
                                               .size = size_of_content}
                                    : BWZ_fdIO(fd);
    BWZ_ReaderOptions options = {.blockSizeMax = block_limit_of(settings)};
    size_t (*const open_reader)(BWZ_Reader **, const BWZ_IO *, const BWZ_ReaderOptions *) =
        settings->takes_prefix ? BWZ_Reader_openPrefix : BWZ_Reader_open;
    const size_t result = open_reader(&seekable->reader, &io, &options);
    if (BWZ_isError(result))
        return result;

    source->is_reordered = BWZ_Reader_isReordered(seekable->reader);
    /* Only now is the size of the blocks known. */
    const uint64_t block_size = BWZ_Reader_info(seekable->reader).largestBlock;
    const struct budget budget = find_budget(settings, fd);
    seekable->threads = threads_within(budget.threads, budget.memory, block_size + block_size / 2);
    if (seekable->threads == 1 && BWZ_Reader_size(seekable->reader) <= MIB)
        return 0; /* its own cache will do */
    BWZ_Reader_close(seekable->reader);
    seekable->reader = NULL;
    const unsigned workers = workers_for(seekable->threads);
    options.cache = seekable->cache =
        BWZ_createCache((size_t)((2 * workers + 1) * block_size + MIB), workers);
    if (!seekable->cache)
        return BWZ_ERROR_RESULT(BWZ_error_memory_allocation);
    return open_reader(&seekable->reader, &io, &options);
}

static bool fail(struct source *source, const char *cause)
{
    snprintf(source->error, sizeof source->error, "%s", cause);
    return false;
}

/* Returns false if it is `stop_fd` that has ended the wait. */
static bool await_input(const struct source *source)
{
    struct pollfd fds[] = {{.fd = source->fd, .events = POLLIN}, {.fd = source->stop_fd}};
    while (source->stop_fd >= 0 && poll(fds, 2, -1) < 0 && errno == EINTR)
        continue;
    return fds[1].revents == 0;
}

/* As read(2), on the input. */
static ssize_t read_input(struct source *source, void *to, size_t size)
{
    source->is_stopped = !source->outer && !await_input(source);
    const ssize_t got = source->outer        ? source_read(source->outer, to, size)
                        : source->is_stopped ? -1
                                             : read_some(source->fd, to, size);
    if (got < 0)
        fail(source, source->outer ? source->outer->error : strerror(errno));
    source->consumed += (uint64_t)MAX(got, 0);
    source->at_end = got == 0;
    return got;
}

bool source_was_stopped(const struct source *source)
{
    return source->outer ? source_was_stopped(source->outer) : source->is_stopped;
}

/* Reads more behind what is unconsumed. */
static bool fill(struct source *source)
{
    BWZ_inBuffer *input = &source->input;
    if (input->pos == input->size)
        input->pos = input->size = 0;
    /* The first look is a short one: random access may follow. */
    const size_t limit = source->consumed == 0 && source->can_seek ? TINY_FILE : source->chunk_size;
    const ssize_t got = read_input(source, source->chunk + input->size, limit - input->size);
    input->size += (size_t)MAX(got, 0);
    return got >= 0;
}

static bool open_stream(struct source *source, const struct decode_settings *settings)
{
    source->kind = SOURCE_STREAM;
    source->in_frame = true;
    source->owns_dctx = !settings->dctx;
    source->dctx = settings->dctx ? settings->dctx : BWZ_createDCtx();
    if (!source->dctx)
        return fail(source, strerror(ENOMEM));
    BWZ_DCtx_reset(source->dctx, BWZ_reset_session_and_parameters);
    const struct budget budget = find_budget(settings, source->fd);
    const uint64_t fixed = budget.threads * BWZ_estimateThreadMemory(0);
    const uint64_t spare_mib = (budget.memory - MIN(budget.memory, fixed)) / MIB;
    BWZ_DCtx_setParameter(source->dctx, BWZ_d_nbWorkers, (int)workers_for(budget.threads));
    BWZ_DCtx_setParameter(source->dctx, BWZ_d_blockSizeMax, (int)block_limit_of(settings));
    BWZ_DCtx_refDDict(source->dctx, ddict_of(source));
    BWZ_DCtx_setParameter(source->dctx, BWZ_d_memoryTargetMiB, (int)MIN(spare_mib + 1, INT_MAX));
    return true;
}

static bool agrees_with_magic(const struct source *source)
{
    return memcmp(source->chunk, bwz_magic, MIN(source->input.size, sizeof bwz_magic)) == 0;
}

/* A pipe's first line must not wait for bytes that could not change what the input is. */
static bool is_undecided(const struct source *source)
{
    const size_t size = source->input.size;
    return (size <= sizeof bwz_magic && agrees_with_magic(source)) ||
           may_become_foreign(source->chunk, size);
}

static uint32_t number_at(const uint8_t *bytes)
{
    uint32_t number;
    memcpy(&number, bytes, sizeof number);
    return le32toh(number);
}

/* Reads on, and keeps all, until the chunk has `size` bytes or the input ends. */
static bool fill_to(struct source *source, size_t size)
{
    if (size > source->chunk_size) {
        uint8_t *larger = realloc(source->chunk, 2 * size);
        if (!larger)
            return fail(source, strerror(ENOMEM));
        source->input.src = source->chunk = larger;
        source->chunk_size = 2 * size;
    }
    while (source->input.size < size && !source->at_end)
        if (!fill(source))
            return false;
    return true;
}

/* zstd and lz4 have the same skippable frames. So data that starts with some is ours, unless
 * another thing than our frames follows them within reach. */
static bool look_past_skippables(struct source *source, bool *is_ours)
{
    enum { SIZE_AT = 4, HEADER_SIZE = 8, REACH = 32 << 20 };
    for (uint64_t at = 0; at < REACH;
         at += HEADER_SIZE + (uint64_t)number_at(source->chunk + at + SIZE_AT)) {
        if (!fill_to(source, at > 0 ? (size_t)at + sizeof bwz_magic : 0))
            return false;
        const size_t size = source->input.size;
        if (size < at + sizeof bwz_magic) {
            *is_ours = at > 0 && size == at;
            return true;
        }
        const uint32_t magic = number_at(source->chunk + at);
        *is_ours = magic == BWZ_MAGICNUMBER || (at > 0 && magic == 0);
        if ((magic & BWZ_MAGIC_SKIPPABLE_MASK) != BWZ_MAGIC_SKIPPABLE_START)
            return true;
        if (!fill_to(source, (size_t)at + HEADER_SIZE))
            return false;
        if (source->input.size < at + HEADER_SIZE)
            return true;
    }
    *is_ours = true;
    return true;
}

static bool open_input(struct source *source, const struct decode_settings *settings, bool seek)
{
    source->dictionary = settings->dictionary;
    source->input.src = source->chunk = malloc(source->chunk_size = CHUNK_SIZE);
    if (!source->chunk)
        return fail(source, strerror(ENOMEM));
    while (is_undecided(source) && !source->at_end)
        if (!fill(source))
            return false;

    bool has_our_start;
    if (!look_past_skippables(source, &has_our_start))
        return false;
    const size_t size = source->input.size;
    const bool is_store = BWZ_isStoreFile(source->chunk, size);
    const bool magic_so_far = agrees_with_magic(source);
    const bool is_ours = is_store || has_our_start;
    if (!is_ours && settings->pass_through)
        return true;
    if (!is_ours && !magic_so_far)
        return fail(source, describe_foreign(source->chunk, size));
    if (!source->can_seek || (!is_store && !seek))
        return open_stream(source, settings);
    source->kind = SOURCE_SEEKABLE;
    const size_t result = open_seekable(source, settings);
    if (BWZ_isError(result) && !is_store && settings->salvages)
        return open_stream(source, settings);
    if (BWZ_isError(result))
        return fail(source, describe_input_error(result, source->fd));
    /* Without one, a tar's members can still be listed. */
    return !ddict_of(source) ||
           !BWZ_isError(BWZ_Reader_refDDict(source->seekable.reader, ddict_of(source))) ||
           fail(source, describe_wrong_dictionary(source->dictionary));
}

bool source_open(struct source *source, int fd, const struct decode_settings *settings, bool seek)
{
    *source = (struct source){.fd = fd, .stop_fd = -1, .can_seek = is_seekable(fd)};
    return open_input(source, settings, seek);
}

bool source_open_within(struct source *source, struct source *outer,
                        const struct decode_settings *settings)
{
    *source = (struct source){
        .fd = -1, .outer = outer, .stop_fd = -1, .can_seek = outer->kind == SOURCE_SEEKABLE};
    return open_input(source, settings, true);
}

void source_close(struct source *source)
{
    BWZ_Reader_close(source->seekable.reader);
    BWZ_freeCache(source->seekable.cache);
    if (source->owns_dctx)
        BWZ_freeDCtx(source->dctx);
    free(source->chunk);
}

static bool read_plain(struct source *source, BWZ_outBuffer *out)
{
    BWZ_inBuffer *input = &source->input;
    if (input->pos == input->size && !source->at_end) {
        const ssize_t got = read_input(source, out->dst, out->size);
        out->pos = (size_t)MAX(got, 0);
        return got >= 0;
    }
    out->pos = MIN(out->size, input->size - input->pos);
    memcpy(out->dst, source->chunk + input->pos, out->pos);
    input->pos += out->pos;
    return true;
}

/* With no input, this delivers what the workers hold. */
static bool decode(struct source *source, BWZ_outBuffer *out)
{
    size_t result = BWZ_decompressStream(source->dctx, out, &source->input);
    source->is_reordered |= BWZ_DCtx_isReordered(source->dctx);
    if (BWZ_getErrorCode(result) == BWZ_error_memberIndex_wrong) {
        source->has_wrong_index = true;
        result = BWZ_DCtx_reset(source->dctx, BWZ_reset_session_only);
    }
    source->in_frame = result != 0;
    return !BWZ_isError(result) || fail(source, describe_source_error(source, result));
}

static bool is_pausing(const struct source *source)
{
    return source->outer ? !source->can_seek : !input_ready(source->fd, PAUSE_MILLISECONDS);
}

static bool read_stream(struct source *source, BWZ_outBuffer *out)
{
    BWZ_inBuffer *input = &source->input;
    for (bool drained = false; out->pos == 0;) {
        /* tar pads its output with zeros. */
        while (!source->in_frame && input->pos < input->size && source->chunk[input->pos] == 0)
            input->pos++;
        const bool has_input = input->pos < input->size;
        if (has_input || (source->in_frame && !drained && (source->at_end || is_pausing(source)))) {
            drained = !has_input;
            if (!decode(source, out))
                return false;
        } else if (source->at_end) {
            return !source->in_frame || fail(source, BWZ_getErrorString(BWZ_error_truncated));
        } else if (!fill(source)) {
            return false;
        }
    }
    return true;
}

static bool read_seekable(struct source *source, BWZ_outBuffer *out)
{
    BWZ_Reader *reader = source->seekable.reader;
    const BWZ_Info info = BWZ_Reader_info(reader);
    if (source->offset >= info.contentSize)
        return !info.isUnfinished || fail(source, BWZ_getErrorString(BWZ_error_truncated));
    size_t result = BWZ_Reader_pread(reader, out->dst, out->size, source->offset);
    /* The fault may lie beyond the first extent. */
    const uint64_t first = BWZ_Reader_extent(reader, source->offset).end - source->offset;
    if (BWZ_isError(result) && first < out->size)
        result = BWZ_Reader_pread(reader, out->dst, (size_t)first, source->offset);
    if (BWZ_isError(result))
        return fail(source, describe_source_error(source, result));
    out->pos = result;
    source->consumed = (uint64_t)((double)(source->offset + result) / (double)info.contentSize *
                                  (double)info.compressedSize);
    return true;
}

ssize_t source_read(struct source *source, void *to, size_t size)
{
    BWZ_outBuffer out = {to, size, 0};
    const bool succeeded = source->kind == SOURCE_PLAIN    ? read_plain(source, &out)
                           : source->kind == SOURCE_STREAM ? read_stream(source, &out)
                                                           : read_seekable(source, &out);
    source->offset += out.pos;
    return succeeded ? (ssize_t)out.pos : -1;
}

bool source_skip(struct source *source, uint64_t size)
{
    if (source->kind == SOURCE_SEEKABLE) {
        source->offset += size;
        return true;
    }
    uint8_t discarded[64 << 10];
    ssize_t got = 1;
    while (size > 0 && (got = source_read(source, discarded, MIN(size, sizeof discarded))) > 0)
        size -= (uint64_t)got;
    return got >= 0;
}
