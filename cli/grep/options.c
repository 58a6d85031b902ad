#include "options.h"

#include <bwz.h>
#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/arguments.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "common/numbers.h"
#include "common/tree.h"

static const char help[] =
    "Usage: bwzgrep [grep's options] PATTERN [FILE]...\n"
    "       bwzgrep --occurrences|--offsets STRING [FILE]...\n"
    "As grep on the decompressed files. Blocks that cannot match are not decoded.\n"
    "Plain files and other compressors' are searched too, and with -r directories\n"
    "and bwzfs stores.\n"
    "\n"
    "      --members      search the members of tar archives, as files\n"
    "  -D, --dictionary=FILE\n"
    "                     the dictionary, or the old version, that the files need\n"
    "      --occurrences  print how often STRING occurs, overlaps included\n"
    "      --offsets      print the offset of each occurrence\n"
    "      --stats        tell on stderr how many blocks and pages were decoded\n"
    "      --threads=N    0, the default, is what cores and memory allow\n"
    "      --memory=SIZE  use at most this much; blocks above 256M need six times\n"
    "                     their size\n"
    "      --help         this text; see also grep --help\n"
    "  -V, --version      the version\n"
    "\n"
    "Exit status: 0 if something matched, 1 if nothing did, 2 after an error.\n";

enum {
    OPTION_OPERAND = 1,
    OPTION_BINARY_FILES = 256,
    OPTION_COLOR,
    OPTION_DEVICES,
    OPTION_DICTIONARY,
    OPTION_EXCLUDE,
    OPTION_EXCLUDE_DIR,
    OPTION_EXCLUDE_FROM,
    OPTION_HELP,
    OPTION_INCLUDE,
    OPTION_LABEL,
    OPTION_LINE_BUFFERED,
    OPTION_MEMBERS,
    OPTION_MEMORY,
    OPTION_NO_IGNORE_CASE,
    OPTION_NO_SEPARATOR,
    OPTION_OCCURRENCES,
    OPTION_OFFSETS,
    OPTION_SEPARATOR,
    OPTION_STATS,
    OPTION_THREADS,
};

static const char short_options[] = "-:0123456789A:B:C:D:EFGHILPRTUVZabcd:e:f:hilm:noqrsuvwxyz";

static const struct option long_options[] = {
    {"after-context", required_argument, NULL, 'A'},
    {"basic-regexp", no_argument, NULL, 'G'},
    {"before-context", required_argument, NULL, 'B'},
    {"binary", no_argument, NULL, 'U'},
    {"binary-files", required_argument, NULL, OPTION_BINARY_FILES},
    {"byte-offset", no_argument, NULL, 'b'},
    {"color", optional_argument, NULL, OPTION_COLOR},
    {"colour", optional_argument, NULL, OPTION_COLOR},
    {"context", required_argument, NULL, 'C'},
    {"count", no_argument, NULL, 'c'},
    {"dereference-recursive", no_argument, NULL, 'R'},
    {"devices", required_argument, NULL, OPTION_DEVICES},
    {"directories", required_argument, NULL, 'd'},
    {"exclude", required_argument, NULL, OPTION_EXCLUDE},
    {"exclude-dir", required_argument, NULL, OPTION_EXCLUDE_DIR},
    {"exclude-from", required_argument, NULL, OPTION_EXCLUDE_FROM},
    {"extended-regexp", no_argument, NULL, 'E'},
    {"file", required_argument, NULL, 'f'},
    {"files-with-matches", no_argument, NULL, 'l'},
    {"files-without-match", no_argument, NULL, 'L'},
    {"fixed-strings", no_argument, NULL, 'F'},
    {"fixed-regexp", no_argument, NULL, 'F'},
    {"group-separator", required_argument, NULL, OPTION_SEPARATOR},
    {"help", no_argument, NULL, OPTION_HELP},
    {"ignore-case", no_argument, NULL, 'i'},
    {"include", required_argument, NULL, OPTION_INCLUDE},
    {"initial-tab", no_argument, NULL, 'T'},
    {"invert-match", no_argument, NULL, 'v'},
    {"label", required_argument, NULL, OPTION_LABEL},
    {"line-buffered", no_argument, NULL, OPTION_LINE_BUFFERED},
    {"line-number", no_argument, NULL, 'n'},
    {"line-regexp", no_argument, NULL, 'x'},
    {"max-count", required_argument, NULL, 'm'},
    {"m", required_argument, NULL, 'm'}, /* as in grep, which has no --memory */
    {"memory", required_argument, NULL, OPTION_MEMORY},
    {"no-filename", no_argument, NULL, 'h'},
    {"no-group-separator", no_argument, NULL, OPTION_NO_SEPARATOR},
    {"no-ignore-case", no_argument, NULL, OPTION_NO_IGNORE_CASE},
    {"no-messages", no_argument, NULL, 's'},
    {"null", no_argument, NULL, 'Z'},
    {"null-data", no_argument, NULL, 'z'},
    {"occurrences", optional_argument, NULL, OPTION_OCCURRENCES},
    {"offsets", optional_argument, NULL, OPTION_OFFSETS},
    {"only-matching", no_argument, NULL, 'o'},
    {"perl-regexp", no_argument, NULL, 'P'},
    {"quiet", no_argument, NULL, 'q'},
    {"recursive", no_argument, NULL, 'r'},
    {"regexp", required_argument, NULL, 'e'},
    {"silent", no_argument, NULL, 'q'},
    {"stats", no_argument, NULL, OPTION_STATS},
    {"text", no_argument, NULL, 'a'},
    {"threads", required_argument, NULL, OPTION_THREADS},
    {"unix-byte-offsets", no_argument, NULL, 'u'},
    {"version", no_argument, NULL, 'V'},
    {"with-filename", no_argument, NULL, 'H'},
    {"word-regexp", no_argument, NULL, 'w'},
    NEWER_OPTIONS,
    {"members", no_argument, NULL, OPTION_MEMBERS},
    NEWER_OPTIONS,
    {"dictionary", required_argument, NULL, OPTION_DICTIONARY},
    {0},
};

