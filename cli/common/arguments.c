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

void print_help(const char *text)
{
    fputs(text, stdout);
    exit(close_stdout() ? EXIT_SUCCESS : EXIT_FAILURE);
}

void print_version(const char *tool)
{
    printf("%s %s", tool, BWZ_versionString());
    print_help("\n");
}
