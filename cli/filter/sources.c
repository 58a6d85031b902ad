#include "sources.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "common/tree.h"
#include "names.h"

static bool is_output_directory(const struct options *options, const struct stat *status)
{
    struct stat output;
    return options->output_directory && stat(options->output_directory, &output) == 0 &&
           is_same_file(&output, status);
}

static void visit_file(const struct options *options, const struct source_visitor *visitor,
                       const char *path)
{
    if (!options->excludes_compressed || options->mode != MODE_COMPRESS || options->recompresses ||
        !has_compressors_suffix(path, options->suffix))
        visitor->visit(visitor->context, path);
}

/* Under a directory, only what the command is evidently meant for is touched: regular files, and
 * among those the ones with, or without, the suffix. */
static bool visit_directory(const struct options *options, const struct source_visitor *visitor,
                            const char *path)
{
    struct name_list list;
    if (!list_directory(AT_FDCWD, path, &list))
        return !visitor->is_silent && complain_errno(path, NULL);
    bool done = true;
    for (size_t i = 0; i < list.count; i++) {
        char *child = join_path(path, list.names[i]);
        struct stat status;
        if (lstat(child, &status) != 0)
            done = !visitor->is_silent && complain_errno(child, NULL);
        else if (S_ISDIR(status.st_mode))
            done &=
                is_output_directory(options, &status) || visit_directory(options, visitor, child);
        else if (S_ISREG(status.st_mode) &&
                 (options->recompresses ? has_recompressible_suffix(child)
                                        : has_compressed_suffix(child, options->suffix) !=
                                              (options->mode == MODE_COMPRESS)))
            visit_file(options, visitor, child);
        free(child);
    }
    free_name_list(&list);
    return done;
}

bool visit_sources(const struct options *options, const struct source_visitor *visitor)
{
    bool done = true;
    for (size_t i = 0; i < options->operands.count; i++) {
        const char *path = options->operands.names[i];
        struct stat status;
        if (strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISDIR(status.st_mode))
            visit_file(options, visitor, path);
        else if (options->recursive)
            done &= visit_directory(options, visitor, path);
        else
            done = !visitor->is_silent && complain(path, "is a directory; use -r, or tar -I bwz");
    }
    return done;
}
