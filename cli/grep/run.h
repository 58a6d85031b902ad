/* One run of bwzgrep: what has been found so far, and searching a file on its own. */
#ifndef BWZ_CLI_GREP_RUN_H
#define BWZ_CLI_GREP_RUN_H

#include <sys/stat.h>

#include "matcher.h"
#include "search.h"
#include "selection.h"

struct run {
    struct selection selection;
    struct strings literals;
    bool has_matched;
    bool has_run_grep;
    bool is_hopeless; /* grep itself failed, as it would for every file */
};

static inline bool run_is_over(const struct run *run)
{
    return run->is_hopeless || (run->selection.options->is_quiet && run->has_matched);
}

/* Only grep can tell whether the pattern and its options are valid. */
bool grep_accepts(const struct options *options, bool is_mute);

/* Waits for the matcher, and notes its verdict. */
void run_finish_matcher(struct run *run, struct matcher *matcher);

/* Whether searching the file would read what the search writes. */
bool is_also_output(const struct options *options, const struct stat *input);

void print_search_stats(const char *name, const BWZ_SearchStats *stats);

/* Complains of all that goes wrong. `path` is NULL for stdin. */
void run_search_alone(struct run *run, const char *path, bool shows_name);

/* The same for a file that is open. */
void run_search_content(struct run *run, const char *name, int fd, bool shows_name);

/* Has grep search a range of a reader's content. Returns 0 or a library error. */
size_t run_search_range(struct run *run, const char *name, struct range range, bool shows_name,
                        BWZ_SearchStats *stats);

#endif
