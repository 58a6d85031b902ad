/* Running another program, with no shell. */
#ifndef BWZ_COMMON_CHILD_H
#define BWZ_COMMON_CHILD_H

#include <stddef.h>
#include <sys/types.h>

struct child_setup {
    char *const *arguments; /* the first is looked up in PATH */
    int input, output, errors;
    const int *shared; /* more descriptors, which it gets under their own numbers */
    size_t shared_count;
};

/* The child has no signal blocked, and dies of SIGPIPE. Returns -1, with errno, if it fails. */
pid_t start_child(const struct child_setup *setup);

/* Returns the status as waitpid gives it, or -1. */
int wait_for_child(pid_t child);

#endif
