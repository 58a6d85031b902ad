/* Which files the operands stand for, by grep's rules. */
#ifndef BWZ_CLI_SELECTION_H
#define BWZ_CLI_SELECTION_H

#include "common/packs.h"
#include "options.h"

struct selection {
    const struct options *options;
    /* Returns false to end the walk. `path` is NULL for stdin. */
    bool (*visit)(void *context, const char *path, bool is_regular, bool is_one_of_many);
    /* The same for a solid store's pack, whose files lie in `directory`. */
    bool (*visit_pack)(void *context, const char *directory, const struct pack *pack);
    /* Called before a complaint, so that earlier files can go first. Returns false to drop it. */
    bool (*catch_up)(void *context);
    void *context;
    bool has_failed;
};

void visit_operands(struct selection *selection);

/* Whether --include, --exclude and --exclude-dir allow a member of a tar. */
bool is_wanted_file(const struct options *options, const char *path);
bool is_wanted_member(const struct options *options, const char *path);

/* Complains of errno, unless -s says not to. */
void selection_fail(struct selection *selection, const char *path);

#endif
