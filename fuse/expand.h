/* -o expand: x.bwz from the command line shows as x, and x.tbwz as x.tar, unless that name is
 * taken.
 */
#ifndef BWZFS_EXPAND_H
#define BWZFS_EXPAND_H

#include <limits.h>
#include <stdbool.h>

typedef char entry_name[NAME_MAX + 1];

/* Whether the store's entry `stored` is expanded, and if so under which name. */
bool expanded_name(int directory, const char *stored, entry_name shown);

/* The reverse: whether an expanded entry shows as `shown`, and if so which. */
bool stored_name(int directory, const char *shown, entry_name stored);

#endif
