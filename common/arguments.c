#include "common/arguments.h"

#include <bwz.h>
#include <stdlib.h>
#include <string.h>

#include "common/messages.h"

/* For a long option that getopt_long has refused. */
static void refuse_long_option(const char *word, const struct option *options)
{
    const size_t length = strcspn(word + 2, "=");
    char candidates[512] = "";
    size_t count = 0;
    for (; options->name; options++) {
        if (strncmp(options->name, word + 2, length) != 0)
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

int next_option(int argc, char **argv, const char *short_options, const struct option *long_options)
{
    if (is_settled())
        return -1;
    const char *word = argv[optind];
    optarg = NULL;
    const int option = getopt_long(argc, argv, short_options, long_options, NULL);
    if (option != '?' && option != ':')
        return option;
    if (option == '?' && strncmp(word, "--", 2) == 0)
        refuse_long_option(word, long_options);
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
