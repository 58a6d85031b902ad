#include "options.h"

#include <bwz.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/arguments.h"
#include "common/messages.h"
#include "common/numbers.h"
#include "common/tree.h"
#include "file_list.h"
#include "help.h"

enum {
    OPTION_OPERAND = 1,
    OPTION_RM = 256,
    OPTION_JSON,
    OPTION_RANGE,
    OPTION_FLUSH_INTERVAL,
    OPTION_NO_PROGRESS,
    OPTION_NO_SPARSE,
    OPTION_TRANSFORM,
    OPTION_SORTER,
    OPTION_RECOVER,
    OPTION_MEMBERS,
    OPTION_MEMBER,
    OPTION_SELECT,
    OPTION_NO_INDEX,
    OPTION_COMPAT,
    OPTION_MODEL,
    OPTION_IMAGE,
    OPTION_REORDER,
    OPTION_RSYNCABLE,
    OPTION_FLAT,
    OPTION_MIRROR,
    OPTION_EXCLUDE_COMPRESSED,
    OPTION_LONG,
    OPTION_PATCH_FROM,
    OPTION_RECOMPRESS,
    OPTION_WILDCARDS,
    OPTION_EXCLUDE,
    OPTION_FILE_LIST,
};

/* Levels up to this mean our highest. */
enum { HIGHEST_ZSTD_LEVEL = 22 };

/* The leading "-" delivers operands in place, whatever POSIXLY_CORRECT says. */
static const char short_options[] = "-:zdtlco:kfrS:0123456789b:T:M:qvhVneD:";

