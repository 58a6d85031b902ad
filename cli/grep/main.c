/* bwzgrep: grep for compressed files. The real grep does the matching; our part is to prove from a
 * block's index that it cannot match, and to skip it. */
#include <locale.h>
#include <signal.h>

#include "batch.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "literals.h"
#include "members.h"

struct walk {
    struct run run;
    struct batch *batch;
};

static bool search_path(void *context, const char *path, bool is_regular, bool is_one_of_many)
{
    struct walk *walk = context;
    const struct options *options = walk->run.selection.options;
    const bool shows_name = options->names ? options->names == 'H' : is_one_of_many;
    if (options->searches_members) {
        search_archive(&walk->run, walk->batch, path, shows_name);
    } else if (walk->batch && is_regular) {
        batch_add(walk->batch, path, shows_name);
    } else {
        batch_finish(walk->batch);
        if (!run_is_over(&walk->run))
            run_search_alone(&walk->run, path, shows_name);
    }
    return !run_is_over(&walk->run);
}

static bool visit_pack(void *context, const char *directory, const struct pack *pack)
{
    struct walk *walk = context;
    search_pack(&walk->run, walk->batch, directory, pack);
    return !run_is_over(&walk->run);
}

/* A message must stand where grep's would, and must not come at all after -q has found a match. */
static bool catch_up(void *context)
{
    struct walk *walk = context;
    batch_finish(walk->batch);
    return !run_is_over(&walk->run);
}

int main(int argc, char **argv)
{
    guard_standard_descriptors();
    setlocale(LC_CTYPE, "");
    struct options options = parse_options(argc, argv);
    if (is_settled()) {
        free_options(&options);
        return settled_status();
    }
    struct walk walk = {
        .run.selection = {&options, search_path, visit_pack, catch_up, &walk, false}};
    struct run *run = &walk.run;
    /* We must be able to wait for our children. */
    signal(SIGCHLD, SIG_DFL);
    if (options.task == TASK_GREP) {
        run->literals = required_literals(&options);
        /* grep stops reading when it has seen enough. */
        signal(SIGPIPE, SIG_IGN);
    }
    if (options.files.count > 1 || options.searches_members ||
        options.directories == DIRECTORIES_RECURSE)
        walk.batch = batch_create(run);
    visit_operands(&run->selection);
    batch_free(walk.batch);

    if (options.task == TASK_GREP && !run->has_run_grep)
        run->selection.has_failed |= !grep_accepts(&options, false);
    const bool has_failed = !close_stdout() || run->selection.has_failed;
    free_strings(&run->literals);
    free_options(&options);
    if (run->has_matched && (options.is_quiet || !has_failed))
        return MATCHED;
    return has_failed ? TROUBLE : UNMATCHED;
}
