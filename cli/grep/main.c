/* bwzgrep: grep for compressed files. The real grep does the matching; our part is to prove from a
 * block's index that it cannot match, and to skip it. */
#include <fcntl.h>
#include <inttypes.h>
#include <locale.h>
#include <signal.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "literals.h"
#include "search.h"
#include "selection.h"

struct run {
    struct selection selection;
    struct strings literals;
    bool has_matched;
    bool has_run_grep;
    bool is_hopeless; /* grep itself failed, as it would for every file */
};

/* Only grep can tell whether the pattern and its options are valid. */
static bool is_accepted(const struct options *options, bool is_mute)
{
    struct matcher trial = {
        .options = options, .label = options->label, .is_trial = true, .is_mute = is_mute};
    return matcher_finish(&trial) != TROUBLE;
}

static void run_matcher(struct run *run, struct matcher *matcher)
{
    const enum verdict verdict = matcher_finish(matcher);
    run->has_run_grep = true;
    run->has_matched |= verdict == MATCHED;
    run->selection.has_failed |= verdict == TROUBLE;
    run->is_hopeless |= verdict == TROUBLE && !is_accepted(matcher->options, true);
}

static bool grep_source(struct run *run, struct search *search, bool is_open)
{
    struct matcher matcher = {.options = search->options,
                              .label = search->name,
                              .shows_name = search->shows_name,
                              .follows_match = run->has_matched};
    const bool done = is_open && feed_matcher(search, &run->literals, &matcher);
    /* With nothing to show it, grep is needed only to say so. For damage that would be untrue. */
    if (matcher.child || (search->options->reports_no_match && (done || !is_open)))
        run_matcher(run, &matcher);
    return done;
}

static void print_stats(const struct search *search)
{
    const BWZ_SearchStats *stats = &search->stats;
    if (search->source.kind == SOURCE_SEEKABLE)
        complain(search->name,
                 "decoded %" PRIu64 " of %" PRIu64 " blocks and %" PRIu64 " of %" PRIu64 " pages",
                 stats->blocksDecoded, stats->blocks, stats->pagesDecoded, stats->pages);
    else
        complain(search->name, search->source.kind == SOURCE_PLAIN
                                   ? "not compressed: decoded 0 blocks and 0 pages"
                                   : "read as a stream: decoded all blocks and pages");
}

static bool search_descriptor(struct run *run, struct search *search, int fd)
{
    const struct options *options = search->options;
    struct stat input, output;
    if (fstat(fd, &input) != 0)
        return complain_errno(search->name, NULL);
    if (!options->only_sums_up && S_ISREG(input.st_mode) && fstat(STDOUT_FILENO, &output) == 0 &&
        is_same_file(&input, &output))
        return complain(search->name, "input file is also the output");

    const struct decode_settings settings = {
        .threads = options->threads, .pass_through = true, .salvages = true};
    bool done = source_open(&search->source, fd, &settings, true);
    const bool is_unreadable = !done && search->source.kind == SOURCE_PLAIN;
    if (!done && !(is_unreadable && options->hides_errors))
        complain(search->name, "%s", search->source.error);
    const BWZ_Reader *reader = done ? search->source.seekable.reader : NULL;
    const bool is_cut = reader && BWZ_Reader_info(reader).isUnfinished;
    if (is_cut)
        complain(search->name, "%s", BWZ_getErrorString(BWZ_error_truncated));

    bool is_found = false;
    if (options->task == TASK_GREP && (done || is_unreadable))
        done = grep_source(run, search, done);
    else if (done && !(is_cut && options->task == TASK_OCCURRENCES))
        done = print_occurrences(search, &is_found);
    run->has_matched |= is_found;
    if (options->shows_stats && done)
        print_stats(search);
    source_close(&search->source);
    return done && !is_cut;
}

static bool search_path(void *context, const char *path, bool is_one_of_many)
{
    struct run *run = context;
    const struct options *options = run->selection.options;
    struct search search = {
        .options = options,
        .name = path ? path : options->label,
        .shows_name = options->names ? options->names == 'H' : is_one_of_many,
    };
    const int fd = path ? open(path, O_RDONLY | O_NOCTTY | O_CLOEXEC) : STDIN_FILENO;
    if (fd < 0)
        selection_fail(&run->selection, path);
    else if (!search_descriptor(run, &search, fd))
        run->selection.has_failed = true;
    if (path && fd >= 0)
        close(fd);
    return !run->is_hopeless && !(options->is_quiet && run->has_matched);
}

int main(int argc, char **argv)
{
    guard_standard_descriptors();
    setlocale(LC_CTYPE, "");
    struct options options = parse_options(argc, argv);
    struct run run = {.selection = {&options, search_path, &run, false}};
    if (options.task == TASK_GREP) {
        run.literals = required_literals(&options);
        /* grep stops reading when it has seen enough; and we must be able to wait for it. */
        signal(SIGPIPE, SIG_IGN);
        signal(SIGCHLD, SIG_DFL);
    }
    visit_operands(&run.selection);

    if (options.task == TASK_GREP && !run.has_run_grep)
        run.selection.has_failed |= !is_accepted(&options, false);
    const bool has_failed = !close_stdout() || run.selection.has_failed;
    free_strings(&run.literals);
    free_options(&options);
    if (run.has_matched && (options.is_quiet || !has_failed))
        return MATCHED;
    return has_failed ? TROUBLE : UNMATCHED;
}
