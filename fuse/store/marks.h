/* Two extended attributes of our own, which say what a crash may have left. The mount hides them.
 *
 * - The store's root has one while a daemon may hold space in reserve.
 * - A plain file has one while it is converted in place, and so has bytes at its end that are not
 *   its content. */
#ifndef BWZFS_MARKS_H
#define BWZFS_MARKS_H

#include <stdbool.h>
#include <stdint.h>

bool is_own_xattr(const char *name);

/* Returns whether a daemon may have died here: the mark was there already, or cannot be set. */
bool mark_store_in_use(int store);
void unmark_store(int store);

/* Notes that the content is the first `size` bytes, and that we have added nothing beyond `end`.
 * Sets errno if it fails. */
bool mark_conversion(int fd, uint64_t size, uint64_t end);
void unmark_conversion(int fd);

/* The size of the content of a plain file that has `stored_size` bytes. */
uint64_t plain_content_size(int fd, uint64_t stored_size);

#endif
