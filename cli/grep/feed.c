/* What grep gets in place of a file. Where blocks are skipped it gets filler that cannot match, and
 * that keeps what the options depend on: the line count, the size, or the presence of a NUL. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/descriptors.h"
#include "common/tree.h"
#include "search.h"

/* More than grep's buffer, so that a NUL beyond a gap is not seen with a match before it. */
enum { SHORT_GAP = 2 * CHUNK_SIZE };

struct feeder {
    const struct options *options;
    struct sink sink;
    char filler;
    BWZ_Stretch gaps[2]; /* not yet written; the first ends with the first NUL */
    char *chunk;
    size_t filled;
    bool has_bytes, is_over;
};

static void flush(struct feeder *feeder)
{
    feeder->is_over |= !feeder->sink.write(feeder->sink.context, feeder->chunk, feeder->filled);
    feeder->filled = 0;
}

/* Writes `bytes`, or if that is NULL `size` times `repeated`. Small pieces are gathered, so that
 * grep's reads are full. */
static void put(struct feeder *feeder, const char *bytes, char repeated, uint64_t size)
{
    while (size > 0 && !feeder->is_over) {
        if (bytes && feeder->filled == 0 && size >= CHUNK_SIZE) {
            feeder->is_over = !feeder->sink.write(feeder->sink.context, bytes, (size_t)size);
            return;
        }
        const size_t step = (size_t)MIN(size, CHUNK_SIZE - feeder->filled);
        if (bytes)
            memcpy(feeder->chunk + feeder->filled, bytes, step);
        else
            memset(feeder->chunk + feeder->filled, repeated, step);
        bytes = bytes ? bytes + step : NULL;
        size -= step;
        feeder->filled += step;
        if (feeder->filled == CHUNK_SIZE)
            flush(feeder);
    }
}

static uint64_t chunks_for(uint64_t size)
{
    return (size + CHUNK_SIZE - 1) / CHUNK_SIZE;
}

static void put_gap(struct feeder *feeder, BWZ_Stretch gap)
{
    const struct options *options = feeder->options;
    uint64_t size = options->shows_offsets ? gap.size : MIN(gap.size, SHORT_GAP);
    const uint64_t nuls = gap.hasNul != 0;
    /* grep holds a whole line in memory, so the newlines are spread out. */
    uint64_t newlines = options->numbers_lines ? gap.newlines : chunks_for(size - nuls);
    size -= MIN(size, newlines + nuls);
    for (uint64_t parts = chunks_for(size + 1); parts > 0; parts--) {
        const uint64_t their_newlines = (newlines + parts - 1) / parts, their_size = size / parts;
        put(feeder, NULL, feeder->filler, their_size);
        put(feeder, NULL, '\n', their_newlines);
        size -= their_size;
        newlines -= their_newlines;
        if (feeder->is_over)
            return;
    }
    put(feeder, NULL, '\0', nuls);
}

static int take_stretch(void *opaque, const BWZ_Stretch *stretch)
{
    struct feeder *feeder = opaque;
    if (!stretch->bytes) {
        BWZ_Stretch *gap = &feeder->gaps[feeder->gaps[0].hasNul];
        gap->size += stretch->size;
        gap->newlines += stretch->newlines;
        gap->hasNul |= stretch->hasNul != 0;
        return 0;
    }
    for (size_t i = 0; i < 2; i++) {
        put_gap(feeder, feeder->gaps[i]);
        feeder->gaps[i] = (BWZ_Stretch){0};
    }
    feeder->has_bytes = true;
    put(feeder, stretch->bytes, 0, stretch->size);
    return feeder->is_over;
}

/* A byte that no literal has cannot complete one. It must not be a letter, in case of -i. */
static char choose_filler(const struct strings *literals)
{
    for (int filler = 1; filler < 'A'; filler++) {
        bool is_used = filler == '\n';
        for (size_t i = 0; i < literals->count; i++)
            is_used |= memchr(literals->items[i].bytes, filler, literals->items[i].size) != NULL;
        if (!is_used)
            return (char)filler;
    }
    return '\0';
}

BWZ_LineFilter make_line_filter(const struct options *options, const struct strings *literals)
{
    BWZ_Pattern *patterns = or_exit(calloc(literals->count + 1, sizeof *patterns));
    bool has_nul = false;
    for (size_t i = 0; i < literals->count; i++) {
        patterns[i] = (BWZ_Pattern){literals->items[i].bytes, literals->items[i].size};
        has_nul |= strlen(literals->items[i].bytes) < literals->items[i].size;
    }
    return (BWZ_LineFilter){patterns, choose_filler(literals) && !has_nul ? literals->count : 0,
                            options->ignores_case, options->lines_before, options->lines_after};
}

static unsigned line_flags(const struct options *options)
{
    if (options->has_context || options->numbers_lines || options->shows_offsets)
        return 0;
    const bool ignores_nuls =
        options->binary_files == 't' || (options->only_sums_up && options->binary_files != 'w');
    return BWZ_lines_anyPlace | (ignores_nuls ? BWZ_lines_anyNul : 0);
}

size_t feed_range(const struct options *options, const struct strings *literals, struct sink sink,
                  struct range range, BWZ_SearchStats *stats)
{
    struct feeder feeder = {.options = options,
                            .sink = sink,
                            .filler = choose_filler(literals),
                            .chunk = or_exit(malloc(CHUNK_SIZE))};
    const BWZ_LineFilter filter = make_line_filter(options, literals);
    const size_t result = BWZ_Search_linesIn(range.reader, range.offset, range.size, &filter,
                                             line_flags(options), take_stretch, &feeder, stats);
    const int error = errno;
    free((void *)filter.patterns);
    /* The last gap changes nothing, unless it makes the file a binary one. */
    if (feeder.has_bytes && feeder.gaps[0].hasNul)
        put_gap(&feeder, feeder.gaps[0]);
    if (feeder.filled > 0)
        flush(&feeder);
    free(feeder.chunk);
    errno = error;
    return result;
}

static bool feed_from_stream(struct search *search, struct sink sink)
{
    char *chunk = or_exit(malloc(CHUNK_SIZE));
    ssize_t got;
    while ((got = input_read(&search->input, chunk, CHUNK_SIZE)) > 0 &&
           sink.write(sink.context, chunk, (size_t)got))
        continue;
    free(chunk);
    return got >= 0;
}

bool feed_sink(struct search *search, const struct strings *literals, struct sink sink)
{
    const struct source *source = input_top(&search->input);
    if (source->kind != SOURCE_SEEKABLE)
        return feed_from_stream(search, sink);
    const size_t result =
        feed_range(search->options, literals, sink,
                   (struct range){source->seekable.reader, 0, UINT64_MAX}, &search->stats);
    return !BWZ_isError(result) || search_fail(search, describe_source_error(source, result));
}
