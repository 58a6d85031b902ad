/* Which files the operands stand for, by grep's rules. */
#ifndef BWZ_CLI_SELECTION_H
#define BWZ_CLI_SELECTION_H

#include "options.h"

struct selection {
    const struct options *options;
    /* Returns false to end the walk. `path` is NULL for stdin. */
    bool (*visit)(void *context, const char *path, bool is_regular, bool is_one_of_many);
    /* Called before a complaint, so that earlier files can go first. Returns false to drop it. */
    bool (*catch_up)(void *context);
    void *context;
    bool has_failed;
};

void visit_operands(struct selection *selection);

/* Complains of errno, unless -s says not to. */
void selection_fail(struct selection *selection, const char *path);

#endif
