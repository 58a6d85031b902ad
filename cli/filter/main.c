/* bwz: the filter, also installed as unbwz and bwzcat. */
#include <stdlib.h>

#include "batch.h"
#include "cleanup.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "sources.h"

static void add_to_batch(void *batch, const char *path)
{
    batch_add(batch, path);
}

static bool prepare_dictionary(struct options *options)
{
    const struct dictionary_file *file = &options->dictionary;
    if (!load_dictionary(&options->dictionary))
        return false;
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

    struct listing listing = {.json = options.json};
    struct batch *batch = batch_start(&options, &listing);
    bool done = visit_sources(&options, &(struct source_visitor){add_to_batch, batch, false});
    done &= batch_finish(batch);
    if (options.mode == MODE_LIST)
        finish_listing(&listing);
    free_options(&options);
    return close_stdout() && done ? EXIT_SUCCESS : EXIT_FAILURE;
}
