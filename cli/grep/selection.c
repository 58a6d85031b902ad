#include "selection.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "common/tree.h"

void selection_fail(struct selection *selection, const char *path)
{
    selection->has_failed = true;
    if (!selection->options->hides_errors)
        complain_errno(path, NULL);
}

static bool fail_in_turn(struct selection *selection, const char *path)
{
    const int error = errno;
    const bool goes_on = selection->catch_up(selection->context);
    errno = error;
    if (goes_on)
        selection_fail(selection, path);
    return goes_on;
}

/* A glob matches a name, or what follows any slash in it. */
static bool glob_matches(const char *glob, const char *name)
{
    for (const char *slash = NULL; name; name = (slash = strchr(name, '/')) ? slash + 1 : NULL)
        if (fnmatch(glob, name, 0) == 0)
            return true;
    return false;
}

/* As for the files under a directory, unless the glob itself has a slash. */
static bool member_glob_matches(const char *glob, const char *name)
{
    const char *slash = strrchr(name, '/');
    return glob_matches(glob, slash && !strchr(glob, '/') ? slash + 1 : name);
}

static char *without_suffix(const char *text, const char *suffix)
{
    const size_t size = strlen(text), suffix_size = strlen(suffix);
    const bool has_suffix = size > suffix_size && strcmp(text + size - suffix_size, suffix) == 0;
    return or_exit(strndup(text, size - (has_suffix ? suffix_size : 0)));
}

/* The last glob that matches decides. A file also goes by its name without .bwz. */
static bool is_wanted(const struct strings *globs, const char *name, bool is_directory,
                      bool (*matches)(const char *glob, const char *name))
{
    char *stem = is_directory ? without_last_slashes(name) : without_suffix(name, ".bwz");
    int decision = 0;
    for (size_t i = 0; i < globs->count; i++) {
        const char kind = globs->items[i].bytes[0];
        if ((kind == '/') != is_directory)
            continue;
        const char *glob = globs->items[i].bytes + 1;
        if (matches(glob, name) || matches(glob, stem))
            decision = kind == '+' ? 1 : -1;
        else if (decision == 0)
            decision = kind == '+' ? -1 : 1;
    }
    free(stem);
    return decision >= 0;
}

bool is_wanted_file(const struct options *options, const char *path)
{
    return is_wanted(&options->globs, path, false, member_glob_matches);
}

bool is_wanted_member(const struct options *options, const char *path)
{
    if (options->globs.count == 0)
        return true;
    char *directory = or_exit(strdup(path));
    bool is = is_wanted_file(options, path);
    for (char *slash; is && (slash = strrchr(directory, '/'));) {
        *slash = '\0';
        is = is_wanted(&options->globs, directory, true, member_glob_matches);
    }
    free(directory);
    return is;
}

/* A pack that cannot be read is an error, since its files go unsearched. */
static bool load_packs(struct selection *selection, const char *path, const struct name_list *list,
                       struct pack_set *set)
{
    int directory = -1;
    bool goes_on = true;
    for (size_t i = 0; goes_on && i < list->count; i++) {
        if (!parse_pack_name(list->names[i], &(struct pack_label){0}))
            continue;
        if (directory < 0)
            directory = open(*path ? path : ".", O_PATH | O_DIRECTORY | O_CLOEXEC);
        const size_t result = add_to_pack_set(set, directory, list->names[i]);
        if (!BWZ_isError(result))
            continue;
        char *name = join_path(path, list->names[i]);
        if (BWZ_getErrorCode(result) == BWZ_error_io)
            goes_on = fail_in_turn(selection, name);
        else if ((goes_on = selection->catch_up(selection->context)))
            selection->has_failed = !complain(name, "%s", describe_result(result));
        free(name);
    }
    if (goes_on && !find_present_files(set->packs, set->count, directory))
        goes_on = fail_in_turn(selection, path);
    close_keeping_errno(directory);
    return goes_on;
}

static bool visit_packs(struct selection *selection, const char *path, const struct name_list *list)
{
    struct pack_set set = {0};
    bool goes_on = load_packs(selection, path, list, &set);
    for (size_t i = 0; goes_on && i < set.count; i++)
        goes_on = selection->visit_pack(selection->context, path, set.packs[i]);
    free_pack_set(&set);
    return goes_on;
}

/* What a solid store keeps for itself: its packs, and in its root a mark. */
static bool is_part_of_store(const char *path, const char *name)
{
    return parse_pack_name(name, &(struct pack_label){0}) || is_draft_name(name) ||
           (strcmp(name, SOLID_MARK) == 0 && is_solid_mark(AT_FDCWD, path));
}

struct ancestor {
    struct stat status;
    const struct ancestor *parent;
};

static bool visit_path(struct selection *selection, const char *path, const char *name,
                       const struct ancestor *parent);

/* An empty path is the working directory, whose files are shown without "./". */
static bool visit_directory(struct selection *selection, const char *path,
                            const struct ancestor *self)
{
    for (const struct ancestor *above = self->parent; above; above = above->parent)
        if (is_same_file(&above->status, &self->status))
            return selection->options->hides_errors ||
                   !complain(path, "warning: recursive directory loop");
    struct name_list list;
    if (!list_directory(AT_FDCWD, *path ? path : ".", &list))
        return fail_in_turn(selection, *path ? path : ".");
    bool goes_on = visit_packs(selection, path, &list);
    for (size_t i = 0; goes_on && i < list.count; i++) {
        char *child = join_path(path, list.names[i]);
        goes_on = is_part_of_store(child, list.names[i]) ||
                  visit_path(selection, child, list.names[i], self);
        free(child);
    }
    free_name_list(&list);
    return goes_on;
}

static bool visit_path(struct selection *selection, const char *path, const char *name,
                       const struct ancestor *parent)
{
    const struct options *options = selection->options;
    const bool follows_links = !parent || options->follows_links;
    struct ancestor self = {.parent = parent};
    if ((follows_links ? stat : lstat)(path, &self.status) != 0)
        return fail_in_turn(selection, path);
    const mode_t mode = self.status.st_mode;
    const bool is_archive = options->searches_members && !S_ISDIR(mode);
    if (!is_archive && !is_wanted(&options->globs, name, S_ISDIR(mode), glob_matches))
        return true;
    if (S_ISDIR(mode) && options->directories != DIRECTORIES_READ)
        return options->directories == DIRECTORIES_SKIP || visit_directory(selection, path, &self);
    const bool reads_devices =
        options->devices == DEVICES_IF_NAMED ? follows_links : options->devices == DEVICES_READ;
    if (S_ISLNK(mode) || (!S_ISREG(mode) && !S_ISDIR(mode) && !reads_devices))
        return true;
    return selection->visit(selection->context, path, S_ISREG(mode),
                            parent || options->files.count > 1);
}

void visit_operands(struct selection *selection)
{
    const struct options *options = selection->options;
    struct ancestor here = {0};
    if (options->files.count == 0 && options->directories == DIRECTORIES_RECURSE) {
        stat(".", &here.status);
        visit_directory(selection, "", &here);
    } else if (options->files.count == 0) {
        selection->visit(selection->context, NULL, false, false);
    }
    bool goes_on = true;
    for (size_t i = 0; goes_on && i < options->files.count; i++) {
        const char *path = options->files.items[i].bytes;
        goes_on = strcmp(path, "-") == 0
                      ? selection->visit(selection->context, NULL, false, options->files.count > 1)
                      : visit_path(selection, path, path, NULL);
    }
}
