/* The command line of bwzfs. */
#ifndef BWZFS_OPTIONS_H
#define BWZFS_OPTIONS_H

#include <bwz/file.h>
#include <fuse_opt.h>
#include <stdbool.h>

enum command {
    COMMAND_MOUNT,
    COMMAND_UNMOUNT,
    COMMAND_PACK,
    COMMAND_UNPACK,
    COMMAND_CHECK,
    COMMAND_STATS,
};

struct options {
    enum command command;
    const char *store;
    const char *mountpoint;
    bool foreground;
    bool quiet;
    bool read_only;
    bool expand;
    int level;         /* 0: none was given */
    size_t block_size; /* 0: none was given */
    size_t cache_size;
    unsigned threads;
    uint32_t commit_seconds;
    struct fuse_args fuse_arguments; /* what is left for libfuse */
};

/* Exits after --help, --version and wrong usage. */
struct options parse_options(int argc, char **argv);

/* The options for files, with a new cache that the caller frees. Exits if memory is short. */
BWZ_FileOptions make_file_options(const struct options *options);

#endif