static const struct option long_options[] = {
    {"compress", no_argument, NULL, 'z'},
    {"decompress", no_argument, NULL, 'd'},
    {"uncompress", no_argument, NULL, 'd'},
    {"test", no_argument, NULL, 't'},
    {"list", no_argument, NULL, 'l'},
    {"recover", no_argument, NULL, OPTION_RECOVER},
    {"json", no_argument, NULL, OPTION_JSON},
    {"stdout", no_argument, NULL, 'c'},
    {"to-stdout", no_argument, NULL, 'c'},
    {"output", required_argument, NULL, 'o'},
    {"keep", no_argument, NULL, 'k'},
    {"rm", no_argument, NULL, OPTION_RM},
    {"force", no_argument, NULL, 'f'},
    {"recursive", no_argument, NULL, 'r'},
    {"suffix", required_argument, NULL, 'S'},
    {"fast", no_argument, NULL, '1'},
    {"best", no_argument, NULL, '9'},
    {"block-size", required_argument, NULL, 'b'},
    {"transform", required_argument, NULL, OPTION_TRANSFORM},
    {"sorter", required_argument, NULL, OPTION_SORTER},
    {"threads", required_argument, NULL, 'T'},
    {"memory", required_argument, NULL, 'M'},
    {"memlimit", required_argument, NULL, 'M'},
    {"range", required_argument, NULL, OPTION_RANGE},
    {"flush-interval", required_argument, NULL, OPTION_FLUSH_INTERVAL},
    {"quiet", no_argument, NULL, 'q'},
    {"verbose", no_argument, NULL, 'v'},
    {"no-progress", no_argument, NULL, OPTION_NO_PROGRESS},
    {"no-sparse", no_argument, NULL, OPTION_NO_SPARSE},
    {"no-name", no_argument, NULL, 'n'},
    {"extreme", no_argument, NULL, 'e'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    NEWER_OPTIONS,
    {"member", required_argument, NULL, OPTION_MEMBER},
    {"members", no_argument, NULL, OPTION_MEMBERS},
    {"select", required_argument, NULL, OPTION_SELECT},
    {"no-index", no_argument, NULL, OPTION_NO_INDEX},
    {"compat", required_argument, NULL, OPTION_COMPAT},
    {"model", required_argument, NULL, OPTION_MODEL},
    {"image", required_argument, NULL, OPTION_IMAGE},
    {"reorder", no_argument, NULL, OPTION_REORDER},
    {"rsyncable", no_argument, NULL, OPTION_RSYNCABLE},
    {"output-dir-flat", required_argument, NULL, OPTION_FLAT},
    {"output-dir-mirror", required_argument, NULL, OPTION_MIRROR},
    {"exclude-compressed", no_argument, NULL, OPTION_EXCLUDE_COMPRESSED},
    NEWER_OPTIONS,
    {"long", optional_argument, NULL, OPTION_LONG},
    {"patch-from", required_argument, NULL, OPTION_PATCH_FROM},
    {"recompress", no_argument, NULL, OPTION_RECOMPRESS},
    {"wildcards", no_argument, NULL, OPTION_WILDCARDS},
    {"exclude", optional_argument, NULL, OPTION_EXCLUDE},
    {"filelist", required_argument, NULL, OPTION_FILE_LIST},
    {0},
};

static int window_log_argument(const char *text)
{
    const BWZ_bounds bounds = BWZ_cParam_getBounds(BWZ_c_windowLog);
    return (int)count_argument("--long", text, (unsigned)bounds.lowerBound,
                               (unsigned)bounds.upperBound);
}

static void parse_range(struct options *options, const char *text)
{
    const char *rest = scan_size(text, &options->range_offset);
    options->has_range = true;
    options->range_length = INT64_MAX;
    if (rest && rest[0] == ':')
        rest = rest[1] ? scan_size(rest + 1, &options->range_length) : "";
    else
        rest = NULL;
    if (!rest || *rest)
        usage_error("--range: '%s' is not OFFSET:LENGTH, such as 4096:100 or 1G:", text);
}

static double parse_seconds(const char *text)
{
    char *rest;
    const double seconds = strtod(text, &rest);
    if (rest == text || *rest || !(seconds >= 0 && seconds <= 1e6))
        usage_error("--flush-interval: '%s' is not a number of seconds", text);
    return seconds;
}

/* -t and -l win over -d and -z in any order: tar adds -d last, and unbwz implies it. */
static void set_direction(struct options *options, enum mode mode)
{
    if (options->mode != MODE_TEST && options->mode != MODE_LIST)
        options->mode = mode;
}

static void apply_valued(struct options *options, int option, const char *value)
{
    switch (option) {
    case OPTION_OPERAND:
        add_operand(&options->operands, value);
        break;
    case OPTION_FILE_LIST:
        options->has_file_list = true;
        if (!add_file_list(&options->operands, value))
            settle_status(EXIT_FAILURE);
        break;
    case OPTION_EXCLUDE:
        options->excluded[options->excluded_count++] = value;
        break;
    case 'o':
        options->to_stdout = strcmp(value, "-") == 0;
        options->output = options->to_stdout ? NULL : value;
        break;
    case 'S':
        if (!*value || strchr(value, '/'))
            usage_error("-S: '%s' cannot be a suffix", value);
        options->suffix = value;
        break;
    case 'b':
        options->block_size =
            (size_t)size_argument("-b", value, BWZ_BLOCKSIZE_MIN, BWZ_BLOCKSIZE_MAX);
        break;
    case 'T':
        options->threads = count_argument("-T", value, 0, BWZ_NBWORKERS_MAX);
        break;
    case 'M':
        options->memory_limit = size_argument("-M", value, 0, INT64_MAX);
        break;
    case OPTION_TRANSFORM:
        options->transform = transform_argument(value);
        break;
    case OPTION_SORTER:
        if (strcmp(value, "sais") != 0 && strcmp(value, "divsufsort") != 0)
            usage_error("--sorter: '%s' is not sais or divsufsort", value);
        options->sorter = strcmp(value, "sais") == 0 ? BWZ_sorter_sais : BWZ_sorter_divsufsort;
        break;
    case OPTION_MEMBER:
        if (options->member)
            usage_error("--member takes one name; --select takes several");
        options->member = value;
        break;
    case OPTION_SELECT:
        options->selected[options->selected_count++] = value;
        break;
    case OPTION_COMPAT:
        options->compat = compat_argument("--compat", value);
        break;
    case OPTION_FLAT:
    case OPTION_MIRROR:
        if (!*value || (options->output_directory && options->mirrors != (option == OPTION_MIRROR)))
            usage_error("give one of --output-dir-flat and --output-dir-mirror, with a directory");
        options->output_directory = value;
        options->mirrors = option == OPTION_MIRROR;
        break;
    case OPTION_MODEL:
        options->model = model_argument("--model", value);
        options->states_model = true;
        break;
    case OPTION_IMAGE:
        options->image = parse_image_option(value);
        break;
    case OPTION_LONG:
        options->window_log = window_log_argument(value);
        break;
    case 'D':
    case OPTION_PATCH_FROM:
        if (options->dictionary.path && options->dictionary.is_old_version != (option != 'D'))
            usage_error("give one of -D and --patch-from");
        options->dictionary =
            (struct dictionary_file){.path = value, .is_old_version = option != 'D'};
        break;
    case OPTION_RANGE:
        parse_range(options, value);
        break;
    default:
        options->flush_interval = parse_seconds(value);
    }
}

static void apply_flag(struct options *options, int option)
{
    switch (option) {
    case 'z':
    case 'd':
        set_direction(options, option == 'z' ? MODE_COMPRESS : MODE_DECOMPRESS);
        break;
    case 't':
    case 'l':
        options->mode = option == 't' ? MODE_TEST : MODE_LIST;
        break;
    case 'c':
        options->to_stdout = true;
        options->output = NULL;
        break;
    case 'k':
    case OPTION_RM:
        options->keep = option == 'k';
        options->remove = option == OPTION_RM;
        break;
    case 'f':
        options->force = true;
        break;
    case 'r':
        options->recursive = true;
        break;
    case OPTION_RECOVER:
        options->recovers = true;
        break;
    case OPTION_MEMBERS:
        options->mode = MODE_LIST;
        options->lists_members = true;
        break;
    case OPTION_NO_INDEX:
        options->indexes = false;
        break;
    case OPTION_RSYNCABLE:
        options->is_rsyncable = true;
        break;
    case OPTION_RECOMPRESS:
        options->recompresses = true;
        break;
    case OPTION_WILDCARDS:
        options->has_wildcards = true;
        break;
    case OPTION_EXCLUDE:
    case OPTION_EXCLUDE_COMPRESSED:
        options->excludes_compressed = true;
        break;
    case OPTION_REORDER:
        options->reorders = true;
        break;
    case OPTION_LONG:
        options->window_log = BWZ_WINDOWLOG_LIMIT_DEFAULT;
        break;
    case OPTION_JSON:
        options->json = true;
        break;
    case 'q':
    case 'v':
        options->verbosity += option == 'v' ? 1 : -1;
        break;
    case OPTION_NO_PROGRESS:
        options->progress = false;
        break;
    case OPTION_NO_SPARSE:
        options->makes_holes = false;
        break;
    case 'n': /* gzip's: we store no name or time anyway */
    case 'e': /* xz's */
        break;
    case 'h':
        print_help(help);
        break;
    default:
        print_version("bwz");
    }
}

static void check_combination(const struct options *options)
{
    if (options->output && (options->operands.count > 1 || options->recursive))
        usage_error("-o takes one input; use -c to join several");
    if (options->output && (options->mode == MODE_TEST || options->mode == MODE_LIST))
        usage_error("-t and -l write no file, so -o makes no sense with them");
    if (options->output_directory && (options->output || options->to_stdout))
        usage_error("an output directory does not go with -c or -o");
    if (options->recovers && (options->has_range || options->mode == MODE_LIST))
        usage_error("--recover does not go with --range or -l");
    if (options->json && options->mode != MODE_LIST)
        usage_error("--json goes with -l or --members");
    const bool only_stdin =
        options->operands.count == 1 && strcmp(options->operands.names[0], "-") == 0;
    const bool prints_content =
        options->mode == MODE_DECOMPRESS && (options->to_stdout || options->output || only_stdin);
    if (options->has_range && !prints_content)
        usage_error("--range goes with -dc");
    if (extracts(options) && !prints_content)
        usage_error("--member and --select go with -dc");
    if (extracts(options) && (options->recovers || options->remove))
        usage_error("--member and --select do not go with --recover or --rm");
    if (options->selected_count > 0 && (options->member || options->has_range))
        usage_error("--select does not go with --member or --range");
    if ((options->has_wildcards || options->excluded_count > 0) && options->selected_count == 0)
        usage_error("--wildcards and --exclude go with --select; --select . takes all");
    if (options->recompresses && (options->mode != MODE_COMPRESS || options->reorders))
        usage_error("--recompress does not go with -d, -t, -l, --recover or --reorder");
    if (options->lists_members && options->mode != MODE_LIST)
        usage_error("--members does not go with -t");
}

static void settle_model(struct options *options)
{
    if (options->image.width && !options->states_model)
        options->model = BWZ_model_image;
    if (options->image.width &&
        (options->model == BWZ_model_plain || options->model == BWZ_model_reads))
        usage_error("--image does not go with --model plain or reads");
    if (options->reorders &&
        (options->model == BWZ_model_image || options->model == BWZ_model_bwic))
        usage_error("--reorder is for reads, not for images");
    if (options->compat == BWZ_COMPAT_1_0 &&
        (options->reorders || options->model > BWZ_model_plain))
        usage_error("bwz 1.0 has no models and no --reorder, so they do not go with --compat=1.0");
    if (options->reorders && options->remove && options->mode == MODE_COMPRESS)
        usage_error("--reorder loses the lines' order, so it does not go with --rm");
    options->keep |= options->reorders && options->mode == MODE_COMPRESS;
}

static void settle_copies(struct options *options)
{
    if (options->mode != MODE_COMPRESS || (!options->window_log && !options->dictionary.path))
        return;
    if (options->compat || options->reorders || options->is_rsyncable)
        usage_error(
            "--long, --patch-from and -D do not go with --compat, --reorder or --rsyncable");
    if (options->dictionary.is_old_version) {
        /* An index would be most of a patch. */
        options->indexes = false;
        options->window_log =
            options->window_log ? options->window_log : BWZ_WINDOWLOG_LIMIT_DEFAULT;
    }
}

/* For a flag that has not been given. */
static void take_from_environment(const struct options *options, const char *name, uint64_t most,
                                  uint64_t *value)
{
    const char *text = getenv(name);
    if (!text || !*text || is_settled())
        return;
    const size_t digits = strspn(text, "0123456789");
    const uint64_t number = strtoull(text, NULL, 10);
    if (text[digits] == '\0' && number <= most)
        *value = number;
    else if (options->verbosity >= 0)
        complain(NULL, "warning: ignoring %s='%s', which is not a number from 0 to %" PRIu64, name,
                 text, most);
}

void free_options(struct options *options)
{
    free_name_list(&options->operands);
    free(options->excluded);
    free(options->selected);
    BWZ_freeCDict(options->cdict);
    free_dictionary(&options->dictionary);
}

/* Without a value, --exclude is short for --exclude-compressed. Only beside --select, where that
 * would mean nothing, does it take the next word. */
static bool selects(int argc, char **argv)
{
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++)
        if (strncmp(argv[i], "--se", strlen("--se")) == 0)
            return true;
    return false;
}

