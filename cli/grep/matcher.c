#include "matcher.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/child.h"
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

static bool needs_separator(const struct matcher *matcher)
{
    const struct options *options = matcher->options;
    return matcher->follows_match && options->has_context && options->separator &&
           !options->only_sums_up;
}

/* One grep for all files would put a separator before each file's first group. Only by passing the
 * output on can we see whether there is one. */
static void *relay_output(void *argument)
{
    const struct matcher *matcher = argument;
    char chunk[64 << 10];
    bool owes_separator = needs_separator(matcher);
    size_t held = 0;
    for (ssize_t got = 1; got > 0;) {
        got = read_some(matcher->output, chunk + held, sizeof chunk - held);
        if (got > 0 && owes_separator)
            print_separator(matcher->options);
        owes_separator = false;
        held += (size_t)MAX(got, 0);
        require(put_relabelled(matcher->labels, chunk, &held, got <= 0, stdout), "(stdout)",
                "write error");
    }
    return NULL;
}

static char **make_arguments(const struct matcher *matcher, bool is_relayed)
{
    enum { OWN_ARGUMENTS = 8 };
    const struct strings *passed = &matcher->options->passed;
    const struct labels *labels = matcher->labels;
    const size_t count = passed->count + (labels ? labels->count : 0) + OWN_ARGUMENTS;
    char **arguments = or_exit(calloc(count, sizeof *arguments)), **next = arguments;
    *next++ = "grep";
    for (size_t i = 0; i < passed->count; i++)
        *next++ = passed->items[i].bytes;
    *next++ = matcher->shows_name ? "-H" : "-h";
    if (matcher->is_trial)
        *next++ = "-q";
    *next++ = "--label";
    *next++ = (char *)matcher->label;
    if (is_relayed && isatty(STDOUT_FILENO))
        *next++ = "--line-buffered";
    for (size_t i = 0; labels && i < labels->count; i++)
        *next++ = labels->paths[i];
    return arguments;
}

/* Where grep's messages go. With labels they must pass through us too, in their place if they share
 * it with the output. */
static int choose_errors(struct matcher *matcher, int output)
{
    if (!matcher->is_mute && !matcher->labels)
        return STDERR_FILENO;
    if (matcher->labels && !needs_separator(matcher) &&
        is_same_descriptor(STDOUT_FILENO, STDERR_FILENO))
        return output;
    matcher->errors = memfd_create("messages", MFD_CLOEXEC);
    require(matcher->errors >= 0, "grep", "cannot run");
    return matcher->errors;
}

void matcher_start_on(struct matcher *matcher, int fd)
{
    const struct labels *labels = matcher->labels;
    const bool is_relayed = labels || needs_separator(matcher);
    int ends[2] = {-1, STDOUT_FILENO};
    require(!is_relayed || pipe2(ends, O_CLOEXEC) == 0, "grep", "cannot run");
    char **arguments = make_arguments(matcher, is_relayed);
    matcher->child = start_child(&(struct child_setup){.arguments = arguments,
                                                       .input = fd,
                                                       .output = ends[1],
                                                       .errors = choose_errors(matcher, ends[1]),
                                                       .shared = labels ? labels->fds : NULL,
                                                       .shared_count = labels ? labels->count : 0});
    require(matcher->child > 0, "grep", "cannot run");
    free(arguments);
    if (!is_relayed)
        return;
    close(ends[1]);
    matcher->output = ends[0];
    errno = pthread_create(&matcher->relay, NULL, relay_output, matcher);
    require(errno == 0, "grep", "cannot run");
}

static void pass_messages_on(const struct matcher *matcher)
{
    struct contents messages = {0};
    if (!matcher->is_mute && lseek(matcher->errors, 0, SEEK_SET) == 0 &&
        read_all(matcher->errors, SIZE_MAX, &messages))
        put_relabelled(matcher->labels, messages.bytes, &messages.size, true, stderr);
    free(messages.bytes);
    close(matcher->errors);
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
    const int status = wait_for_child(matcher->child);
    require(status != -1, "grep", NULL);
    if (matcher->output) {
        pthread_join(matcher->relay, NULL);
        close(matcher->output);
    }
    if (matcher->errors)
        pass_messages_on(matcher);
    if (WIFEXITED(status))
        return WEXITSTATUS(status) <= UNMATCHED ? (enum verdict)WEXITSTATUS(status) : TROUBLE;
    errno = EPIPE;
    require(WTERMSIG(status) != SIGPIPE, NULL, NULL);
    complain("grep", "%s", strsignal(WTERMSIG(status)));
    return TROUBLE;
}
