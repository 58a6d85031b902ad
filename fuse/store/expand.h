/* -o expand: x.bwz from the command line shows as x, and x.tbwz as x.tar, unless that name is
 * taken. A symbolic link to such a file within the store leads to its new name, and is renamed
 * likewise. */
#ifndef BWZFS_EXPAND_H
#define BWZFS_EXPAND_H

#include <limits.h>
#include <stdbool.h>

typedef char entry_name[NAME_MAX + 1];
typedef char link_target[PATH_MAX + 1];

/* Where a link may lead. The paths are absolute. */
struct expansion {
    int store;
    const char *store_path, *mountpoint;
};

/* By the name alone: whether it has a suffix that expanding takes, and what it would become. */
bool is_archive_name(const char *stored, entry_name shown);

/* Whether the store's entry `stored` is expanded, and if so under which name. */
bool expanded_name(const struct expansion *expansion, int directory, const char *stored,
                   entry_name shown);

/* The reverse: whether an expanded entry shows as `shown`, and if so which. */
bool stored_name(const struct expansion *expansion, int directory, const char *shown,
                 entry_name stored);

/* Changes the target of a link in `directory`, if that is expanded. */
void expand_target(const struct expansion *expansion, int directory, link_target target);

#endif