struct options parse_options(int argc, char **argv)
{
    const bool is_cat = strcmp(program_invocation_short_name, "bwzcat") == 0;
    const bool is_un = strcmp(program_invocation_short_name, "unbwz") == 0;
    struct options options = {
        .mode = is_cat || is_un ? MODE_DECOMPRESS : MODE_COMPRESS,
        .to_stdout = is_cat,
        .progress = true,
        .suffix = ".bwz",
        .makes_holes = true,
        .flush_interval = -1,
        .indexes = true,
        .selected = or_exit(calloc((size_t)argc + 1, sizeof *options.selected)),
        .excluded = or_exit(calloc((size_t)argc + 1, sizeof *options.excluded)),
    };
    struct digits level = {.value = BWZ_CLEVEL_DEFAULT};
    bool has_level = false, has_threads = false;
    for (int word = optind, option;
         (option = next_option(argc, argv, short_options, long_options)) != -1; word = optind) {
        has_level |= option >= '0' && option <= '9';
        has_threads |= option == 'T';
        if (take_digit(&level, option, optind != word))
            continue;
        if (option == OPTION_EXCLUDE && !optarg && optind < argc && selects(argc, argv))
            optarg = argv[optind++];
        if (optarg)
            apply_valued(&options, option, optarg);
        else
            apply_flag(&options, option);
    }
    while (optind < argc)
        add_operand(&options.operands, argv[optind++]);
    if (options.operands.count == 0 && !options.has_file_list)
        add_operand(&options.operands, "-");
    if (options.recovers)
        set_direction(&options, MODE_DECOMPRESS);
    check_combination(&options);
    settle_model(&options);
    settle_copies(&options);
    if (!has_level && options.mode == MODE_COMPRESS)
        take_from_environment(&options, "BWZ_CLEVEL", HIGHEST_ZSTD_LEVEL, &level.value);
    uint64_t threads = options.threads;
    if (!has_threads)
        take_from_environment(&options, "BWZ_NBTHREADS", BWZ_NBWORKERS_MAX, &threads);
    options.threads = (unsigned)threads;
    /* tar gives its program the same flags in both directions. */
    options.level =
        level_of_digits(level.value, options.verbosity < 0 || options.mode != MODE_COMPRESS);
    return options;
}
