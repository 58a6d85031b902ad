/* Where the result goes. A regular file is written under a temporary name and gets its own only
 * when it is whole, so a failure leaves neither a partial file nor a gap where an old one was. */
#ifndef BWZ_CLI_OUTPUT_H
#define BWZ_CLI_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>

struct output {
    const char *name; /* for messages */
    int fd;           /* -1 discards */
    uint64_t size;
    /* The rest is set only for a regular file that we create. */
    char *path;
    char *temporary_path;
    bool replace;
};

/* Makes signals remove the temporary file. */
void output_handle_signals(void);

struct output output_to_stdout(void);
struct output output_to_nowhere(void);

struct output_request {
    const char *path;
    bool named_by_user; /* so it may be a device, a FIFO or a link to follow */
    bool replace;
    const struct stat *input;
};

/* These complain if they fail. */
bool output_open(struct output *output, const struct output_request *request);
bool output_write(struct output *output, const void *data, size_t size);

/* Gives the file its name and, if `input` is a regular file, its owner, mode and times. With
 * `durable`, the file and its name are on disk on return. */
bool output_finish(struct output *output, const struct stat *input, bool durable);

/* Removes what was not finished. */
void output_close(struct output *output);

#endif
