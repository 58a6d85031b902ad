#include "destination.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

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
    char *beside = options->mode == MODE_COMPRESS ? compressed_name(path, options->suffix)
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
static bool make_directory(const struct options *options, const char *path, mode_t mode)
{
    if (mkdir(path, mode) == 0)
        return !options->remove || sync_directory_of(path, path);
    return errno == EEXIST || complain_errno(path, "cannot create");
}

static bool make_output_directory(const struct options *options)
{
    char *path = join_path(options->output_directory, "");
    bool done = true;
    for (char *slash = path; done && (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        done = make_directory(options, path, ACCESSPERMS);
    }
    free(path);
    return done;
}

/* Each is no more open than the one that it mirrors. */
static bool mirror_directories(const struct options *options, const char *path)
{
    char *source = or_exit(strdup(path));
    bool done = true;
    for (char *slash = source; done && (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        struct stat status;
        char *relative = relative_path(source),
             *mirror = join_path(options->output_directory, relative);
        done = stat(source, &status) == 0
                   ? make_directory(options, mirror, S_IRWXU | (status.st_mode & ACCESSPERMS))
                   : complain_errno(source, NULL);
        free(relative);
        free(mirror);
    }
    free(source);
    return done;
}

struct identity {
    uint64_t device, inode;
};

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

static int compare_identities(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct identity));
}

/* Whether the command line names this file. They are listed before the first output is written. */
static bool is_operand(struct claims *claims, const struct options *options, const char *path)
{
    struct stat status;
    if (!claims->operands) {
        claims->operands = or_exit(calloc(options->operand_count, sizeof *claims->operands));
        for (size_t i = 0; i < options->operand_count; i++)
            if (stat(options->operands[i], &status) == 0)
                claims->operands[i] = (struct identity){status.st_dev, status.st_ino};
        qsort(claims->operands, options->operand_count, sizeof *claims->operands,
              compare_identities);
    }
    return stat(path, &status) == 0 &&
           bsearch(&(struct identity){status.st_dev, status.st_ino}, claims->operands,
                   options->operand_count, sizeof *claims->operands, compare_identities);
}

bool claim_destination(struct claims *claims, const struct options *options, const char *path)
{
    /* What is wrong with such a source is told when it is opened. */
    struct stat status;
    if (!options->output_directory || stat(path, &status) != 0 ||
        (options->mode == MODE_DECOMPRESS && !has_compressed_suffix(path, options->suffix)))
        return true;
    if (options->mirrors && climbs(path))
        return complain(path, "a path with \"..\" cannot be mirrored");
    char *name = derived_name(options, path);
    if (*(char **)or_exit(tsearch(name, &claims->tree, compare_names)) != name) {
        complain(path, "its output would be %s, which is that of another file", name);
        free(name);
        return false;
    }
    if (options->force && is_operand(claims, options, name))
        return complain(path, "its output would be %s, which is a source", name);
    return make_output_directory(options) &&
           (!options->mirrors || mirror_directories(options, path));
}

void free_claims(struct claims *claims)
{
    tdestroy(claims->tree, free);
    free(claims->operands);
}
