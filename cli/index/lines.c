#include "lines.h"

#include <bwz/index.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <unistd.h>

#include "common/descriptors.h"

/* Where that can be told without reading it; otherwise 0. */
static uint64_t content_size(struct lines *lines, const struct stat *status)
{
    const struct source *top = input_top(&lines->input);
    if (top->kind == SOURCE_SEEKABLE)
        return BWZ_Reader_size(top->seekable.reader);
    return input_is_plain_file(&lines->input) ? (uint64_t)status->st_size : 0;
}

struct lines *lines_open(const char *path, bool shows_progress)
{
    const bool is_stdin = strcmp(path, "-") == 0;
    struct lines *lines = or_exit(calloc(1, sizeof *lines));
    lines->name = is_stdin ? "(stdin)" : path;
    lines->longest_line = LONGEST_LINE;
    lines->fd = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_NOCTTY | O_CLOEXEC);
    struct stat status;
    if (lines->fd < 0 || fstat(lines->fd, &status) != 0) {
        complain_errno(lines->name, NULL);
    } else if (!input_open(&lines->input, lines->fd, is_stdin ? NULL : path,
                           &(struct decode_settings){.threads = 1, .pass_through = true})) {
        complain(lines->name, "%s", lines->input.error);
    } else {
        lines->progress = progress_start(shows_progress, content_size(lines, &status));
        return lines;
    }
    lines_close(lines);
    return NULL;
}

bool lines_close(struct lines *lines)
{
    if (!lines)
        return false;
    const bool is_sound = !lines->has_failed;
    progress_clear(&lines->progress);
    input_close(&lines->input);
    if (lines->fd > STDIN_FILENO)
        close(lines->fd);
    if (lines->converter)
        iconv_close(lines->converter);
    array_free(&lines->wide);
    array_free(&lines->buffer);
    free(lines);
    return is_sound;
}

static bool fail(struct lines *lines, const char *cause)
{
    progress_clear(&lines->progress);
    if (!lines->has_failed)
        complain(lines->name, "%s", cause);
    lines->has_failed = true;
    return false;
}

bool lines_reject(struct lines *lines, const char *format, ...)
{
    char cause[256];
    const int used = snprintf(cause, sizeof cause, "line %" PRIu64 ": ", lines->number);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause + used, sizeof cause - (size_t)used, format, arguments);
    va_end(arguments);
    return fail(lines, cause);
}

bool lines_reject_size(struct lines *lines)
{
    return fail(lines, "too long: the limit is 2147483646 symbols");
}

/* Takes what has come from `wide` to the buffer. */
static bool convert(struct lines *lines)
{
    char *from = lines->wide.bytes, *start = array_room(&lines->buffer, 2 * lines->wide.size + 1),
         *to = start;
    size_t room = 2 * lines->wide.size;
    const bool has_stopped =
        iconv(lines->converter, &from, &lines->wide.size, &to, &room) == SIZE_MAX;
    if (has_stopped && (errno != EINVAL || lines->is_at_end))
        return fail(lines, "it starts as UTF-16 or UTF-32, but is not; save it as UTF-8");
    memmove(lines->wide.bytes, from, lines->wide.size);
    lines->buffer.size += (size_t)(to - start);
    return true;
}

static bool is_too_large(struct lines *lines)
{
    if (lines->size_limit == 0 || MAX(lines->read_size, lines->progress.total) <= lines->size_limit)
        return false;
    char cause[64];
    snprintf(cause, sizeof cause, "too large: the limit is %" PRIu64 " GiB",
             lines->size_limit >> 30);
    return !fail(lines, cause);
}

/* Drops the lines that have been given. Returns false if no more came. */
static bool read_more(struct lines *lines)
{
    struct array *buffer = &lines->buffer;
    if (lines->is_at_end || lines->has_failed || is_too_large(lines))
        return false;
    if (buffer->bytes)
        memmove(buffer->bytes, buffer->bytes + lines->start, buffer->size -= lines->start);
    lines->start = 0;
    if (lines->flushes)
        fflush(stdout);
    struct array *arrived = lines->converter ? &lines->wide : buffer;
    const ssize_t got = input_read(&lines->input, array_room(arrived, CHUNK_SIZE), CHUNK_SIZE);
    lines->is_at_end = got <= 0;
    if (got < 0 || (got == 0 && input_is_unfinished(&lines->input)))
        return fail(lines, got < 0 ? lines->input.error : BWZ_getErrorString(BWZ_error_truncated));
    arrived->size += (size_t)got;
    progress_update(&lines->progress, lines->read_size += (uint64_t)got);
    return (!lines->converter || convert(lines)) && got > 0;
}

