/* bwz: the filter, also installed as unbwz and bwzcat. */
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "batch.h"
#include "cleanup.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "recompress.h"
#include "sources.h"

static void add_to_batch(void *batch, const char *path)
{
    batch_add(batch, path);
}

/* A pipe can be read only once. */
static bool has_used_up_input(const struct options *options)
{
    const struct stat *used = &options->dictionary.status;
    struct stat input;
    if (!options->dictionary.path || S_ISREG(used->st_mode) || fstat(STDIN_FILENO, &input) != 0 ||
        input.st_dev != used->st_dev || input.st_ino != used->st_ino)
        return false;
    for (size_t i = 0; i < options->operands.count; i++)
        if (strcmp(options->operands.names[i], "-") == 0)
            return true;
    return false;
}

static bool prepare_dictionary(struct options *options)
{
    const struct dictionary_file *file = &options->dictionary;
    if (!load_dictionary(&options->dictionary))
        return false;
    if (has_used_up_input(options))
        return complain(file->path, "is the standard input, which cannot be the data too");
    if (!file->path || file->is_old_version || options->mode != MODE_COMPRESS)
        return true;
    options->cdict = BWZ_createCDict(file->contents.bytes, file->contents.size, options->level);
    return options->cdict || complain(file->path, "out of memory");
}

int main(int argc, char **argv)
{
    guard_standard_descriptors();
    struct options options = parse_options(argc, argv);
    if (!is_settled() && !prepare_dictionary(&options))
        settle_status(EXIT_FAILURE);
    if (is_settled()) {
        free_options(&options);
        return settled_status();
    }
    handle_fatal_signals();
    if (options.has_wildcards || options.excluded_count > 0)
        setlocale(LC_CTYPE, ""); /* so that "?" is a character */
    if (options.recompresses)
        prepare_recompressing();

    struct listing listing = {.json = options.json};
    struct batch *batch = batch_start(&options, &listing);
    bool done = visit_sources(&options, &(struct source_visitor){add_to_batch, batch, false});
    done &= batch_finish(batch);
    if (options.recompresses)
        report_recompressed(&options);
    if (options.mode == MODE_LIST)
        finish_listing(&listing);
    free_options(&options);
    return close_stdout() && done ? EXIT_SUCCESS : EXIT_FAILURE;
}