/* After -D, which is grep's --devices too. */
static bool is_device_action(const char *value)
{
    return strcmp(value, "skip") == 0 || strcmp(value, "read") == 0;
}

static const char *long_name(int option)
{
    const struct option *entry = long_options;
    while (entry->name && entry->val != option)
        entry++;
    return entry->name;
}

static void pass_on(struct options *options, int option, const char *value)
{
    char prefix[40] = {'-', (char)option};
    if (long_name(option))
        snprintf(prefix, sizeof prefix, "--%s%s", long_name(option), value ? "=" : "");
    add_prefixed(&options->passed, prefix, value ? value : "");
}

static struct contents read_file(const char *path)
{
    const int fd = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    struct contents contents = {0};
    if (fd < 0 || !read_all(fd, SIZE_MAX, &contents)) {
        complain_errno(path, NULL);
        settle_status(TROUBLE);
    }
    if (fd >= 0)
        close(fd);
    return contents;
}

/* The file may be a pipe, and each run of grep needs to read it. So grep gets a copy. */
static void add_pattern_file(struct options *options, const char *path)
{
    const struct contents contents = read_file(path);
    const int copy = memfd_create("patterns", 0);
    if (copy < 0 || !write_all(copy, contents.bytes, contents.size)) {
        complain_errno(path, "cannot keep a copy");
        settle_status(TROUBLE);
    }
    char copy_path[32];
    snprintf(copy_path, sizeof copy_path, "/proc/self/fd/%d", copy);
    pass_on(options, 'f', copy_path);
    if (contents.size > 0)
        add_string(&options->patterns, contents.bytes,
                   contents.size - (contents.bytes[contents.size - 1] == '\n'));
    free(contents.bytes);
}

static void add_excludes_from(struct options *options, const char *path)
{
    const struct contents contents = read_file(path);
    char *rest = contents.bytes;
    for (char *line; (line = strsep(&rest, "\n"));) {
        for (size_t size = strlen(line); size > 0 && isspace((unsigned char)line[size - 1]);)
            line[--size] = '\0';
        if (*line)
            add_prefixed(&options->globs, "-", line);
    }
    free(contents.bytes);
}

