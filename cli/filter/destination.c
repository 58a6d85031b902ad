#include "destination.h"

#include <errno.h>
#include <fcntl.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "common/tree.h"
#include "names.h"
#include "output.h"

/* Without "." and needless slashes, the leading one too. */
static char *relative_path(const char *path)
{
    char *plain = or_exit(strdup(path)), *to = plain;
    for (size_t size; (size = strcspn(path += strspn(path, "/"), "/")) > 0; path += size) {
        if (size == 1 && path[0] == '.')
            continue;
        if (to > plain)
            *to++ = '/';
        to = mempcpy(to, path, size);
    }
    *to = '\0';
    return plain;
}

char *derived_name(const struct options *options, const char *path)
{
    char *beside = options->recompresses            ? recompressed_name(path, options->suffix)
                   : options->mode == MODE_COMPRESS ? compressed_name(path, options->suffix)
                                                    : decompressed_name(path, options->suffix);
    if (!options->output_directory)
        return beside;
    char *relative = relative_path(beside);
    const char *slash = options->mirrors ? NULL : strrchr(relative, '/');
    char *name = join_path(options->output_directory, slash ? slash + 1 : relative);
    free(beside);
    free(relative);
    return name;
}

static bool climbs(const char *path)
{
    return strncmp(path, "../", 3) == 0 || strstr(path, "/../");
}

/* A source may be removed on the strength of what is in it, so its name must last. */
static bool make_directory(const struct options *options, const char *path, mode_t mode,
                           bool *is_new)
{
    *is_new = mkdir(path, mode) == 0;
    if (*is_new)
        return !options->remove || sync_directory_of(path, path);
    return errno == EEXIST || complain_errno(path, "cannot create");
}

static bool make_output_directory(const struct options *options)
{
    char *path = join_path(options->output_directory, "");
    bool done = true;
    for (char *slash = path; done && (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        done = make_directory(options, path, ACCESSPERMS, &(bool){false});
    }
    free(path);
    return done;
}

static mode_t current_umask(void)
{
    const mode_t mask = umask(S_IRWXG | S_IRWXO);
    umask(mask);
    return mask;
}

/* A new mirror starts private, and then gets what a file would, less the umask. One that is there
 * already loses what its source would not allow. */
static bool mirror_directory(const struct options *options, const char *source, const char *mirror)
{
    struct stat status;
    bool is_new;
    if (stat(source, &status) != 0)
        return complain_errno(source, NULL);
    if (!make_directory(options, mirror, S_IRWXU, &is_new))
        return false;
    status.st_mode = (status.st_mode | S_IRWXU) & ~(is_new ? current_umask() : 0);
    const struct model_file model = {open(source, O_RDONLY | O_DIRECTORY | O_CLOEXEC), &status};
    const int fd = open(mirror, O_RDONLY | O_DIRECTORY | O_CLOEXEC | (is_new ? O_NOFOLLOW : 0));
    if (fd >= 0 && is_new && !copy_permissions(fd, model))
        complain_errno(mirror, "warning: cannot set the mode");
    if (fd >= 0 && !is_new && !narrow_permissions(fd, model))
        complain(mirror, "warning: more people can read it than its source");
    close_keeping_errno(fd);
    close_keeping_errno(model.fd);
    return true;
}

static bool mirror_directories(const struct options *options, const char *path)
{
    char *source = or_exit(strdup(path));
    bool done = true;
    for (char *slash = source; done && (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        char *relative = relative_path(source),
             *mirror = join_path(options->output_directory, relative);
        /* The output directory itself, which "." would stand for, is the user's own. */
        done = !*relative || mirror_directory(options, source, mirror);
        free(relative);
        free(mirror);
    }
    free(source);
    return done;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

static bool make_directories(struct claims *claims, const struct options *options, const char *path)
{
    const char *slash = options->mirrors ? strrchr(path, '/') : NULL;
    char *directory = or_exit(strndup(path, slash ? (size_t)(slash - path) : 0));
    const bool done = (claims->last_directory && strcmp(claims->last_directory, directory) == 0) ||
                      (make_output_directory(options) &&
                       (!options->mirrors || mirror_directories(options, path)));
    free(done ? claims->last_directory : directory);
    claims->last_directory = done ? directory : claims->last_directory;
    return done;
}

bool claim_destination(struct claims *claims, const struct options *options, const char *path,
                       const char *output)
{
    if (!options->output_directory)
        return true;
    if (options->mirrors && climbs(path))
        return complain(path, "a path with \"..\" cannot be mirrored");
    if (tfind(output, &claims->names, compare_names))
        return complain(path, "its output would be %s, which is that of another file", output);
    or_exit(tsearch(or_exit(strdup(output)), &claims->names, compare_names));
    return make_directories(claims, options, path);
}

void free_claims(struct claims *claims)
{
    tdestroy(claims->names, free);
    free(claims->last_directory);
}
