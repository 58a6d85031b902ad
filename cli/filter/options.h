/* The command line of bwz. */
#ifndef BWZ_CLI_OPTIONS_H
#define BWZ_CLI_OPTIONS_H

#include <bwz.h>
#include <bwz/transform.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum mode { MODE_COMPRESS, MODE_DECOMPRESS, MODE_TEST, MODE_LIST };

struct options {
    enum mode mode;
    bool to_stdout;
    bool force;
    bool recursive;
    bool json;
    bool recovers;
    bool keep;   /* -k */
    bool remove; /* --rm */
    bool makes_holes;
    bool progress;
    int verbosity;
    const char *output;
    const char *suffix;
    int level;
    BWZ_Sorter sorter;
    BWZ_Transform transform;
    size_t block_size; /* 0: the level's */
    unsigned threads;  /* 0: as many as fit */
    uint64_t memory_limit;
    double flush_interval; /* negative: never */
    bool has_range;
    uint64_t range_offset, range_length;
    const char **operands; /* at least one; "-" is stdin */
    size_t operand_count;
};

/* It may settle the exit status. Free `operands` afterwards. */
struct options parse_options(int argc, char **argv);

#endif
