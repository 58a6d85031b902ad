/* The command line of bwzfs. */
#ifndef BWZFS_OPTIONS_H
#define BWZFS_OPTIONS_H

#include <bwz/file.h>
#include <fuse_opt.h>
#include <stdbool.h>
#include <sys/types.h>

#include "store/expand.h"

#define NO_ID UINT32_MAX
#define NO_TIMEOUT (-1.0)

enum command {
    COMMAND_MOUNT,
    COMMAND_UNMOUNT,
    COMMAND_PACK,
    COMMAND_UNPACK,
    COMMAND_CHECK,
    COMMAND_STATS,
    COMMAND_SETTLE,
};

struct options {
    enum command command;
    const char *store;
    const char *mountpoint;
    bool is_of_mount; /* --stats or --settle was given a mount point, and `store` is its store */
    bool foreground;
    bool quiet;
    bool read_only;
    bool expand;
    bool solid;
    BWZ_Model model;
    bool states_model;
    int compat;        /* a BWZ_Compat, or 0 */
    int level;         /* 0: none was given */
    size_t block_size; /* 0: none was given */
    size_t cache_size;
    unsigned threads;
    uint64_t memory_limit; /* for one block; 0: none was given */
    uint32_t commit_seconds;
    bool defers;
    double defer_seconds;
    /* How long the kernel may trust attributes, a name, and the absence of one; or NO_TIMEOUT. */
    double attribute_seconds, entry_seconds, absence_seconds;
    uid_t user; /* shown for every file, unless it is NO_ID; likewise the group */
    gid_t group;
    bool has_umask;
    mode_t umask;
    bool is_shared;    /* allow_other */
    bool admits_root;  /* allow_root: libfuse then keeps the others out, when they open something */
    bool checks_modes; /* default_permissions */
    bool keeps_nodes;  /* noforget */
    bool allows_set_id, allows_devices;
    bool remounts;
    char *given; /* all that came with -o, joined by commas; or NULL */
    uint32_t max_read;
    struct expansion expansion;      /* set when mounting */
    struct fuse_args fuse_arguments; /* what is left for libfuse */
};

/* It may settle the exit status. Free the options either way. */
struct options parse_options(int argc, char **argv);
void free_options(struct options *options);

/* The options for files, with a new cache that the caller frees. It also sets the coding. Exits if
 * memory is short. */
BWZ_FileOptions make_file_options(const struct options *options);

#endif
