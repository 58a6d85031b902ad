/* The members that --member, --select, --wildcards and --exclude mean. */
#ifndef BWZ_CLI_CHOICES_H
#define BWZ_CLI_CHOICES_H

#include <bwz/archive.h>

#include "options.h"

struct choice {
    char *path;
    const char *name; /* as it was given */
    bool is_found;
};

struct choices {
    const struct options *options;
    struct choice *items; /* sorted by path */
    size_t count;
};

struct choices make_choices(const struct options *options);
void free_choices(const struct choices *choices);

/* Also notes which choices have found something. `choices` is one of the above. */
bool is_chosen(void *choices, const BWZ_Member *member);

#endif
