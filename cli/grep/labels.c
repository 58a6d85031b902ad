#include "labels.h"

#include <assert.h>
#include <ctype.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "common/tree.h"

enum { RANDOM_STEPS = 32 };

void labels_init(struct labels *labels)
{
    uint32_t random;
    if (getrandom(&random, sizeof random, GRND_NONBLOCK) < 0)
        random = (uint32_t)getpid();
    char *next = stpcpy(labels->prefix, "/proc/self/fd/");
    for (unsigned i = 0; i < RANDOM_STEPS; i++)
        next = stpcpy(next, random >> i & 1 ? "./" : "/");
    labels->count = 0;
}

void labels_add(struct labels *labels, int fd, char *name)
{
    assert(labels->count < MAX_LABELS);
    if (asprintf(&labels->paths[labels->count], "%s%d", labels->prefix, fd) < 0)
        or_exit(NULL);
    labels->fds[labels->count] = fd;
    labels->names[labels->count++] = name;
}

void labels_close(const struct labels *labels)
{
    for (size_t i = 0; i < labels->count; i++)
        close(labels->fds[i]);
}

void labels_clear(struct labels *labels)
{
    for (; labels->count > 0; labels->count--) {
        free(labels->paths[labels->count - 1]);
        free(labels->names[labels->count - 1]);
    }
}

/* grep goes through the files in order, so the search starts at the last one found. */
static const char *find_name(const struct labels *labels, const char *path, size_t length,
                             size_t *hint)
{
    for (size_t tried = 0; tried < labels->count; tried++, *hint = (*hint + 1) % labels->count)
        if (strlen(labels->paths[*hint]) == length &&
            memcmp(labels->paths[*hint], path, length) == 0)
            return labels->names[*hint];
    return NULL;
}

/* The earliest place from which the text could go on to be a path. */
static const char *find_open_end(const char *prefix, const char *start, const char *end)
{
    const size_t length = strlen(prefix);
    const char *place = (size_t)(end - start) < length ? start : end - length + 1;
    while (place < end && memcmp(place, prefix, (size_t)(end - place)) != 0)
        place++;
    return place;
}

bool put_relabelled(const struct labels *labels, char *text, size_t *size, bool is_last,
                    FILE *stream)
{
    const char *next = text, *const end = text + *size, *held = end;
    for (size_t hint = 0; labels;) {
        const size_t length = strlen(labels->prefix);
        const char *path = memmem(next, (size_t)(end - next), labels->prefix, length);
        const char *after = path ? path + length : end;
        while (after < end && isdigit((unsigned char)*after))
            after++;
        if (after == end && !is_last)
            held = path ? path : find_open_end(labels->prefix, next, end);
        if (!path || held < end)
            break;
        const char *name = find_name(labels, path, (size_t)(after - path), &hint);
        fwrite(next, 1, (size_t)((name ? path : after) - next), stream);
        fputs(name ? name : "", stream);
        next = after;
    }
    fwrite(next, 1, (size_t)(held - next), stream);
    *size = (size_t)(end - held);
    memmove(text, held, *size);
    return fflush(stream) == 0 && !ferror(stream);
}
