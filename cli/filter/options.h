/* The command line of bwz. */
#ifndef BWZ_CLI_OPTIONS_H
#define BWZ_CLI_OPTIONS_H

#include <bwz.h>
#include <bwz/transform.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/dictionary.h"
#include "common/tree.h"
#include "image_option.h"

enum mode { MODE_COMPRESS, MODE_DECOMPRESS, MODE_TEST, MODE_LIST };

struct options {
    enum mode mode;
    bool to_stdout;
    bool force;
    bool recursive;
    bool json;
    bool recovers;
    bool recompresses; /* the mode is then MODE_COMPRESS */
    bool keep;         /* -k */
    bool remove;       /* --rm */
    bool makes_holes;
    bool progress;
    int verbosity;
    const char *output;
    const char *output_directory;
    const char *suffix;
    bool mirrors; /* in the output directory, the sources' whole paths */
    bool excludes_compressed, is_rsyncable;
    int level;
    BWZ_Sorter sorter;
    BWZ_Transform transform;
    BWZ_Model model;
    bool states_model, reorders;
    struct image_option image;
    size_t block_size; /* 0: the level's */
    int window_log;    /* of --long; 0 without it */
    struct dictionary_file dictionary;
    BWZ_CDict *cdict; /* of -D, when compressing */
    unsigned threads; /* 0: as many as fit */
    uint64_t memory_limit;
    double flush_interval; /* negative: never */
    uint64_t range_offset, range_length;
    bool has_range;
    bool lists_members;
    bool has_wildcards, has_file_list;
    bool indexes; /* a tar's members: writes the index, or uses it */
    int compat;   /* a BWZ_Compat, or 0 */
    const char *member;
    const char **selected; /* the names of --select */
    size_t selected_count;
    const char **excluded; /* the patterns of --exclude */
    size_t excluded_count;
    struct name_list operands; /* at least one, unless a list is empty; "-" is stdin */
};

/* It may settle the exit status. Free the options either way. */
struct options parse_options(int argc, char **argv);
void free_options(struct options *options);

/* Whether only some members of a tar are wanted. */
static inline bool extracts(const struct options *options)
{
    return options->member || options->selected_count > 0;
}

#endif
