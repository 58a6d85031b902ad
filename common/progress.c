#include "common/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/numbers.h"

#define UPDATE_SECONDS 0.25

/* Spaces and a carriage return work on every terminal. */
enum { LINE_WIDTH = 50 };

struct progress progress_start(bool wanted, uint64_t total)
{
    const double now = monotonic_seconds();
    return (struct progress){.enabled = wanted && isatty(STDERR_FILENO),
                             .total = total,
                             .started = now,
                             .next_update = now + UPDATE_SECONDS};
}

void progress_update(struct progress *progress, uint64_t done)
{
    const double now = progress->enabled ? monotonic_seconds() : 0;
    if (now < progress->next_update)
        return;
    progress->next_update = now + UPDATE_SECONDS;
    progress->visible = true;
    char share[16] = "", line[96];
    if (done <= progress->total && progress->total > 0)
        snprintf(share, sizeof share, "%3.0f%%  ", 100.0 * (double)done / (double)progress->total);
    snprintf(line, sizeof line, "%s%s  %s/s", share, format_size(done).text,
             format_size((uint64_t)((double)done / (now - progress->started))).text);
    fprintf(stderr, "\r%-*s\r", LINE_WIDTH, line);
}

void progress_announce(struct progress *progress, const char *text)
{
    progress->visible = progress->enabled;
    if (progress->enabled)
        fprintf(stderr, "\r%-*s\r", LINE_WIDTH, text);
}

void progress_clear(struct progress *progress)
{
    if (progress->visible)
        fprintf(stderr, "\r%*s\r", LINE_WIDTH, "");
    progress->visible = false;
}
