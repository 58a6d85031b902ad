#include "daemon/settle.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "common/messages.h"
#include "common/progress.h"

static bool look(const char *mountpoint, bool *is_under_way, uint64_t *bytes_done)
{
    char text[SETTLE_TEXT_SIZE + 1] = "", *rest;
    if (getxattr(mountpoint, SETTLE_XATTR, text, SETTLE_TEXT_SIZE) < 0)
        return false;
    *is_under_way = strtoul(text, &rest, 10) != 0;
    *bytes_done = strtoull(rest, NULL, 10);
    return true;
}

bool await_settling(const struct options *options, uint64_t total)
{
    enum { PAUSE_MICROSECONDS = 20000 };
    const char *mountpoint = options->mountpoint;
    bool is_under_way;
    uint64_t before, done;
    if (!look(mountpoint, &is_under_way, &before) ||
        setxattr(mountpoint, SETTLE_XATTR, "", 0, 0) != 0)
        return errno == ENOTSUP || errno == ENODATA
                   ? complain(mountpoint, "nothing is deferred on this mount; unmount it, and use "
                                          "--pack on its store")
                   : complain_errno(mountpoint, NULL);
    struct progress progress = progress_start(!options->quiet, total);
    bool has_answered;
    while ((has_answered = look(mountpoint, &is_under_way, &done)) && is_under_way) {
        progress_update(&progress, MIN(done - before, total));
        usleep(PAUSE_MICROSECONDS);
    }
    progress_clear(&progress);
    return has_answered || complain(mountpoint, "it was unmounted before it had settled");
}
