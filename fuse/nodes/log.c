#include "nodes/log.h"

#include <bwz/errors.h>
#include <errno.h>
#include <limits.h>
#include <syslog.h>

#include "common/messages.h"
#include "nodes/nodes.h"
#include "store/backing.h"

static const char *store_path;
static bool uses_syslog;

void log_init(const char *store, bool to_syslog)
{
    store_path = store;
    uses_syslog = to_syslog;
    if (to_syslog)
        openlog("bwzfs", LOG_PID, LOG_DAEMON);
}

static void log_line(const char *inner, const char *what, const char *cause)
{
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", store_path, inner);
    if (uses_syslog)
        syslog(LOG_ERR, "%s: %s: %s", path, what, cause);
    else
        complain(path, "%s: %s", what, cause);
}

/* Keeps errno. */
static const char *path_of(const struct node *node, char inner[PATH_MAX])
{
    const int error = errno;
    node_path(node, inner, PATH_MAX);
    errno = error;
    return *inner || node == root_node() ? inner : "(a deleted file)";
}

void log_warning(const struct node *node, const char *text)
{
    log_line(path_of(node, (char[PATH_MAX]){""}), "warning", text);
}

int log_failure_of(const char *inner, const char *what, size_t result)
{
    const int error = errno_of(result);
    log_line(inner, what,
             BWZ_getErrorCode(result) == BWZ_error_frameParameter_windowTooLarge
                 ? "a block is too large; mount with -o memory= at six times its size"
                 : describe_result(result));
    return error;
}

int log_failure(const struct node *node, const char *what, size_t result)
{
    return log_failure_of(path_of(node, (char[PATH_MAX]){""}), what, result);
}
