/* A file's content with every layer of compression taken off. A store's
 * file may hold a .bwz file, and either may hold another compressor's data, which that compressor's
 * tool decodes. */
#ifndef BWZ_COMMON_INPUT_H
#define BWZ_COMMON_INPUT_H

#include <pthread.h>

#include "common/source.h"

/* A file that unpacks to itself would otherwise never end. */
enum { MAX_LAYERS = 16 };

enum { INPUT_ERROR_SIZE = SOURCE_ERROR_SIZE + 64 };

/* Another compressor's tool. A thread feeds it from the layer below. */
struct decompressor {
    const char *name;
    pid_t child;  /* 0: this layer has none, or it has ended */
    int feed;     /* its standard input */
    int messages; /* its standard error, in memory */
    pthread_t feeder;
    struct source *below;
    bool is_below_broken;
};

struct layer {
    struct source source;
    struct decompressor decompressor; /* whose output the source reads */
};

struct input {
    struct layer layers[MAX_LAYERS];
    size_t count;
    char error[INPUT_ERROR_SIZE]; /* why the last call failed */
};

/* For a source that has been opened to pass other data through, and not read. The input takes it
 * over. Close the input whatever the result. */
bool input_open_on(struct input *input, const struct source *source, const char *name,
                   const struct decode_settings *settings);

/* Close it whatever the result. `name` may be NULL. */
bool input_open(struct input *input, int fd, const char *name,
                const struct decode_settings *settings);
void input_close(struct input *input);

/* The source of the content itself. */
static inline struct source *input_top(struct input *input)
{
    return &input->layers[input->count - 1].source;
}

/* Whether the content is a seekable file's own bytes. */
bool input_is_plain_file(const struct input *input);

/* Whether a layer is known to be cut short, though it can be read. */
bool input_is_unfinished(const struct input *input);

/* As read(2). */
ssize_t input_read(struct input *input, void *to, size_t size);

/* Makes the input end early, without an error, when nobody reads the pipe `fd` any more. */
void input_stop_with(struct input *input, int fd);

#endif