/* As grep, it takes any start of a word that fits only one. */
static enum directories directories_argument(const char *value)
{
    static const char *const actions[] = {[DIRECTORIES_READ] = "read",
                                          [DIRECTORIES_SKIP] = "skip",
                                          [DIRECTORIES_RECURSE] = "recurse"};
    size_t count = 0, found = 0;
    for (size_t i = 0; i < sizeof actions / sizeof actions[0]; i++)
        if (strncmp(actions[i], value, strlen(value)) == 0) {
            found = i;
            count++;
        }
    if (count != 1)
        usage_error("--directories: %s action '%s'; there are read, recurse and skip",
                    count ? "ambiguous" : "unknown", value);
    return (enum directories)found;
}

/* Returns false for an option that is not about choosing files. */
static bool apply_selecting(struct options *options, int option, const char *value)
{
    if (option == 'r' || option == 'R') {
        options->directories = DIRECTORIES_RECURSE;
        options->follows_links |= option == 'R';
    } else if (option == 'd') {
        options->directories = directories_argument(value);
    } else if (option == OPTION_DICTIONARY || (option == 'D' && !is_device_action(value))) {
        options->dictionary.path = value;
    } else if (option == 'D' || option == OPTION_DEVICES) {
        if (!is_device_action(value))
            usage_error("--devices: unknown action '%s'; there are read and skip", value);
        options->devices = value[0] == 's' ? DEVICES_SKIP : DEVICES_READ;
    } else if (option == OPTION_INCLUDE || option == OPTION_EXCLUDE) {
        add_prefixed(&options->globs, option == OPTION_INCLUDE ? "+" : "-", value);
    } else if (option == OPTION_EXCLUDE_DIR) {
        char *glob = without_last_slashes(value);
        add_prefixed(&options->globs, "/", glob);
        free(glob);
    } else if (option == OPTION_EXCLUDE_FROM) {
        add_excludes_from(options, value);
    } else {
        return false;
    }
    return true;
}

/* What is not yet settled while the arguments are read. */
struct parser {
    struct options options;
    bool has_pattern;
    int matching_option;             /* one that --occurrences cannot honour */
    const char *contexts['D' - 'A']; /* the values of -A, -B and -C */
    char number[24];                 /* of -NUM */
};

static void add_pattern(struct parser *parser, const char *pattern)
{
    parser->has_pattern = true;
    add_string(&parser->options.patterns, pattern, strlen(pattern));
    pass_on(&parser->options, 'e', pattern);
}

/* Returns false for an option that grep must see as it is. */
static bool apply_own(struct parser *parser, int option, const char *value)
{
    struct options *options = &parser->options;
    switch (option) {
    case OPTION_OPERAND:
        add_string(&options->files, value, strlen(value));
        break;
    case OPTION_OCCURRENCES:
    case OPTION_OFFSETS:
        options->task = option == OPTION_OFFSETS ? TASK_OFFSETS : TASK_OCCURRENCES;
        if (value)
            add_pattern(parser, value);
        break;
    case 'e':
        add_pattern(parser, value);
        break;
    case 'f':
        parser->has_pattern = true;
        add_pattern_file(options, value);
        break;
    case 'H':
    case 'h':
        options->names = option;
        break;
    case OPTION_LABEL:
        options->label = value;
        break;
    case OPTION_MEMBERS:
        options->searches_members = true;
        break;
    case OPTION_STATS:
        options->shows_stats = true;
        break;
    case OPTION_THREADS:
        options->threads = count_argument("--threads", value, 0, BWZ_NBWORKERS_MAX);
        break;
    case OPTION_MEMORY:
        options->memory_limit = size_argument("--memory", value, 0, INT64_MAX);
        break;
    case OPTION_HELP:
        print_help(help);
        break;
    case 'V':
        print_version("bwzgrep");
        break;
    default:
        return apply_selecting(options, option, value);
    }
    return true;
}

static bool is_one_of(const char *word, const char *a, const char *b, const char *c)
{
    return strcasecmp(word, a) == 0 || strcasecmp(word, b) == 0 || strcasecmp(word, c) == 0;
}

