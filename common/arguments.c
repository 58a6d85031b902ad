#include "common/arguments.h"

#include <assert.h>
#include <bwz.h>
#include <stdlib.h>
#include <string.h>

#include "common/messages.h"

enum { MOST_LONG_OPTIONS = 96 };

/* For a long option that getopt_long has refused. */
static void refuse_long_option(const char *word, const struct option *options)
{
    const size_t length = strcspn(word + 2, "=");
    char candidates[512] = "";
    size_t count = 0;
    for (; options->name; options++) {
        if (options->val == 0 || strncmp(options->name, word + 2, length) != 0)
            continue;
        if (options->name[length] == '\0' || options->val == optopt)
            usage_error("option --%s takes no value", options->name);
        const size_t used = strlen(candidates);
        snprintf(candidates + used, sizeof candidates - used, "%s--%s", count++ ? ", " : "",
                 options->name);
    }
    if (count > 0)
        usage_error("option %.*s is ambiguous; it could be %s", (int)length + 2, word, candidates);
    usage_error("unknown option %s", word);
}

/* The options that `word` can mean: those up to the end of the first release in which one starts
 * so. A whole name is always found. */
static size_t count_eligible(const char *word, const struct option *options)
{
    const bool is_long = word && strncmp(word, "--", 2) == 0;
    const size_t length = is_long ? strcspn(word + 2, "=") : 0;
    size_t count = 0, eligible = 0;
    for (bool has_candidate = false; is_long && options[count].name; count++) {
        const char *name = options[count].name;
        const bool fits = strncmp(name, word + 2, length) == 0;
        if (options[count].val == 0 && has_candidate && eligible == 0)
            eligible = count;
        if (fits && name[length] == '\0')
            return count + 1;
        has_candidate |= fits;
    }
    return eligible > 0 ? eligible : count;
}

int next_option(int argc, char **argv, const char *short_options, const struct option *long_options)
{
    if (is_settled())
        return -1;
    const char *word = argv[optind];
    optarg = NULL;
    struct option eligible[MOST_LONG_OPTIONS] = {0};
    const size_t count = count_eligible(word, long_options);
    assert(count < MOST_LONG_OPTIONS);
    memcpy(eligible, long_options, count * sizeof *eligible);
    const int option = getopt_long(argc, argv, short_options, eligible, NULL);
    if (option != '?' && option != ':')
        return option;
    if (option == '?' && strncmp(word, "--", 2) == 0)
        refuse_long_option(word, eligible);
    const char letter[] = {'-', (char)optopt, '\0'};
    usage_error(option == ':' ? "option %s needs a value" : "unknown option %s",
                strncmp(word, "--", 2) == 0 ? word : letter);
    return -1;
}

bool take_digit(struct digits *digits, int option, bool ends_word)
{
    const bool is_digit = option >= '0' && option <= '9';
    if (is_digit) {
        const uint64_t before = digits->is_open ? digits->value : 0;
        digits->value = before < INT32_MAX ? 10 * before + (uint64_t)(option - '0') : before;
    }
    digits->is_open = is_digit && !ends_word;
    return is_digit;
}

int level_of_digits(uint64_t number, bool is_quiet)
{
    const int highest = BWZ_maxCLevel();
    if (number > (uint64_t)highest && !is_quiet && !is_settled())
        complain(NULL, "note: the highest level is %d; using that", highest);
    /* xz's -0 is our fastest too. */
    return number == 0 ? 1 : number > (uint64_t)highest ? highest : (int)number;
}

BWZ_Transform transform_argument(const char *name)
{
    const size_t result = BWZ_transformFromName(name);
    if (BWZ_isError(result))
        usage_error("unknown transform '%s'; there are bwt, rotation, st:1 to st:8, twist:1 to "
                    "twist:4, and bijective",
                    name);
    return BWZ_isError(result) ? BWZ_transform_bwt : (BWZ_Transform)result;
}

BWZ_Model model_argument(const char *option, const char *name)
{
    static const char *const names[] = {"auto", "plain", "reads", "image", "bwic"};
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++)
        if (strcmp(name, names[i]) == 0)
            return (BWZ_Model)i;
    usage_error("%s: '%s' is not auto, plain, reads, image or bwic", option, name);
    return BWZ_model_auto;
}

int compat_argument(const char *option, const char *version)
{
    static const char *const names[] = {"1.0", "1.0.0", "1.1", "1.1.0"};
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++)
        if (strcmp(version, names[i]) == 0)
            return i < 2 ? BWZ_COMPAT_1_0 : BWZ_COMPAT_1_1;
    usage_error("%s: '%s' is not a release; there are 1.0 and 1.1", option, version);
    return 0;
}

void print_help(const char *text)
{
    fputs(text, stdout);
    settle_status(close_stdout() ? EXIT_SUCCESS : EXIT_FAILURE);
}

void print_version(const char *tool)
{
    printf("%s %s", tool, BWZ_versionString());
    print_help("\n");
}
