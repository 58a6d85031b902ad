/* bwz: the filter, also installed as unbwz and bwzcat. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "batch.h"
#include "cleanup.h"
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

/* Under a directory, only what the command is evidently meant for is touched: regular files, and
 * among those the ones with, or without, the suffix. */
static bool process_directory(const struct options *options, const char *path, struct batch *batch)
{
    struct name_list list;
    if (!list_directory(AT_FDCWD, path, &list))
        return complain_errno(path, NULL);
    bool done = true;
    for (size_t i = 0; i < list.count; i++) {
        char *child = join_path(path, list.names[i]);
        struct stat status;
        if (lstat(child, &status) != 0)
            done = complain_errno(child, NULL);
        else if (S_ISDIR(status.st_mode))
            done &=
                is_output_directory(options, &status) || process_directory(options, child, batch);
        else if (S_ISREG(status.st_mode) &&
                 has_compressed_suffix(child, options->suffix) != (options->mode == MODE_COMPRESS))
            batch_add(batch, child);
        free(child);
    }
    free_name_list(&list);
    return done;
}

int main(int argc, char **argv)
{
    guard_standard_descriptors();
    struct options options = parse_options(argc, argv);
    if (is_settled()) {
        free_options(&options);
        return settled_status();
    }
    handle_fatal_signals();

    struct listing listing = {.json = options.json};
    struct batch *batch = batch_start(&options, &listing);
    bool done = true;
    for (size_t i = 0; i < options.operand_count; i++) {
        const char *path = options.operands[i];
        struct stat status;
        if (strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISDIR(status.st_mode))
            batch_add(batch, path);
        else if (options.recursive)
            done &= process_directory(&options, path, batch);
        else
            done = complain(path, "is a directory; use -r, or tar -I bwz");
    }
    done &= batch_finish(batch);
    if (options.mode == MODE_LIST)
        finish_listing(&listing);
    free_options(&options);
    return close_stdout() && done ? EXIT_SUCCESS : EXIT_FAILURE;
}
