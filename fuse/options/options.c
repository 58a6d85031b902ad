#include "options/options.h"

#include <bwz.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "common/arguments.h"
#include "common/messages.h"
#include "common/numbers.h"
#include "common/resources.h"
#include "common/tree.h"
#include "store/coding.h"

#define DEFAULT_CACHE_SIZE (256 * MIB)

/* A writer needs a block that fills and one that is compressed, each counted twice. */
enum { BLOCKS_IN_SMALLEST_CACHE = 4 };

enum { DEFAULT_DEFER_SECONDS = 30, DEFAULT_COMMIT_SECONDS = 15, COMMIT_SECONDS_MAX = 86400 };

static const char help[] =
    "Usage: bwzfs STORE MOUNTPOINT [-f] [-o OPTION[,OPTION]...]\n"
    "       bwzfs ARCHIVE MOUNTPOINT [-f] [-o OPTION[,OPTION]...]\n"
    "       bwzfs -u|--settle|--stats MOUNTPOINT\n"
    "       bwzfs --pack|--unpack|--check|--stats STORE [-o OPTION[,OPTION]...]\n"
    "Show STORE, which holds each file compressed, as an ordinary directory.\n"
    "Or show the members of ARCHIVE, a .tar.bwz, read-only.\n"
    "\n"
    "  -f, --foreground   stay in the foreground, and log to stderr\n"
    "  -d, --debug        the same, and log every request\n"
    "  -u, --unmount      unmount, and wait for the daemon to end\n"
    "      --pack         compress a directory's files in place; with level=, model=\n"
    "                     or block=, also compress anew those that already are\n"
    "      --solid        with --pack: put each directory's small files together\n"
    "      --unpack       turn a store back into a plain directory\n"
    "      --check        read everything, and name what is damaged\n"
    "      --stats        show the space used and saved; on a mount, also what waits\n"
    "      --settle       compress now what waits on a mount with defer\n"
    "  -q, --quiet        no progress and no summary\n"
    "  -h, --help         this text\n"
    "  -V, --version      the version\n"
    "\n"
    "Options for -o, besides FUSE's own such as allow_other:\n"
    "  level=N            1 to 9, for what is written; the default is 6\n"
    "  block=SIZE         4K to 256M; the default is 1M\n"
    "  defer[=SECONDS]    write new files plain, and compress them once they have been\n"
    "                     closed for so long; the default is 30\n"
    "  cache=SIZE         for decoded and unwritten data; the default is 256M\n"
    "  threads=N          0, the default, is one for each core\n"
    "  commit=SECONDS     how often open files are written out; the default is 15\n"
    "  memory=SIZE        for one block; those above 256M need six times their size\n"
    "  model=NAME         auto (the default), plain, reads, image or bwic\n"
    "  compat=VERSION     write only what bwz 1.0, or 1.1, reads\n"
    "  allow_suid         suid, for fstab; likewise allow_dev\n"
    "  remount            with ro or rw: change a mount that is there\n"
    "  ro                 read-only\n"
    "  expand             read-only, and show x.bwz as x\n";

enum { OPTION_OPERAND = 1, OPTION_LEVEL = 256, OPTION_SOLID, OPTION_COMPAT, OPTION_COMMAND };

