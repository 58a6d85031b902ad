/* The three uses of the index. Each complains if it fails. */
#ifndef BWZ_CLI_COMMANDS_H
#define BWZ_CLI_COMMANDS_H

#include <stdbool.h>

enum method { METHOD_BLEND, METHOD_SUBSEQ };

struct options {
    const char *files[2]; /* "-" is stdin */
    bool shows_progress, is_quiet;
    /* align */
    unsigned mismatches, threads;
    bool reports_all;
    /* predict */
    unsigned top;
    bool wants_new;
    enum method method;
};

bool run_edit(const struct options *options);
bool run_align(const struct options *options);
bool run_predict(const struct options *options);

#endif
