/* Searching one opened input. */
#ifndef BWZ_CLI_SEARCH_H
#define BWZ_CLI_SEARCH_H

#include <bwz/search.h>

#include "common/source.h"
#include "matcher.h"

struct search {
    const struct options *options;
    const char *name;
    bool shows_name;
    struct source source;
    BWZ_SearchStats stats;
};

/* These complain, and return false, if the input could not be read to its end. */

/* Gives the matcher all that it needs to see. */
bool feed_matcher(struct search *search, const struct strings *literals, struct matcher *matcher);

/* --occurrences and --offsets. */
bool print_occurrences(struct search *search, bool *is_found);

#endif
