/* bwz-index: editing a transform, aligning reads, and predicting sequences. */
#include <bwz.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "common/arguments.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "common/numbers.h"

static const char help[] =
    "Usage: bwz-index edit EDITS [TRANSFORM]\n"
    "       bwz-index align [-v K] [-a] [-T N] REFERENCE READS\n"
    "       bwz-index predict [--top N] [--new] [--method NAME] TRAINING [QUERIES]\n"
    "Files may be compressed. -, or a last file that is left out, is stdin.\n"
    "\n"
    "edit: change what bwz-transform bwt wrote, as if its text had been edited.\n"
    "Each line of EDITS is OFFSET LENGTH [HEX]: replace LENGTH bytes by those.\n"
    "\n"
    "align: place FASTQ or FASTA reads in a FASTA reference, without gaps, as SAM.\n"
    "  -v, --mismatches=K  0 to 3; the default is 2\n"
    "  -a, --all           every place, not only a best one\n"
    "  -T, --threads=N     0, the default, is one for each core\n"
    "\n"
    "predict: learn from a sequence of words on each line, and print the next word\n"
    "for each line of QUERIES.\n"
    "      --top=N         the best N instead\n"
    "      --new           never a word of the query\n"
    "      --method=NAME   blend (the default) or subseq\n"
    "\n"
    "  -q, --quiet         no progress line, and no count of aligned reads\n"
    "  -h, --help          this text\n"
    "  -V, --version       the version\n";

enum { OPTION_OPERAND = 1, OPTION_TOP = 256, OPTION_NEW, OPTION_METHOD };
enum { DEFAULT_MISMATCHES = 2, MOST_MISMATCHES = 3, MOST_OPERANDS = 3 };
enum command { COMMAND_EDIT, COMMAND_ALIGN, COMMAND_PREDICT, COMMANDS };

static const struct {
    const char *name;
    bool (*run)(const struct options *options);
} commands[COMMANDS] = {{"edit", run_edit}, {"align", run_align}, {"predict", run_predict}};

static const struct option long_options[] = {
    {"mismatches", required_argument, NULL, 'v'},
    {"all", no_argument, NULL, 'a'},
    {"threads", required_argument, NULL, 'T'},
    {"top", required_argument, NULL, OPTION_TOP},
    {"new", no_argument, NULL, OPTION_NEW},
    {"method", required_argument, NULL, OPTION_METHOD},
    {"quiet", no_argument, NULL, 'q'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {0},
};

/* Returns the command that the option is for, or COMMANDS if it is for all. */
static enum command apply_option(struct options *options, int option, const char *value)
{
    switch (option) {
    case 'v':
        options->mismatches = count_argument("-v", value, 0, MOST_MISMATCHES);
        return COMMAND_ALIGN;
    case 'a':
        options->reports_all = true;
        return COMMAND_ALIGN;
    case 'T':
        options->threads = count_argument("-T", value, 0, BWZ_NBWORKERS_MAX);
        return COMMAND_ALIGN;
    case OPTION_TOP:
        options->top = count_argument("--top", value, 1, INT32_MAX);
        return COMMAND_PREDICT;
    case OPTION_NEW:
        options->wants_new = true;
        return COMMAND_PREDICT;
    case OPTION_METHOD:
        options->method = strcmp(value, "subseq") == 0 ? METHOD_SUBSEQ : METHOD_BLEND;
        if (options->method == METHOD_BLEND && strcmp(value, "blend") != 0)
            usage_error("--method: '%s' is not blend or subseq", value);
        return COMMAND_PREDICT;
    case 'q':
        options->shows_progress = false;
        options->is_quiet = true;
        break;
    case 'h':
        print_help(help);
        break;
    default:
        print_version("bwz-index");
    }
    return COMMANDS;
}

/* It may settle the exit status. */
static enum command parse_options(struct options *options, int argc, char **argv)
{
    const char *operands[MOST_OPERANDS + 1] = {"", "", "-"};
    bool has_options_of[COMMANDS + 1] = {0};
    size_t count = 0;
    for (int option; (option = next_option(argc, argv, "-:v:aT:qhV", long_options)) != -1;) {
        if (option == OPTION_OPERAND)
            operands[count < MOST_OPERANDS ? count : MOST_OPERANDS] = optarg;
        else
            has_options_of[apply_option(options, option, optarg)] = true;
        count += option == OPTION_OPERAND;
    }
    for (; optind < argc; count++)
        operands[count < MOST_OPERANDS ? count : MOST_OPERANDS] = argv[optind++];
    enum command command = COMMAND_EDIT;
    while (command < COMMANDS && strcmp(operands[0], commands[command].name) != 0)
        command++;
    if (command == COMMANDS)
        usage_error("the first word must be edit, align or predict");
    for (enum command other = COMMAND_EDIT; other < COMMANDS; other++)
        if (other != command && has_options_of[other])
            usage_error("an option of %s does not go with %s", commands[other].name, operands[0]);
    if (count < (command == COMMAND_ALIGN ? 3U : 2U) || count > MOST_OPERANDS)
        usage_error("%s takes %s files", operands[0],
                    command == COMMAND_ALIGN ? "two" : "one or two");
    if (strcmp(operands[1], "-") == 0 && strcmp(operands[2], "-") == 0)
        usage_error("only one of the two files can be stdin");
    options->files[0] = operands[1];
    options->files[1] = operands[2];
    return command;
}

int main(int argc, char **argv)
{
    guard_standard_descriptors();
    struct options options = {
        .mismatches = DEFAULT_MISMATCHES, .top = 1, .shows_progress = !isatty(STDOUT_FILENO)};
    const enum command command = parse_options(&options, argc, argv);
    if (is_settled() || command == COMMANDS)
        return settled_status();
    const bool done = commands[command].run(&options);
    return close_stdout() && done ? EXIT_SUCCESS : EXIT_FAILURE;
}
