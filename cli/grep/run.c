#include "run.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "search.h"

bool grep_accepts(const struct options *options, bool is_mute)
{
    struct matcher trial = {
        .options = options, .label = options->label, .is_trial = true, .is_mute = is_mute};
    return matcher_finish(&trial) != TROUBLE;
}

void run_finish_matcher(struct run *run, struct matcher *matcher)
{
    const enum verdict verdict = matcher_finish(matcher);
    run->has_run_grep = true;
    run->has_matched |= verdict == MATCHED;
    run->selection.has_failed |= verdict == TROUBLE;
    run->is_hopeless |= verdict == TROUBLE && !grep_accepts(matcher->options, true);
}

bool is_also_output(const struct options *options, const struct stat *input)
{
    struct stat output;
    return !options->only_sums_up && S_ISREG(input->st_mode) &&
           fstat(STDOUT_FILENO, &output) == 0 && is_same_file(input, &output);
}

struct piping {
    struct matcher *matcher;
    struct input *input;
};

static bool write_to_matcher(void *context, const void *bytes, size_t size)
{
    const struct piping *piping = context;
    const bool wants_more = matcher_write(piping->matcher, bytes, size);
    /* grep ends at once after -q, -l or -m, however long the input then pauses. */
    if (piping->input)
        input_stop_with(piping->input, piping->matcher->input);
    return wants_more;
}

static bool grep_input(struct run *run, struct search *search, bool is_open)
{
    struct matcher matcher = {.options = search->options,
                              .label = search->name,
                              .shows_name = search->shows_name,
                              .follows_match = run->has_matched};
    struct input *input = &search->input;
    const int fd = input_top(input)->fd;
    bool done = is_open;
    if (is_open && input_is_plain_file(input) && lseek(fd, 0, SEEK_SET) == 0)
        matcher_start_on(&matcher, fd);
    else if (is_open)
        done = feed_sink(search, &run->literals,
                         (struct sink){write_to_matcher, &(struct piping){&matcher, input}});
    /* With nothing to show it, grep is needed only to say so. For damage that would be untrue. */
    if (matcher.child || (search->options->reports_no_match && (done || !is_open)))
        run_finish_matcher(run, &matcher);
    return done;
}

void print_search_stats(const char *name, const BWZ_SearchStats *stats)
{
    complain(name, "decoded %" PRIu64 " of %" PRIu64 " blocks and %" PRIu64 " of %" PRIu64 " pages",
             stats->blocksDecoded, stats->blocks, stats->pagesDecoded, stats->pages);
}

static void print_stats(struct search *search)
{
    const enum source_kind kind = input_top(&search->input)->kind;
    if (kind == SOURCE_SEEKABLE)
        print_search_stats(search->name, &search->stats);
    else
        complain(search->name, kind == SOURCE_PLAIN && search->input.count == 1
                                   ? "not compressed: decoded 0 blocks and 0 pages"
                                   : "read as a stream: decoded all blocks and pages");
}

static bool search_descriptor(struct run *run, struct search *search, int fd)
{
    const struct options *options = search->options;
    struct stat status;
    if (fstat(fd, &status) != 0)
        return complain_errno(search->name, NULL);
    if (is_also_output(options, &status))
        return complain(search->name, "input file is also the output");

    struct input *input = &search->input;
    bool done = search_open(search, fd, options->threads);
    const bool is_unreadable = !done && input->count == 1 && input_top(input)->input.size == 0;
    const bool is_cut = done && input_is_unfinished(input);

    bool is_found = false;
    if (options->task == TASK_GREP && (done || is_unreadable))
        done = grep_input(run, search, done);
    else if (done && !(is_cut && options->task == TASK_OCCURRENCES))
        done = print_occurrences(search, &is_found);
    run->has_matched |= is_found;
    if (!done && !(is_unreadable && options->hides_errors))
        complain(search->name, "%s", input->error);
    else if (is_cut)
        complain(search->name, "%s", BWZ_getErrorString(BWZ_error_truncated));
    if (options->shows_stats && done && !search->is_member)
        print_stats(search);
    input_close(input);
    return done && !is_cut;
}

void run_search_alone(struct run *run, const char *path, bool shows_name)
{
    const struct options *options = run->selection.options;
    struct search search = {
        .options = options, .name = path ? path : options->label, .shows_name = shows_name};
    const int fd = path ? open(path, O_RDONLY | O_NOCTTY | O_CLOEXEC) : STDIN_FILENO;
    if (fd < 0)
        selection_fail(&run->selection, path);
    else if (!search_descriptor(run, &search, fd))
        run->selection.has_failed = true;
    if (path && fd >= 0)
        close(fd);
}

void run_search_content(struct run *run, const char *name, int fd, bool shows_name)
{
    struct search search = {.options = run->selection.options,
                            .name = name,
                            .shows_name = shows_name,
                            .is_member = true};
    if (lseek(fd, 0, SEEK_SET) != 0 || !search_descriptor(run, &search, fd))
        run->selection.has_failed = true;
}

size_t run_search_range(struct run *run, const char *name, struct range range, bool shows_name,
                        BWZ_SearchStats *stats)
{
    const struct options *options = run->selection.options;
    struct matcher matcher = {.options = options,
                              .label = name,
                              .shows_name = shows_name,
                              .follows_match = run->has_matched};
    const size_t result =
        feed_range(options, &run->literals,
                   (struct sink){write_to_matcher, &(struct piping){&matcher, NULL}}, range, stats);
    const int error = errno;
    if (matcher.child || (options->reports_no_match && !BWZ_isError(result)))
        run_finish_matcher(run, &matcher);
    errno = error;
    return result;
}
