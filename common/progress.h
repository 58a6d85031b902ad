/* A progress line on stderr, if that is a terminal and the work takes a while. */
#ifndef BWZ_COMMON_PROGRESS_H
#define BWZ_COMMON_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

struct progress {
    bool enabled;
    bool visible;
    uint64_t total; /* 0 if unknown */
    double started, next_update;
};

struct progress progress_start(bool wanted, uint64_t total);
void progress_update(struct progress *progress, uint64_t done);

/* For a step that tells nothing of its progress. It shows at once. */
void progress_announce(struct progress *progress, const char *text);

/* Call before printing anything else. */
void progress_clear(struct progress *progress);

#endif
