#include "protection.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "common/messages.h"
#include "common/tree.h"
#include "operand.h"
#include "sources.h"

struct identity {
    uint64_t device, inode;
};

struct protected_file {
    struct identity identity;
    size_t readings_left; /* a file can be named twice, or have two names */
    bool is_output;
    struct identity source; /* of an output */
};

static struct identity identity_of(const struct stat *status)
{
    return (struct identity){status->st_dev, status->st_ino};
}

static int compare_identities(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct identity));
}

static struct protected_file *find_file(const struct protection *protection,
                                        const struct stat *status)
{
    const struct identity key = identity_of(status);
    struct protected_file **found = tfind(&key, &protection->files, compare_identities);
    return found ? *found : NULL;
}

static struct protected_file *add_file(struct protection *protection, const struct stat *status)
{
    struct protected_file *file = find_file(protection, status);
    if (!file) {
        file = or_exit(malloc(sizeof *file));
        *file = (struct protected_file){.identity = identity_of(status)};
        or_exit(tsearch(file, &protection->files, compare_identities));
    }
    return file;
}

static void add_source(void *protection, const char *path)
{
    struct stat status;
    if (strcmp(path, "-") != 0 && stat(path, &status) == 0)
        add_file(protection, &status)->readings_left++;
}

struct protection protect_sources(const struct options *options)
{
    struct protection protection = {options->force && writes_file(options) && !options->output,
                                    NULL};
    if (protection.is_needed)
        visit_sources(options,
                      &(struct source_visitor){add_source, &protection, .is_silent = true});
    return protection;
}

void release_source(struct protection *protection, const struct stat *source)
{
    struct protected_file *file = find_file(protection, source);
    if (file && file->readings_left > 0)
        file->readings_left--;
}

void protect_output(struct protection *protection, const char *output, const struct stat *source)
{
    struct stat status;
    if (protection->is_needed && lstat(output, &status) == 0) {
        struct protected_file *file = add_file(protection, &status);
        /* The inode may have been that of a source which is gone. */
        *file = (struct protected_file){file->identity, 0, true, identity_of(source)};
    }
}

bool may_replace(const struct protection *protection, const char *output, const char *path,
                 const struct stat *source)
{
    struct stat status;
    const struct protected_file *file =
        protection->is_needed && stat(output, &status) == 0 ? find_file(protection, &status) : NULL;
    const struct identity own = identity_of(source);
    if (file && file->readings_left > 0)
        return complain(path, "its output would be %s, which is a source", output);
    if (file && file->is_output && compare_identities(&file->source, &own) != 0)
        return complain(path, "its output would be %s, which is that of another file", output);
    return true;
}

void free_protection(struct protection *protection)
{
    tdestroy(protection->files, free);
}