/* By a byte order mark, or by where the first two characters have their zero bytes. */
static const char *encoding_of(const char start[4])
{
    static const struct {
        const char *mark, *zeros, *name;
    } wide[] = {{"\xff\xfe", ".000", "UTF-32LE"},
                {"\0\0", "000.", "UTF-32BE"},
                {"\xff\xfe", ".0.0", "UTF-16LE"},
                {"\xfe\xff", "0.0.", "UTF-16BE"}};
    char zeros[4];
    for (size_t i = 0; i < sizeof zeros; i++)
        zeros[i] = start[i] ? '.' : '0';
    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++) {
        const bool is_marked = memcmp(start, wide[i].mark, 2) == 0 &&
                               (i >= 2 || memcmp(start + 2, i == 0 ? "\0\0" : "\xfe\xff", 2) == 0);
        if (is_marked || memcmp(zeros, wide[i].zeros, sizeof zeros) == 0)
            return wide[i].name;
    }
    return "";
}

static void find_encoding(struct lines *lines)
{
    struct array *buffer = &lines->buffer;
    char start[4] = {' ', ' ', ' ', ' '};
    /* A short query must be answered without waiting for more. */
    while (buffer->size < sizeof start &&
           !memchr(array_room(buffer, 0) - buffer->size, '\n', buffer->size) && read_more(lines))
        continue;
    memcpy(start, array_room(buffer, 0) - buffer->size, MIN(buffer->size, sizeof start));
    lines->encoding = encoding_of(start);
    if (!*lines->encoding)
        return;
    const iconv_t converter = iconv_open("UTF-8", lines->encoding);
    if ((intptr_t)converter == -1) {
        fail(lines, "this system cannot convert UTF-16 or UTF-32; save it as UTF-8");
        return;
    }
    lines->converter = converter;
    lines->wide = *buffer;
    *buffer = (struct array){0};
    convert(lines);
}

/* Looks from `*searched` on, and moves that. The first end tells whether a CR alone is one. */
static const char *find_end(struct lines *lines, size_t *searched)
{
    const char *line = lines->buffer.bytes + lines->start, *at = line + *searched,
               *limit = lines->buffer.bytes + lines->buffer.size;
    *searched = (size_t)(limit - line);
    if (lines->ends == ENDS_LF)
        return memchr(at, '\n', (size_t)(limit - at));
    while (at < limit && *at != '\n' && *at != '\r')
        at++;
    const char *next = at;
    while (next < limit && *next == '\r' && (next == at || lines->ends == ENDS_UNKNOWN))
        next++;
    if (at == limit || (next == limit && !lines->is_at_end)) {
        *searched = (size_t)(at - line);
        return NULL;
    }
    const bool has_lf = next < limit && *next == '\n';
    if (lines->ends == ENDS_UNKNOWN)
        lines->ends = has_lf ? ENDS_LF : ENDS_CR;
    return has_lf ? next : at;
}

bool lines_next(struct lines *lines, struct text *line)
{
    static const char mark[] = "\xef\xbb\xbf";
    if (!lines->encoding)
        find_encoding(lines);
    const struct array *buffer = &lines->buffer;
    const char *end = NULL;
    size_t searched = 0;
    while (!(end = find_end(lines, &searched)) && !lines->is_at_end && !lines->has_failed &&
           buffer->size - lines->start <= lines->longest_line)
        read_more(lines);
    if (lines->has_failed || !buffer->bytes || buffer->size == lines->start)
        return false;
    line->bytes = buffer->bytes + lines->start;
    line->size = end ? (size_t)(end - line->bytes) : buffer->size - lines->start;
    lines->last_start = lines->start;
    lines->start += line->size + (end != NULL);
    lines->number++;
    if (line->size > lines->longest_line)
        return lines_reject(lines, "too long: the limit is %zu bytes", lines->longest_line);
    line->size -= line->size > 0 && line->bytes[line->size - 1] == '\r';
    /* Joined files have one in their middle. */
    if (line->size >= sizeof mark - 1 && memcmp(line->bytes, mark, sizeof mark - 1) == 0)
        *line = (struct text){line->bytes + sizeof mark - 1, line->size - (sizeof mark - 1)};
    return true;
}

void lines_put_back(struct lines *lines)
{
    lines->start = lines->last_start;
    lines->number--;
}

bool lines_rest(struct lines *lines, size_t limit, struct text *rest)
{
    bool fits = lines->progress.total <= limit;
    while (fits && read_more(lines))
        fits = lines->buffer.size - lines->start <= limit;
    *rest = (struct text){array_room(&lines->buffer, 0) - (lines->buffer.size - lines->start),
                          lines->buffer.size - lines->start};
    return fits ? !lines->has_failed : lines_reject_size(lines);
}

struct text take_word(struct text *text)
{
    size_t start = 0;
    while (start < text->size && is_blank(text->bytes[start]))
        start++;
    size_t end = start;
    while (end < text->size && !is_blank(text->bytes[end]))
        end++;
    const struct text word = {text->bytes + start, end - start};
    *text = (struct text){text->bytes + end, text->size - end};
    return word;
}
