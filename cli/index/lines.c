#include "lines.h"

#include <bwz/index.h>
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

/* Drops the lines that have been given. Returns false if no more came. */
static bool read_more(struct lines *lines)
{
    struct array *buffer = &lines->buffer;
    if (lines->is_at_end || lines->has_failed)
        return false;
    if (lines->start > 0)
        memmove(buffer->bytes, buffer->bytes + lines->start, buffer->size -= lines->start);
    lines->start = 0;
    if (lines->flushes)
        fflush(stdout);
    const ssize_t got = input_read(&lines->input, array_room(buffer, CHUNK_SIZE), CHUNK_SIZE);
    lines->is_at_end = got <= 0;
    if (got < 0 || (got == 0 && input_is_unfinished(&lines->input)))
        return fail(lines, got < 0 ? lines->input.error : BWZ_getErrorString(BWZ_error_truncated));
    buffer->size += (size_t)got;
    progress_update(&lines->progress, lines->read_size += (uint64_t)got);
    return got > 0;
}

bool lines_next(struct lines *lines, struct text *line)
{
    const struct array *buffer = &lines->buffer;
    const char *newline = NULL;
    size_t size = 0;
    do {
        const size_t searched = size;
        size = buffer->size - lines->start;
        if (size > searched)
            newline = memchr(buffer->bytes + lines->start + searched, '\n', size - searched);
        if (!newline && size > BWZ_INDEX_SIZE_MAX)
            return lines_reject_size(lines);
    } while (!newline && read_more(lines));
    if (lines->has_failed || size == 0)
        return false;
    line->bytes = buffer->bytes + lines->start;
    line->size = newline ? (size_t)(newline - line->bytes) : size;
    lines->last_start = lines->start;
    lines->start += line->size + (newline != NULL);
    lines->number++;
    line->size -= line->size > 0 && line->bytes[line->size - 1] == '\r';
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
