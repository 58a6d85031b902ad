/* What all the tools' command lines have in common. */
#ifndef BWZ_COMMON_ARGUMENTS_H
#define BWZ_COMMON_ARGUMENTS_H

#include <bwz.h>
#include <bwz/transform.h>
#include <getopt.h>
#include <stdbool.h>
#include <stdint.h>

/* getopt_long, with a usage error for an unknown or ambiguous option, or a missing value.
 * `short_options` must start with "-:". optarg is NULL for an option without a value. It gives -1
 * once the exit status is settled.
 *
 * The long options are listed by release, with NEWER_OPTIONS between. An abbreviation is looked up
 * in the oldest release that has an option for it, so it keeps the meaning that it had there. */
#define NEWER_OPTIONS                                                                              \
    {                                                                                              \
        "=", no_argument, NULL, 0                                                                  \
    }
int next_option(int argc, char **argv, const char *short_options,
                const struct option *long_options);

/* The number in an option such as -12, whose digits getopt gives one by one. */
struct digits {
    uint64_t value; /* it stops growing once it is absurd */
    bool is_open;
};

/* Call it for every option. Returns whether that is a digit, and so has changed the value. */
bool take_digit(struct digits *digits, int option, bool ends_word);

/* The level that -NUMBER stands for. Others' levels go higher than ours, which gets a note. */
int level_of_digits(uint64_t number, bool is_quiet);

/* An unknown name is a usage error. */
BWZ_Transform transform_argument(const char *name);

/* "1.0" or "1.1", or with a third number. Anything else is a usage error. */
int compat_argument(const char *option, const char *version);

BWZ_Model model_argument(const char *option, const char *name);

/* These settle the exit status. */
void print_help(const char *text);
void print_version(const char *tool);

#endif
