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

static const struct foreign_suffix {
    const char *text, *of_content;
} foreign_suffixes[] = {{".gz", ""},       {".bgz", ""},     {".xz", ""},       {".bz2", ""},
                        {".zst", ""},      {".lz4", ""},     {".tgz", ".tar"},  {".txz", ".tar"},
                        {".tbz2", ".tar"}, {".tbz", ".tar"}, {".tzst", ".tar"}, {".tlz4", ".tar"}};

static const struct foreign_suffix *foreign_suffix_of(const char *path)
{
    for (size_t i = 0; i < sizeof foreign_suffixes / sizeof foreign_suffixes[0]; i++)
        if (ends_with(path, foreign_suffixes[i].text))
            return &foreign_suffixes[i];
    return NULL;
}

bool has_recompressible_suffix(const char *path)
{
    return foreign_suffix_of(path) != NULL;
}

char *recompressed_name(const char *path, const char *suffix)
{
    const struct foreign_suffix *old = foreign_suffix_of(path);
    char *content = replace_suffix(path, old ? old->text : "", old ? old->of_content : "");
    char *name = compressed_name(content, suffix);
    free(content);
    return name;
}

bool has_compressors_suffix(const char *path, const char *suffix)
{
    static const char *const others[] = {".lzma", ".bz3",  ".lz",  ".lzo", ".br",   ".Z",
                                         ".zip",  ".7z",   ".rar", ".jar", ".deb",  ".rpm",
                                         ".jpg",  ".jpeg", ".png", ".gif", ".webp", ".mp3",
                                         ".ogg",  ".flac", ".mp4", ".mkv", ".webm"};
    for (size_t i = 0; i < sizeof others / sizeof others[0]; i++)
        if (ends_with(path, others[i]))
            return true;
    return has_recompressible_suffix(path) || has_compressed_suffix(path, suffix);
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
