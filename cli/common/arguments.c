#include "arguments.h"

#include <bwz.h>
#include <stdlib.h>
#include <string.h>

#include "messages.h"

int next_option(int argc, char **argv, const char *short_options, const struct option *long_options)
{
    const char *word = argv[optind];
    optarg = NULL;
    const int option = getopt_long(argc, argv, short_options, long_options, NULL);
    if (option != '?' && option != ':')
        return option;
    const char letter[] = {'-', (char)optopt, '\0'};
    usage_error(option == ':' ? "option %s needs a value" : "unknown option %s",
                strncmp(word, "--", 2) == 0 ? word : letter);
}

BWZ_Transform transform_argument(const char *name)
{
    const size_t result = BWZ_transformFromName(name);
    if (BWZ_isError(result))
        usage_error("unknown transform '%s'; there are bwt, rotation, st:1 to st:8, twist:1 to "
                    "twist:4, and bijective",
                    name);
    return (BWZ_Transform)result;
}

void print_help(const char *text)
{
    fputs(text, stdout);
    _Exit(close_stdout() ? EXIT_SUCCESS : EXIT_FAILURE);
}

void print_version(const char *tool)
{
    printf("%s %s", tool, BWZ_versionString());
    print_help("\n");
}
