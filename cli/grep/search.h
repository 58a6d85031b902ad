/* Searching one opened input. Nothing here complains, so that any thread may do it. */
#ifndef BWZ_CLI_SEARCH_H
#define BWZ_CLI_SEARCH_H

#include <bwz/search.h>
#include <stdio.h>

#include "common/input.h"
#include "options.h"

struct search {
    const struct options *options;
    const char *name;
    bool shows_name;
    bool is_member; /* a copy of one */
    struct input input;
    BWZ_SearchStats stats;
};

static inline bool search_fail(struct search *search, const char *cause)
{
    snprintf(search->input.error, sizeof search->input.error, "%s", cause);
    return false;
}

/* Close the input whatever the result. */
static inline bool search_open(struct search *search, int fd, unsigned threads)
{
    const struct decode_settings settings = {.threads = threads,
                                             .memory_limit = search->options->memory_limit,
                                             .dictionary = &search->options->dictionary,
                                             .pass_through = true,
                                             .salvages = true};
    return input_open(&search->input, fd, search->name, &settings);
}

/* Takes what grep is to see. `write` returns false when it wants no more. */
struct sink {
    bool (*write)(void *context, const void *bytes, size_t size);
    void *context;
};

struct range {
    BWZ_Reader *reader;
    uint64_t offset, size;
};

/* These return false, with the input's `error`, if it could not be read as far as was needed. */

/* Gives the sink all that grep needs to see. */
bool feed_sink(struct search *search, const struct strings *literals, struct sink sink);

/* The same for a range of a reader's content. Returns 0 or a library error. */
size_t feed_range(const struct options *options, const struct strings *literals, struct sink sink,
                  struct range range, BWZ_SearchStats *stats);

/* The filter for the literals, whose `patterns` the caller frees. */
BWZ_LineFilter make_line_filter(const struct options *options, const struct strings *literals);

/* --occurrences and --offsets. */
bool print_occurrences(struct search *search, bool *is_found);

#endif
