/* Where the result goes. A regular file is written under a temporary name and gets its own only
 * when it is whole, so a failure leaves neither a partial file nor a gap where an old one was.
 *
 * A file that the user has named, and may write but not replace, is written in place, as by the
 * shell's ">". It keeps its old content until there is a first byte to write. */
#ifndef BWZ_CLI_OUTPUT_H
#define BWZ_CLI_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "permissions.h"

enum output_kind {
    OUTPUT_STREAM, /* stdout, a device, a pipe, or nowhere */
    OUTPUT_NEW,    /* under a temporary name */
    OUTPUT_IN_PLACE,
};

/* What the input lends to an output file. */
enum heritage {
    HERITAGE_NONE,  /* standard input, or a pipe without a name */
    HERITAGE_LIMIT, /* a device or a FIFO: the output is no more open than that */
    HERITAGE_ALL,   /* a file: owner, permissions and times */
};

struct output_request {
    const char *path;
    bool named_by_user; /* so it may be a device, a FIFO or a link to follow */
    bool replace;
    /* A file that has the name, the input's time and the very bytes that we write is taken for the
     * output of a run that was killed before it had removed the input. */
    bool may_resume;
    struct model_file input;
    enum heritage heritage;
};

struct output {
    const char *name; /* for messages */
    int fd;           /* -1 discards */
    uint64_t size;
    enum output_kind kind;
    bool makes_holes;
    uint64_t hole_size; /* zeros that have been counted, and neither written nor passed over */
    /* The rest is for files. */
    struct output_request request;
    char *path;
    char *temporary_path;
    bool is_half_written; /* in place */
    bool resumes;         /* the name is taken, by what may be the same output */
};

struct output output_to_stdout(void);
struct output output_to_nowhere(void);

/* These complain if they fail. */
bool output_open(struct output *output, const struct output_request *request);
bool output_write(struct output *output, const void *data, size_t size);

/* From now on long runs of zeros become holes, if the output is a file in which they can. */
void output_allow_holes(struct output *output);

/* Gives a file its name and its heritage. With `durable`, the file and its name are on disk on
 * return. */
bool output_finish(struct output *output, bool durable);

/* The two steps of `durable`, for a caller who takes them later. The first sets errno if it fails,
 * and the second complains about `name`. */
bool sync_descriptor(int fd);
bool sync_directory_of(const char *file, const char *name);

bool is_in_same_directory(const char *a, const char *b);

/* Removes what was not finished. */
void output_close(struct output *output);

#endif
