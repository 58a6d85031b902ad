/* Visiting the files under a directory. */
#ifndef BWZ_COMMON_TREE_H
#define BWZ_COMMON_TREE_H

#include <stdbool.h>
#include <stddef.h>

struct name_list {
    char **names;
    size_t count;
};

/* The names in a directory, sorted, without "." and "..". A list that is read whole is not
 * disturbed by the files that its user creates. Sets errno on failure. */
bool list_directory(int parent, const char *path, struct name_list *list);
void free_name_list(struct name_list *list);

/* "directory/name" in new memory. Exits if there is none. */
char *join_path(const char *directory, const char *name);

/* A copy, to be freed. A lone slash stays. */
char *without_last_slashes(const char *text);

/* Exits with a message if `memory` is NULL. For small allocations, before any file is at stake. */
void *or_exit(void *memory);

#endif