/* grep's output may pass through us, so it cannot tell a terminal by itself. */
static const char *settle_color(struct options *options, const char *when)
{
    const char *terminal = getenv("TERM");
    if (!when || is_one_of(when, "auto", "tty", "if-tty"))
        when = isatty(STDOUT_FILENO) && terminal && strcmp(terminal, "dumb") != 0 ? "yes" : "no";
    options->is_colored = is_one_of(when, "always", "yes", "force");
    if (!options->is_colored && !is_one_of(when, "never", "no", "none"))
        usage_error("--color: '%s' is not always, never or auto", when);
    return when;
}

static void note_and_pass_on(struct parser *parser, int option, const char *value)
{
    struct options *options = &parser->options;
    const bool is_letter = option < OPTION_BINARY_FILES;
    if (is_letter && strchr("EFGP", option))
        options->syntax = option;
    if (option >= 'A' && option <= 'C')
        parser->contexts[option - 'A'] = value;
    if (option == 'i' || option == 'y' || option == OPTION_NO_IGNORE_CASE)
        options->ignores_case = is_letter;
    if (option == OPTION_SEPARATOR || option == OPTION_NO_SEPARATOR)
        options->separator = value;
    if (option == 'a' || option == 'I' || option == OPTION_BINARY_FILES)
        options->binary_files = option == 'a' ? 't' : option == 'I' ? 'w' : value[0];
    options->inverts |= option == 'v';
    options->has_nul_lines |= option == 'z';
    options->numbers_lines |= option == 'n';
    options->shows_offsets |= option == 'b';
    options->pads_by_size |= option == 'T';
    options->is_quiet |= option == 'q';
    options->hides_errors |= option == 's';
    options->only_sums_up |= is_letter && strchr("clLq", option);
    options->reports_no_match |= option == 'c' || option == 'L';
    if (is_letter && !strchr("FUaqs", option))
        parser->matching_option = option;
    pass_on(options, option, option == OPTION_COLOR ? settle_color(options, value) : value);
}

static uint64_t context_lines(const struct parser *parser, int option)
{
    const char *own = parser->contexts[option - 'A'], *both = parser->contexts['C' - 'A'];
    return own || both ? strtoull(own ? own : both, NULL, 10) : 0;
}

static void settle(struct parser *parser)
{
    struct options *options = &parser->options;
    struct strings *files = &options->files;
    const bool lacks_pattern = !parser->has_pattern && files->count == 0;
    if (lacks_pattern)
        usage_error("give a pattern");
    if (lacks_pattern || is_settled())
        return;
    if (!parser->has_pattern) {
        add_pattern(parser, files->items[0].bytes);
        free(files->items[0].bytes);
        memmove(files->items, files->items + 1, --files->count * sizeof *files->items);
    }
    options->has_context = parser->contexts[0] || parser->contexts[1] || parser->contexts[2];
    options->lines_after = context_lines(parser, 'A');
    options->lines_before = context_lines(parser, 'B');
    if (options->task == TASK_GREP)
        return;
    if (options->patterns.count != 1 || options->patterns.items[0].size == 0)
        usage_error("--occurrences and --offsets take one string, which is not empty");
    if (parser->matching_option)
        usage_error("--occurrences and --offsets match exact bytes, and do not take -%c",
                    parser->matching_option);
}

struct options parse_options(int argc, char **argv)
{
    struct parser parser = {
        .options = {.syntax = 'G', .separator = "--", .label = "(standard input)"}};
    struct digits digits = {0};
    for (int word = optind, option;
         (option = next_option(argc, argv, short_options, long_options)) != -1; word = optind) {
        if (take_digit(&digits, option, optind != word)) {
            snprintf(parser.number, sizeof parser.number, "%" PRIu64, digits.value);
            note_and_pass_on(&parser, 'C', parser.number);
        } else if (!apply_own(&parser, option, optarg)) {
            note_and_pass_on(&parser, option, optarg);
        }
    }
    while (optind < argc)
        apply_own(&parser, OPTION_OPERAND, argv[optind++]);
    settle(&parser);
    if (!is_settled() && !load_dictionary(&parser.options.dictionary))
        settle_status(TROUBLE);
    return parser.options;
}

void free_options(struct options *options)
{
    free_strings(&options->patterns);
    free_strings(&options->passed);
    free_strings(&options->files);
    free_strings(&options->globs);
    free_dictionary(&options->dictionary);
}
