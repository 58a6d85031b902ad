#include "common/input.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <bwz/search.h>

#include "common/child.h"
#include "common/descriptors.h"
#include "common/formats.h"
#include "common/threads.h"

static bool fail(struct input *input, const char *cause)
{
    snprintf(input->error, sizeof input->error, "%s", cause);
    return false;
}

/* The layer whose descriptor the top one's reads end up at. */
static struct layer *waiting_layer(struct input *input)
{
    struct layer *layer = &input->layers[input->count - 1];
    while (layer->source.outer)
        layer--;
    return layer;
}

void input_stop_with(struct input *input, int fd)
{
    waiting_layer(input)->source.stop_fd = fd;
}

/* ---- Other compressors ---- */

static void *feed_decompressor(void *argument)
{
    struct decompressor *decompressor = argument;
    char chunk[64 << 10];
    ssize_t got;
    while ((got = source_read(decompressor->below, chunk, sizeof chunk)) > 0 &&
           write_all(decompressor->feed, chunk, (size_t)got))
        continue;
    decompressor->is_below_broken = got < 0 && !source_was_stopped(decompressor->below);
    close(decompressor->feed);
    return NULL;
}

static void close_all(const int *fds, size_t count)
{
    const int error = errno;
    for (size_t i = 0; i < count; i++)
        if (fds[i] >= 0)
            close(fds[i]);
    errno = error;
}

/* Returns the descriptor of its output, or -1. */
static int start_decompressor(struct input *input, struct decompressor *decompressor)
{
    enum { IN_READ, IN_WRITE, OUT_READ, OUT_WRITE, MESSAGES, COUNT };
    int fds[COUNT] = {-1, -1, -1, -1, memfd_create("messages", MFD_CLOEXEC)};
    char *arguments[] = {(char *)decompressor->name, "-dc", NULL};
    pid_t child = -1;
    if (fds[MESSAGES] >= 0 && pipe2(fds + IN_READ, O_CLOEXEC) == 0 &&
        pipe2(fds + OUT_READ, O_CLOEXEC) == 0)
        child = start_child(&(struct child_setup){.arguments = arguments,
                                                  .input = fds[IN_READ],
                                                  .output = fds[OUT_WRITE],
                                                  .errors = fds[MESSAGES]});
    decompressor->below = input_top(input);
    decompressor->feed = fds[IN_WRITE];
    decompressor->messages = fds[MESSAGES];
    input_stop_with(input, decompressor->feed);
    if (child < 0 || !start_thread(&decompressor->feeder, feed_decompressor, decompressor)) {
        close_all(fds, COUNT);
        const int error = errno;
        if (child > 0)
            wait_for_child(child);
        errno = error;
        return -1;
    }
    decompressor->child = child;
    close(fds[IN_READ]);
    close(fds[OUT_WRITE]);
    return fds[OUT_READ];
}

/* Waits for it, and tells whether it has decoded all of the layer below. */
static bool end_decompressor(struct input *input, struct decompressor *decompressor)
{
    const int status = wait_for_child(decompressor->child);
    decompressor->child = 0;
    pthread_join(decompressor->feeder, NULL);
    char text[SOURCE_ERROR_SIZE] = "";
    const bool has_spoken = pread(decompressor->messages, text, sizeof text - 1, 0) > 0;
    close(decompressor->messages);
    if (decompressor->is_below_broken)
        return fail(input, decompressor->below->error);
    /* bzip2 only warns of data that it has not decoded. */
    if (status == 0 && !(has_spoken && strcmp(decompressor->name, "bzip2") == 0))
        return true;
    const char *line = text + strspn(text, "\n");
    snprintf(input->error, sizeof input->error, "%s failed%s%.*s", decompressor->name,
             has_spoken ? ": " : "", (int)strcspn(line, "\n"), line);
    return false;
}

/* After the top layer has ended or failed: a fault further down is the cause, or is news. */
static bool end_layers(struct input *input, bool is_whole)
{
    if (!is_whole)
        fail(input, input_top(input)->error);
    for (size_t i = input->count; i-- > 0;) {
        struct layer *layer = &input->layers[i];
        if (!layer->decompressor.child)
            continue;
        /* Its end is near only if its output has ended. */
        if (!layer->source.at_end)
            break;
        is_whole &= end_decompressor(input, &layer->decompressor);
    }
    return is_whole;
}

