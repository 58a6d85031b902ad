#include "common/formats.h"

#include <string.h>

#define MAGIC(bytes) bytes, sizeof(bytes) - 1

const struct foreign_format foreign_formats[] = {
    {"gzip (.gz) data", "gzip", MAGIC("\x1F\x8B\x08"), NULL},
    {"gzip (.gz) data", NULL, MAGIC("\x1F\x8B"), NULL}, /* with a method that gzip does not have */
    {"compress (.Z) data", "gzip", MAGIC("\x1F\x9D"), NULL},
    /* Text can start with "BZh" too, so the mark of a block, or of the end, must follow. */
    {"bzip2 (.bz2) data", "bzip2", MAGIC("BZh?1AY&SY"), NULL},
    {"bzip2 (.bz2) data", "bzip2", MAGIC("BZh?\x17\x72\x45\x38\x50\x90"), NULL},
    {"bzip3 (.bz3) data", "bzip3", MAGIC("BZ3v1\0"), NULL},
    {"xz (.xz) data", "xz", MAGIC("\3757zXZ\0"), NULL},
    {"zstd (.zst) data", "zstd", MAGIC("\x28\xB5\x2F\xFD"), NULL},
    {"zstd (.zst) data", "zstd", MAGIC("\x50\x2A\x4D\x18"),
     NULL}, /* a skippable frame, from pzstd */
    {"lz4 (.lz4) data", "lz4", MAGIC("\x04\x22\x4D\x18"), NULL},
    {"lz4 (.lz4) data", "lz4", MAGIC("\x02\x21\x4C\x18"), NULL},
    {"lzip (.lz) data", "lzip", MAGIC("LZIP\x01"), NULL},
    {"a zip archive", NULL, MAGIC("PK\x03\x04"), NULL},
    {"lzma (.lzma) data", "xz", MAGIC("\x5D\0"), ".lzma"},
    {"brotli (.br) data", "brotli", MAGIC(""), ".br"},
};

bool suits_name(const struct foreign_format *format, const char *name)
{
    const char *suffix = name ? strrchr(name, '.') : NULL;
    return !format->suffix || (suffix && strcmp(suffix, format->suffix) == 0);
}

static bool agrees(const struct foreign_format *format, const char *start, size_t size)
{
    for (size_t i = 0; i < size && i < format->magic_size; i++)
        if (format->magic[i] == '?' ? start[i] == '\n' : start[i] != format->magic[i])
            return false;
    return true;
}

const struct foreign_format *find_foreign_format(const void *start, size_t size, const char *name)
{
    for (size_t i = 0; i < FOREIGN_FORMAT_COUNT && size > 0; i++) {
        const struct foreign_format *format = &foreign_formats[i];
        if (size >= format->magic_size && agrees(format, start, size) && suits_name(format, name))
            return format;
    }
    return NULL;
}

bool may_become_foreign(const void *start, size_t size)
{
    for (size_t i = 0; i < FOREIGN_FORMAT_COUNT; i++)
        if (size < foreign_formats[i].magic_size && agrees(&foreign_formats[i], start, size))
            return true;
    return false;
}
