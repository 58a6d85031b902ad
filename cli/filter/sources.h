/* The files that a run reads: its operands, and with -r what is under them. */
#ifndef BWZ_CLI_SOURCES_H
#define BWZ_CLI_SOURCES_H

#include "options.h"

struct source_visitor {
    void (*visit)(void *context, const char *path);
    void *context;
    bool is_silent; /* about directories that cannot be entered */
};

/* Returns false if a directory could not be entered. */
bool visit_sources(const struct options *options, const struct source_visitor *visitor);

#endif
