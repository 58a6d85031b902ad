/* A run of the real grep on one file's content, or on several files. No shell is involved. */
#ifndef BWZ_CLI_MATCHER_H
#define BWZ_CLI_MATCHER_H

#include <pthread.h>
#include <sys/types.h>

#include "labels.h"
#include "options.h"

/* The caller sets the fields before `child`, and zeroes the rest. */
struct matcher {
    const struct options *options;
    const char *label;
    const struct labels *labels; /* the files to search, instead of one content */
    bool shows_name;
    bool follows_match;        /* an earlier file matched, so context needs a separator first */
    bool is_trial;             /* grep prints only its errors */
    bool is_mute;              /* and not those either */
    pid_t child;               /* 0 until it starts */
    int input, output, errors; /* our ends; each 0 if there is none */
    pthread_t relay;
};

/* These exit if grep cannot be started. */

/* grep reads `fd` itself. */
void matcher_start_on(struct matcher *matcher, int fd);

/* Starts grep if need be. Returns false once grep has seen enough. */
bool matcher_write(struct matcher *matcher, const void *bytes, size_t size);

/* Waits for grep; if it has not started, runs it on nothing. */
enum verdict matcher_finish(struct matcher *matcher);

#endif
