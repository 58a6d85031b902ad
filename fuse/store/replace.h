/* Replacing a file of an unmounted store with another form of the same content, so that a cut at
 * any point leaves every name with whole content.
 *
 * The new file is written and synced in the work directory, and renamed over the old one. What one
 * rename cannot do is noted there first, so that the next run or mount completes it: giving the new
 * file the old one's other names, and giving each directory back its time. If one of those names
 * cannot be replaced, the old file gets all of them back. */
#ifndef BWZFS_REPLACE_H
#define BWZFS_REPLACE_H

#include "store/inventory.h"

/* These two leave the root's own time as it was. The first returns -1 if it fails. */
int create_work_directory(int store);
bool remove_work_directory(int store, int work);

/* Likewise, and only while there is no work directory. Sets errno if it fails. */
bool mark_as_solid(int store, bool is_solid);

/* A new, empty, private file in the work directory. Threads may work on different slots at once. */
enum { REPLACEMENT_SLOTS = 512 };
int start_replacement(int work, size_t slot);
void drop_replacement(int work, size_t slot);

/* Whether a file has any flag of chattr(1), or a project. */
bool has_flags(int fd);

/* Gives it, while it is empty, the old file's flags of chattr(1) and its project. Returns false if
 * it cannot have them all. */
bool copy_flags(int old, int replacement);

/* Gives it the old file's owner, extended attributes, mode and times, and then, from slot 0, its
 * names. These set errno if they fail. */
bool copy_metadata(int old, const struct stat *status, int replacement);
bool install_replacement(int store, int work, struct group group);

/* Replacements in one directory share its note. Set the first two, and leave at the end. */
struct visit {
    int store, work;
    const char *path; /* of a file in the directory; NULL if we are in none */
    int directory;
    struct timespec modified;
    mode_t mode;
};

/* Makes the directory of `path` writable, and notes what to give it back. */
bool enter_directory(struct visit *visit, const char *path);

/* Into the directory that has been entered, under a name that is free. */
bool install_new_file(struct visit *visit, size_t slot, const char *name);

/* For a file with one name. */
bool install_lone_replacement(struct visit *visit, size_t slot, const struct listed_file *file);
void leave_directory(struct visit *visit);

/* Whether a failure has left a file with only some of its names replaced. Nothing else may then be
 * replaced, and the work directory must stay. */
bool has_unfinished_links(int work);

/* Completes what a conversion that was cut short has left, if anything. Complains if it fails. */
bool finish_replacements(int store, const char *store_name);

#endif
