/* Extended attributes of our own. The mount hides them.
 *
 * - The store's root has one while a daemon may hold space in reserve.
 * - A plain file has one while it is converted in place, and so has bytes at its end that are not
 *   its content.
 * - A file has one if our own work has changed its inode number or its change time. */
#ifndef BWZFS_MARKS_H
#define BWZFS_MARKS_H

#include <stdbool.h>
#include <stdint.h>

bool is_own_xattr(const char *name);

/* Whether its filesystem has extended attributes. */
bool can_be_marked(int fd);

/* Returns whether a daemon may have died here: the mark was there already, or cannot be set. */
bool mark_store_in_use(int store);
void unmark_store(int store);

/* Notes that the content is the first `size` bytes, and that we add nothing beyond `end`.
 * Sets errno if it fails. */
bool mark_conversion(int fd, uint64_t size, uint64_t end);
bool unmark_conversion(int fd); /* true also if there was no mark */
bool has_conversion_mark(int fd);

/* The size of the content of a plain file that has `stored_size` bytes. */
uint64_t plain_content_size(int fd, uint64_t stored_size);

/* What the mount shows for a file, where its backing file has something else. */
struct shown_mark {
    uint64_t real_number;  /* a copy of the file has another, and the mark then means nothing */
    uint64_t shown_number; /* or 0 */
    /* Any change time up to the first of these stands for the second. In nanoseconds, or 0. */
    uint64_t hidden_until, shown_change;
};

/* They set errno if they fail. A mark for another file is ENODATA; one that says nothing is
 * removed. */
bool read_shown_mark(int fd, uint64_t real_number, struct shown_mark *mark);
bool write_shown_mark(int fd, struct shown_mark mark);

#endif
