/* One grep for many files. It gets each as a path under /proc/self/fd, and prints that path
 * wherever it would print a name, in whatever form its options ask for. We put the true names back.
 *
 * So that no searched text is taken for such a path, each starts with a random mix of "/" and "./",
 * which leads to the same place. */
#ifndef BWZ_CLI_LABELS_H
#define BWZ_CLI_LABELS_H

#include <stdbool.h>
#include <stdio.h>

enum { MAX_LABELS = 512 };

struct labels {
    char prefix[96];
    size_t count;
    int fds[MAX_LABELS];
    char *paths[MAX_LABELS]; /* for grep */
    char *names[MAX_LABELS]; /* for the user */
};

void labels_init(struct labels *labels);

/* Takes over `name`, which is from malloc. */
void labels_add(struct labels *labels, int fd, char *name);

/* Closes the descriptors, which grep has by now. The labels stay valid. */
void labels_close(const struct labels *labels);
void labels_clear(struct labels *labels);

/* Writes and flushes `*size` bytes of `text`, with true names; `labels` may be NULL. Unless the
 * text `is_last`, an end that may be part of a path is moved to its start, and `*size` is that
 * part's. */
bool put_relabelled(const struct labels *labels, char *text, size_t *size, bool is_last,
                    FILE *stream);

#endif