static const struct option long_options[] = {
    {"foreground", no_argument, NULL, 'f'},
    {"debug", no_argument, NULL, 'd'},
    {"unmount", no_argument, NULL, OPTION_COMMAND + COMMAND_UNMOUNT},
    {"pack", no_argument, NULL, OPTION_COMMAND + COMMAND_PACK},
    {"unpack", no_argument, NULL, OPTION_COMMAND + COMMAND_UNPACK},
    {"check", no_argument, NULL, OPTION_COMMAND + COMMAND_CHECK},
    {"stats", no_argument, NULL, OPTION_COMMAND + COMMAND_STATS},
    {"level", required_argument, NULL, OPTION_LEVEL},
    {"quiet", no_argument, NULL, 'q'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    NEWER_OPTIONS,
    {"solid", no_argument, NULL, OPTION_SOLID},
    {"compat", required_argument, NULL, OPTION_COMPAT},
    NEWER_OPTIONS,
    {"settle", no_argument, NULL, OPTION_COMMAND + COMMAND_SETTLE},
    {0},
};

/* What fstab may hold for mount(8), or for the kernel's handling of access times, and libfuse
 * rejects. The subtype, by which we recognise our mounts. And what is always so: the kernel keeps a
 * file's pages until the file changes. */
static bool is_ignored(const char *option)
{
    static const char *const ignored[] = {
        "",         "defaults",   "auto",         "noauto",
        "nofail",   "_netdev",    "user",         "users",
        "nouser",   "owner",      "relatime",     "norelatime",
        "atime",    "diratime",   "nodiratime",   "strictatime",
        "lazytime", "nolazytime", "kernel_cache", "auto_cache",
    };
    for (size_t i = 0; i < sizeof ignored / sizeof ignored[0]; i++)
        if (strcmp(option, ignored[i]) == 0)
            return true;
    return strncmp(option, "x-", 2) == 0 || strncmp(option, "comment=", 8) == 0 ||
           strncmp(option, "subtype=", 8) == 0 || strncmp(option, "ac_attr_timeout=", 16) == 0;
}

static const char *value_of(const char *option, const char *name)
{
    const size_t length = strlen(name);
    return strncmp(option, name, length) == 0 && option[length] == '=' ? option + length + 1 : NULL;
}

static void pass_to_fuse(struct options *options, const char *argument)
{
    if (fuse_opt_add_arg(&options->fuse_arguments, argument) != 0)
        or_exit(NULL);
}

static double seconds_argument(const char *option, const char *text)
{
    char *rest;
    const double seconds = strtod(text, &rest);
    if (rest == text || *rest || !(seconds >= 0 && seconds <= INT32_MAX))
        usage_error("%s: '%s' is not a number of seconds", option, text);
    return seconds;
}

static mode_t umask_argument(const char *text)
{
    char *rest;
    const unsigned long mask = strtoul(text, &rest, 8);
    if (rest == text || *rest || mask > ALLPERMS)
        usage_error("umask: '%s' is not an octal mode", text);
    return (mode_t)mask;
}

/* Those of mount.fuse3(8) that libfuse leaves to the filesystem. Returns false for another. */
static bool apply_fuse_option(struct options *options, const char *option)
{
    const char *value;
    if ((value = value_of(option, "uid"))) {
        options->user = count_argument("uid", value, 0, NO_ID - 1);
    } else if ((value = value_of(option, "gid"))) {
        options->group = count_argument("gid", value, 0, NO_ID - 1);
    } else if ((value = value_of(option, "umask"))) {
        options->has_umask = true;
        options->umask = umask_argument(value);
    } else if ((value = value_of(option, "attr_timeout"))) {
        options->attribute_seconds = seconds_argument("attr_timeout", value);
    } else if ((value = value_of(option, "entry_timeout"))) {
        options->entry_seconds = seconds_argument("entry_timeout", value);
    } else if ((value = value_of(option, "negative_timeout"))) {
        options->absence_seconds = seconds_argument("negative_timeout", value);
    } else if (strcmp(option, "noforget") == 0) {
        options->keeps_nodes = true;
    } else if (strcmp(option, "allow_suid") == 0) {
        options->allows_set_id = true;
    } else if (strcmp(option, "allow_dev") == 0) {
        options->allows_devices = true;
    } else if (strcmp(option, "remount") == 0 && options->command == COMMAND_MOUNT) {
        options->remounts = true;
    } else if (strcmp(option, "blkdev") == 0 || value_of(option, "blksize")) {
        usage_error("-o %s is for filesystems on a block device", option);
    } else {
        options->is_shared |= strcmp(option, "allow_other") == 0;
        options->admits_root |= strcmp(option, "allow_root") == 0;
        options->checks_modes |= strcmp(option, "default_permissions") == 0;
        /* libfuse must hear of this one twice, or it ends the session as soon as that has begun. */
        if ((value = value_of(option, "max_read")))
            options->max_read = count_argument("max_read", value, 0, UINT32_MAX);
        return false;
    }
    return true;
}

static void apply_mount_option(struct options *options, const char *option)
{
    const char *level = value_of(option, "level"), *block = value_of(option, "block");
    const char *cache = value_of(option, "cache"), *threads = value_of(option, "threads");
    const char *commit = value_of(option, "commit"), *memory = value_of(option, "memory");
    if (level) {
        options->level = (int)count_argument("level", level, 1, 9);
    } else if (block) {
        options->block_size =
            (size_t)size_argument("block", block, BWZ_BLOCKSIZE_MIN, BWZ_BLOCKSIZE_LIMIT_DEFAULT);
    } else if (cache) {
        options->cache_size = (size_t)size_argument("cache", cache, 1, SIZE_MAX / 2);
    } else if (threads) {
        options->threads = count_argument("threads", threads, 0, BWZ_NBWORKERS_MAX);
    } else if (commit) {
        options->commit_seconds = count_argument("commit", commit, 1, COMMIT_SECONDS_MAX);
    } else if (memory) {
        options->memory_limit = size_argument("memory", memory, 0, INT64_MAX);
    } else if (strcmp(option, "ro") == 0 || strcmp(option, "rw") == 0) {
        options->read_only = option[1] == 'o';
    } else if (value_of(option, "compat")) {
        options->compat = compat_argument("compat", value_of(option, "compat"));
    } else if (value_of(option, "model")) {
        options->model = model_argument("model", value_of(option, "model"));
        options->states_model = true;
    } else if (strcmp(option, "defer") == 0 || value_of(option, "defer")) {
        const char *seconds = value_of(option, "defer");
        options->defers = true;
        options->defer_seconds =
            seconds ? seconds_argument("defer", seconds) : DEFAULT_DEFER_SECONDS;
    } else if (strcmp(option, "expand") == 0) {
        options->expand = true;
    } else if (!is_ignored(option) && !apply_fuse_option(options, option)) {
        if (options->command > COMMAND_UNMOUNT)
            usage_error("unknown option -o %s", option);
        pass_to_fuse(options, "-o");
        pass_to_fuse(options, option);
    }
}

static void set_command(struct options *options, enum command command)
{
    if (options->command != COMMAND_MOUNT && options->command != command)
        usage_error("give only one of -u, --pack, --unpack, --check, --stats and --settle");
    options->command = command;
}

static void apply_option(struct options *options, int option, char *value)
{
    /* mount(8) gives its helpers -f for "fake", and -n, -s and -v. */
    const bool is_helper = strncmp(program_invocation_short_name, "mount.", 6) == 0;
    if (option == 'f' && is_helper)
        settle_status(EXIT_SUCCESS);
    options->foreground |= option == 'f' || option == 'd';
    options->quiet |= option == 'q';
    options->solid |= option == OPTION_SOLID;
    if (option == 'o' && fuse_opt_add_opt(&options->given, value) != 0)
        or_exit(NULL);
    if (option == 'o')
        for (const char *item; (item = strsep(&value, ","));)
            apply_mount_option(options, item);
    else if (option == 'd')
        pass_to_fuse(options, "-d");
    else if (option == 'h')
        print_help(help);
    else if (option == 'V')
        print_version("bwzfs");
    else if (option == OPTION_LEVEL)
        options->level = (int)count_argument("--level", value, 1, 9);
    else if (option == OPTION_COMPAT)
        options->compat = compat_argument("--compat", value);
    else if (option == 'u' || option > OPTION_COMMAND)
        set_command(options,
                    option == 'u' ? COMMAND_UNMOUNT : (enum command)(option - OPTION_COMMAND));
}

static void take_operands(struct options *options, const char *const *operands, size_t count)
{
    const enum command command = options->command;
    if (count != (command == COMMAND_MOUNT ? 2 : 1))
        usage_error(command == COMMAND_MOUNT ? "give a store and a mount point"
                    : command == COMMAND_UNMOUNT || command == COMMAND_SETTLE
                        ? "give one mount point"
                        : "give one store");
    options->store = operands[0];
    options->mountpoint = operands[count > 0 ? count - 1 : 0];
}

struct options parse_options(int argc, char **argv)
{
    struct options options = {.commit_seconds = DEFAULT_COMMIT_SECONDS,
                              .attribute_seconds = NO_TIMEOUT,
                              .entry_seconds = NO_TIMEOUT,
                              .absence_seconds = NO_TIMEOUT,
                              .user = NO_ID,
                              .group = NO_ID};
    pass_to_fuse(&options, "bwzfs");
    const char **operands = or_exit(calloc((size_t)argc, sizeof *operands));
    size_t count = 0;
    struct digits digits = {0};
    for (int word = optind, option;
         (option = next_option(argc, argv, "-:o:fduqhVnsv0123456789", long_options)) != -1;
         word = optind) {
        if (take_digit(&digits, option, optind != word))
            options.level = level_of_digits(digits.value, true);
        else if (option == OPTION_OPERAND)
            operands[count++] = optarg;
        else /* on a copy, so that ps still shows the options */
            apply_option(&options, option, optarg ? strdupa(optarg) : NULL);
    }
    while (optind < argc)
        operands[count++] = argv[optind++];
    take_operands(&options, operands, count);
    free(operands);
    level_of_digits(digits.value, options.quiet);

    if (options.solid && options.command != COMMAND_PACK)
        usage_error("--solid goes with --pack");
    if (options.solid && options.compat == BWZ_COMPAT_1_0)
        usage_error("--solid does not go with compat=1.0, which has no solid stores");
    options.read_only |= options.expand;
    const size_t least = BLOCKS_IN_SMALLEST_CACHE *
                         (options.block_size ? options.block_size : BWZ_FILE_BLOCKSIZE_DEFAULT);
    if (options.cache_size == 0)
        options.cache_size = least > DEFAULT_CACHE_SIZE ? least : DEFAULT_CACHE_SIZE;
    if (options.cache_size < least && !options.read_only)
        usage_error("cache: it must hold %d blocks, which is %s; raise it, or lower block=",
                    BLOCKS_IN_SMALLEST_CACHE, format_size(least).text);
    return options;
}

void free_options(struct options *options)
{
    fuse_opt_free_args(&options->fuse_arguments);
    free(options->given);
}

BWZ_FileOptions make_file_options(const struct options *options)
{
    set_coding((struct coding){options->compat, (int)options->model});
    const unsigned threads = options->threads ? options->threads : usable_cores();
    return (BWZ_FileOptions){.cache = or_exit(BWZ_createCache(options->cache_size, threads)),
                             .blockSizeMax = block_size_within(options->memory_limit),
                             .blockSize = options->block_size,
                             .level = options->level};
}
