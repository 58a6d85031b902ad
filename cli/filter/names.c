#include "names.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/tree.h"

static bool ends_with(const char *path, const char *suffix)
{
    const size_t length = strlen(path), suffix_length = strlen(suffix);
    return length > suffix_length && path[length - suffix_length - 1] != '/' &&
           strcmp(path + length - suffix_length, suffix) == 0;
}

static char *replace_suffix(const char *path, const char *old, const char *new)
{
    const size_t stem = strlen(path) - strlen(old), size = stem + strlen(new) + 1;
    char *result = or_exit(malloc(size));
    snprintf(result, size, "%.*s%s", (int)stem, path, new);
    return result;
}

bool has_compressed_suffix(const char *path, const char *suffix)
{
    return ends_with(path, suffix) || ends_with(path, ".bwz") || ends_with(path, ".tbwz");
}

bool has_compressors_suffix(const char *path, const char *suffix)
{
    static const char *const others[] = {".zst", ".tzst", ".gz",   ".tgz",  ".xz",  ".txz", ".lzma",
                                         ".lz4", ".tlz4", ".bz2",  ".tbz2", ".tbz", ".bz3", ".lz",
                                         ".lzo", ".br",   ".Z",    ".zip",  ".7z",  ".rar", ".jar",
                                         ".deb", ".rpm",  ".jpg",  ".jpeg", ".png", ".gif", ".webp",
                                         ".mp3", ".ogg",  ".flac", ".mp4",  ".mkv", ".webm"};
    for (size_t i = 0; i < sizeof others / sizeof others[0]; i++)
        if (ends_with(path, others[i]))
            return true;
    return has_compressed_suffix(path, suffix);
}

char *compressed_name(const char *path, const char *suffix)
{
    return replace_suffix(path, "", suffix);
}

char *decompressed_name(const char *path, const char *suffix)
{
    if (ends_with(path, ".tbwz"))
        return replace_suffix(path, ".tbwz", ".tar");
    return replace_suffix(path, ends_with(path, suffix) ? suffix : ".bwz", "");
}