/* ---- Finding the layers ---- */

/* Whether a seekable source's content may be compressed again. That decodes little or nothing. */
static bool may_hold_layer(const struct source *source, const char *name)
{
    if (may_be_known_by_name(name))
        return true;
    BWZ_Pattern starts[1 + FOREIGN_FORMAT_COUNT] = {{bwz_magic, sizeof bwz_magic}};
    size_t count = 1;
    for (size_t i = 0; i < FOREIGN_FORMAT_COUNT; i++) {
        const struct foreign_format *format = &foreign_formats[i];
        const char *wildcard = memchr(format->magic, '?', format->magic_size);
        if (format->tool && !format->suffix)
            starts[count++] = (BWZ_Pattern){
                format->magic, wildcard ? (size_t)(wildcard - format->magic) : format->magic_size};
    }
    /* An error is for the search to meet, and to report. */
    return BWZ_Search_startsWith(source->seekable.reader, starts, count) < count;
}

static bool add_decompressor(struct input *input, const struct foreign_format *format,
                             const struct decode_settings *settings)
{
    struct layer *layer = &input->layers[input->count];
    layer->decompressor = (struct decompressor){.name = format->tool};
    const int output = start_decompressor(input, &layer->decompressor);
    if (output < 0) {
        snprintf(input->error, sizeof input->error, "this is %s, and %s cannot be run: %s",
                 format->name, format->tool, strerror(errno));
        return false;
    }
    input->count++;
    return source_open(&layer->source, output, settings, true) || end_layers(input, false);
}

static bool find_layers(struct input *input, const char *name,
                        const struct decode_settings *settings)
{
    for (;;) {
        struct source *top = input_top(input);
        const struct foreign_format *format =
            top->kind == SOURCE_PLAIN ? find_foreign_format(top->chunk, top->input.size, name)
                                      : NULL;
        if (top->kind == SOURCE_PLAIN ? !format || !format->tool
                                      : top->kind == SOURCE_SEEKABLE && !may_hold_layer(top, name))
            return true;
        if (input->count == MAX_LAYERS)
            return fail(input, "compressed too many times over");
        if (format) {
            name = NULL;
            if (!add_decompressor(input, format, settings))
                return false;
            continue;
        }
        struct layer *layer = &input->layers[input->count++];
        layer->decompressor = (struct decompressor){0};
        if (!source_open_within(&layer->source, top, settings))
            return end_layers(input, false);
    }
}

bool input_open_on(struct input *input, const struct source *source, const char *name,
                   const struct decode_settings *settings)
{
    input->count = 1;
    input->layers[0] = (struct layer){.source = *source};
    return find_layers(input, name, settings);
}

bool input_open(struct input *input, int fd, const char *name,
                const struct decode_settings *settings)
{
    input->count = 1;
    input->layers[0].decompressor = (struct decompressor){0};
    return source_open(input_top(input), fd, settings, true) ? find_layers(input, name, settings)
                                                             : fail(input, input_top(input)->error);
}

void input_close(struct input *input)
{
    while (input->count > 0) {
        struct layer *layer = &input->layers[--input->count];
        if (layer->decompressor.child) {
            kill(layer->decompressor.child, SIGKILL);
            end_decompressor(input, &layer->decompressor);
        }
        if (layer->decompressor.name)
            close(layer->source.fd);
        source_close(&layer->source);
    }
}

bool input_is_plain_file(const struct input *input)
{
    const struct source *source = &input->layers[0].source;
    return input->count == 1 && source->kind == SOURCE_PLAIN && source->can_seek;
}

bool input_is_unfinished(const struct input *input)
{
    for (size_t i = 0; i < input->count; i++) {
        const BWZ_Reader *reader = input->layers[i].source.seekable.reader;
        if (reader && BWZ_Reader_info(reader).isUnfinished)
            return true;
    }
    return false;
}

ssize_t input_read(struct input *input, void *to, size_t size)
{
    const ssize_t got = source_read(input_top(input), to, size);
    if (got > 0)
        return got;
    return source_was_stopped(input_top(input)) || end_layers(input, got == 0) ? 0 : -1;
}
