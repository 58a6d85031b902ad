/* The command line of bwzgrep: grep's, of which we act on some and pass on the rest. */
#ifndef BWZ_CLI_GREP_OPTIONS_H
#define BWZ_CLI_GREP_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

#include "common/dictionary.h"
#include "string_list.h"

/* grep's exit statuses. */
enum verdict { MATCHED, UNMATCHED, TROUBLE };

enum task { TASK_GREP, TASK_OCCURRENCES, TASK_OFFSETS };

enum directories { DIRECTORIES_READ, DIRECTORIES_SKIP, DIRECTORIES_RECURSE };

enum devices { DEVICES_IF_NAMED, DEVICES_READ, DEVICES_SKIP };

struct options {
    enum task task;
    bool shows_stats;
    bool searches_members;
    unsigned threads;
    uint64_t memory_limit; /* 0: none was given */
    struct dictionary_file dictionary;

    struct strings patterns; /* from every source; one may hold several lines */
    struct strings passed;   /* the arguments for grep */
    struct strings files;

    int syntax; /* 'G', 'E', 'F' or 'P' */
    bool ignores_case, inverts, has_nul_lines;
    bool numbers_lines, shows_offsets, pads_by_size;
    int binary_files; /* the first letter of that option's value, or 0 */
    bool is_quiet, hides_errors;
    bool only_sums_up;     /* -c, -l, -L or -q: no lines are printed */
    bool reports_no_match; /* -c or -L: a file without a match has output too */
    bool has_context;
    uint64_t lines_before, lines_after;
    const char *separator; /* NULL: none */
    bool is_colored;
    int names; /* 'H', 'h' or 0 */
    const char *label;

    enum directories directories;
    enum devices devices;
    bool follows_links; /* under directories too */
    /* Globs, each after '+' to include files, '-' to exclude them, or '/' to exclude directories.
     */
    struct strings globs;
};

/* It may settle the exit status. Free the options either way. */
struct options parse_options(int argc, char **argv);
void free_options(struct options *options);

#endif
