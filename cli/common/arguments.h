/* What all the tools' command lines have in common. */
#ifndef BWZ_CLI_ARGUMENTS_H
#define BWZ_CLI_ARGUMENTS_H

#include <bwz/transform.h>
#include <getopt.h>

/* getopt_long, with a usage error for an unknown option or a missing value. `short_options` must
 * start with "-:". optarg is NULL for an option without a value. */
int next_option(int argc, char **argv, const char *short_options,
                const struct option *long_options);

/* An unknown name is a usage error. */
BWZ_Transform transform_argument(const char *name);

_Noreturn void print_help(const char *text);
_Noreturn void print_version(const char *tool);

#endif
