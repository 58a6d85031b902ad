#include "matcher.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "common/tree.h"

static void require(bool succeeded, const char *name, const char *action)
{
    if (succeeded)
        return;
    if (errno == EPIPE) {
        signal(SIGPIPE, SIG_DFL);
        raise(SIGPIPE);
    }
    complain_errno(name, action);
    exit(TROUBLE);
}

/* As grep prints it between the groups of one file. */
static void print_separator(const struct options *options)
{
    const char *color = options->is_colored ? "36" : "", *erase = "\33[K";
    const char *settings = getenv("GREP_COLORS");
    char *copy = or_exit(strdup(settings && options->is_colored ? settings : "")), *rest = copy;
    for (const char *setting; (setting = strsep(&rest, ":"));) {
        color = strncmp(setting, "se=", 3) == 0 ? setting + 3 : color;
        erase = strcmp(setting, "ne") == 0 ? "" : erase;
    }
    const int result = *color ? dprintf(STDOUT_FILENO, "\33[%sm%s%s\33[m%s\n", color, erase,
                                        options->separator, erase)
                              : dprintf(STDOUT_FILENO, "%s\n", options->separator);
    require(result >= 0, "(stdout)", "write error");
    free(copy);
}

/* One grep for all files would put a separator before each file's first group. Only by passing the
 * output on can we see whether there is one. */
static void *relay_output(void *argument)
{
    const struct matcher *matcher = argument;
    char chunk[64 << 10];
    bool is_first = true;
    for (ssize_t got; (got = read_some(matcher->output, chunk, sizeof chunk)) > 0;
         is_first = false) {
        if (is_first)
            print_separator(matcher->options);
        require(write_all(STDOUT_FILENO, chunk, (size_t)got), "(stdout)", "write error");
    }
    return NULL;
}

static void spawn(struct matcher *matcher, int input, int output)
{
    const struct strings *passed = &matcher->options->passed;
    char **arguments = or_exit(calloc(passed->count + 7, sizeof *arguments)), **next = arguments;
    *next++ = "grep";
    for (size_t i = 0; i < passed->count; i++)
        *next++ = passed->items[i].bytes;
    *next++ = matcher->shows_name ? "-H" : "-h";
    if (matcher->is_trial)
        *next++ = "-q";
    *next++ = "--label";
    *next++ = (char *)matcher->label;
    if (output != STDOUT_FILENO && isatty(STDOUT_FILENO))
        *next = "--line-buffered";

    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t defaults;
    sigemptyset(&defaults);
    sigaddset(&defaults, SIGPIPE);
    if (posix_spawn_file_actions_init(&actions) || posix_spawnattr_init(&attributes) ||
        posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO) ||
        posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO) ||
        (matcher->is_mute &&
         posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0)))
        or_exit(NULL);
    posix_spawnattr_setsigdefault(&attributes, &defaults);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
    errno = posix_spawnp(&matcher->child, "grep", &actions, &attributes, arguments, environ);
    require(errno == 0, "grep", "cannot run");
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    free(arguments);
}

void matcher_start_on(struct matcher *matcher, int fd)
{
    const struct options *options = matcher->options;
    if (!matcher->follows_match || !options->has_context || !options->separator ||
        options->only_sums_up) {
        spawn(matcher, fd, STDOUT_FILENO);
        return;
    }
    int ends[2];
    require(pipe2(ends, O_CLOEXEC) == 0, "grep", "cannot run");
    spawn(matcher, fd, ends[1]);
    close(ends[1]);
    matcher->output = ends[0];
    errno = pthread_create(&matcher->relay, NULL, relay_output, matcher);
    require(errno == 0, "grep", "cannot run");
}

bool matcher_write(struct matcher *matcher, const void *bytes, size_t size)
{
    if (!matcher->child) {
        int ends[2];
        require(pipe2(ends, O_CLOEXEC) == 0, "grep", "cannot run");
        widen_pipe(ends[1]);
        /* grep judges a buffer at a time whether a file is binary. With the start waiting for it,
         * its first buffer is as full as from a file. */
        const size_t room = (size_t)fcntl(ends[1], F_GETPIPE_SZ), early = size < room ? size : room;
        require(write_all(ends[1], bytes, early), "grep", "cannot run");
        matcher_start_on(matcher, ends[0]);
        close(ends[0]);
        matcher->input = ends[1];
        bytes = (const char *)bytes + early;
        size -= early;
    }
    return write_all(matcher->input, bytes, size);
}

enum verdict matcher_finish(struct matcher *matcher)
{
    if (!matcher->child)
        matcher_write(matcher, "", 0);
    if (matcher->input)
        close(matcher->input);
    int status;
    while (waitpid(matcher->child, &status, 0) < 0)
        require(errno == EINTR, "grep", NULL);
    if (matcher->output) {
        pthread_join(matcher->relay, NULL);
        close(matcher->output);
    }
    if (WIFEXITED(status))
        return WEXITSTATUS(status) <= UNMATCHED ? (enum verdict)WEXITSTATUS(status) : TROUBLE;
    errno = EPIPE;
    require(WTERMSIG(status) != SIGPIPE, NULL, NULL);
    complain("grep", "%s", strsignal(WTERMSIG(status)));
    return TROUBLE;
}
