#include "expand.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "backing.h"

/* Of two that would show under one name, the earlier wins. */
static const struct {
    const char *stored, *shown;
} suffixes[] = {{".bwz", ""}, {".tbwz", ".tar"}};
enum { SUFFIX_COUNT = sizeof suffixes / sizeof suffixes[0] };

static bool swap_suffix(const char *name, const char *old, const char *new, entry_name result)
{
    const size_t length = strlen(name), old_length = strlen(old);
    return length > old_length && strcmp(name + length - old_length, old) == 0 &&
           snprintf(result, sizeof(entry_name), "%.*s%s", (int)(length - old_length), name, new) <=
               NAME_MAX;
}

static bool holds_frames(int directory, const char *name)
{
    const int entry = open_entry(directory, name);
    if (entry < 0)
        return false;
    struct stat status;
    const bool is_regular = fstat(entry, &status) == 0 && S_ISREG(status.st_mode);
    const int fd = is_regular ? open_backing(entry, O_RDONLY) : -1;
    close(entry);
    if (fd < 0)
        return false;
    enum backing_kind kind;
    const bool is_frames = classify_backing(fd, &kind) && kind == BACKING_FRAMES;
    close(fd);
    return is_frames;
}

bool stored_name(int directory, const char *shown, entry_name stored)
{
    struct stat status;
    if (fstatat(directory, shown, &status, AT_SYMLINK_NOFOLLOW) == 0)
        return false;
    for (size_t i = 0; i < SUFFIX_COUNT; i++)
        if (swap_suffix(shown, suffixes[i].shown, suffixes[i].stored, stored) &&
            holds_frames(directory, stored))
            return true;
    return false;
}

bool expanded_name(int directory, const char *stored, entry_name shown)
{
    entry_name winner;
    for (size_t i = 0; i < SUFFIX_COUNT; i++)
        if (swap_suffix(stored, suffixes[i].stored, suffixes[i].shown, shown))
            return stored_name(directory, shown, winner) && strcmp(winner, stored) == 0;
    return false;
}
