/* The daemon's log: stderr in the foreground, syslog otherwise. */
#ifndef BWZFS_NODES_LOG_H
#define BWZFS_NODES_LOG_H

#include <stdbool.h>
#include <stddef.h>

struct node;

void log_init(const char *store, bool to_syslog);

void log_warning(const struct node *node, const char *text);

/* Logs a library error with the file's name, and returns its errno. */
int log_failure(const struct node *node, const char *what, size_t result);

/* The same by a path within the store, or the archive. */
int log_failure_of(const char *inner, const char *what, size_t result);

#endif
