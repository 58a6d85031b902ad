/* The content of an input, whatever it is: a stream of frames, a store's file, or plain data. */
#ifndef BWZ_COMMON_SOURCE_H
#define BWZ_COMMON_SOURCE_H

#include <bwz.h>
#include <bwz/reader.h>
#include <stdbool.h>
#include <sys/types.h>

#include "common/dictionary.h"
#include "common/formats.h"

struct decode_settings {
    unsigned threads;      /* 0: as many as cores and memory allow */
    uint64_t memory_limit; /* 0: none was given */
    int window_log;        /* without that: allow such a window, if it is above the default */
    const struct dictionary_file *dictionary; /* or NULL */
    bool pass_through;                        /* give data that is not bwz as it is */
    bool salvages;     /* if the index is gone, read as a stream up to the fault */
    bool takes_prefix; /* or, with this, by offset up to the fault */
    BWZ_DCtx *dctx;    /* to use instead of a new one, or NULL */
};

/* A reader, with a cache that suits its blocks. */
struct seekable {
    BWZ_Cache *cache;
    BWZ_Reader *reader;
    unsigned threads;
};

enum { SOURCE_ERROR_SIZE = 320 };

enum source_kind { SOURCE_PLAIN, SOURCE_STREAM, SOURCE_SEEKABLE };

struct source {
    int fd;               /* the input, unless it is */
    struct source *outer; /* another source's content */
    int stop_fd;          /* a pipe, or -1: reading fails once that has no reader */
    bool is_stopped;
    bool can_seek;
    enum source_kind kind;
    uint64_t consumed;             /* bytes of the input, for showing progress */
    char error[SOURCE_ERROR_SIZE]; /* why the last call failed */
    uint8_t *chunk;
    size_t chunk_size;
    BWZ_inBuffer input;
    bool at_end;
    const struct dictionary_file *dictionary;
    BWZ_DCtx *dctx;
    bool owns_dctx;
    bool in_frame;
    bool is_reordered;    /* some frame so far is */
    bool has_wrong_index; /* a tar's member index, which costs no content */
    struct seekable seekable;
    uint64_t offset; /* of the content that comes next */
};

/* For BWZ_d_blockSizeMax, or a reader's options. */
size_t block_limit_of(const struct decode_settings *settings);

/* With `seek` set, random access is used if the input allows it. Close it whatever the result. */
bool source_open(struct source *source, int fd, const struct decode_settings *settings, bool seek);
void source_close(struct source *source);

/* The same for the content of `outer`, of which nothing has been read. */
bool source_open_within(struct source *source, struct source *outer,
                        const struct decode_settings *settings);

/* Whether the failure came from a `stop_fd`. */
bool source_was_stopped(const struct source *source);

/* As read(2). All content before a fault comes out before the failure. */
ssize_t source_read(struct source *source, void *to, size_t size);

/* Passes over content. Going beyond the end is no error. */
bool source_skip(struct source *source, uint64_t size);

/* A library error in the tools' words, valid until this thread's next call. `fd` is the input, if
 * it can be read at its start. */
const char *describe_input_error(size_t result, int fd);

/* The same for an error in reading from a source's own reader or decoder. */
const char *describe_source_error(const struct source *source, size_t result);

#endif
