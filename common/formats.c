#include "common/formats.h"

#include <bwz.h>
#include <string.h>

const uint8_t bwz_magic[] = {BWZ_MAGICNUMBER & 255, BWZ_MAGICNUMBER >> 8 & 255,
                             BWZ_MAGICNUMBER >> 16 & 255, BWZ_MAGICNUMBER >> 24};

#define MAGIC(bytes) bytes, sizeof(bytes) - 1

/* zstd data may start with a skippable frame, as that of pzstd does. */
#define SKIPPABLE(first)                                                                           \
    {                                                                                              \
        "zstd (.zst) data", "zstd", MAGIC(first "\x2A\x4D\x18"), NULL                              \
    }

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
    SKIPPABLE("\x50"),
    SKIPPABLE("\x51"),
    SKIPPABLE("\x52"),
    SKIPPABLE("\x53"),
    SKIPPABLE("\x54"),
    SKIPPABLE("\x55"),
    SKIPPABLE("\x56"),
    SKIPPABLE("\x57"),
    SKIPPABLE("\x58"),
    SKIPPABLE("\x59"),
    SKIPPABLE("\x5A"),
    SKIPPABLE("\x5B"),
    SKIPPABLE("\x5C"),
    SKIPPABLE("\x5D"),
    SKIPPABLE("\x5E"),
    SKIPPABLE("\x5F"),
    {"lz4 (.lz4) data", "lz4", MAGIC("\x04\x22\x4D\x18"), NULL},
    {"lz4 (.lz4) data", "lz4", MAGIC("\x02\x21\x4C\x18"), NULL},
    {"lzip (.lz) data", "lzip", MAGIC("LZIP\x01"), NULL},
    {"a zip archive", NULL, MAGIC("PK\x03\x04"), NULL},
    /* The first is of no stated size. */
    {"lzma (.lzma) data", "xz", MAGIC("\x5D\0\0??\xFF\xFF\xFF\xFF\xFF"), NULL},
    {"lzma (.lzma) data", "xz", MAGIC("\x5D\0"), ".lzma"},
    {"brotli (.br) data", "brotli", MAGIC(""), ".br"},
};

bool suits_name(const struct foreign_format *format, const char *name)
{
    if (!format->suffix || !name)
        return !format->suffix;
    const size_t length = strlen(format->suffix);
    for (const char *dot = name; (dot = strstr(dot, format->suffix)); dot++)
        if (dot[length] == '\0' || strcmp(dot + length, ".bwz") == 0)
            return true;
    return false;
}

bool may_be_known_by_name(const char *name)
{
    for (size_t i = 0; i < FOREIGN_FORMAT_COUNT; i++)
        if (foreign_formats[i].suffix && suits_name(&foreign_formats[i], name))
            return true;
    return false;
}

size_t list_signatures(BWZ_Pattern signatures[MOST_SIGNATURES])
{
    size_t count = 0;
    signatures[count++] = (BWZ_Pattern){bwz_magic, sizeof bwz_magic};
    for (size_t i = 0; i < FOREIGN_FORMAT_COUNT; i++) {
        const struct foreign_format *format = &foreign_formats[i];
        const char *wildcard = memrchr(format->magic, '?', format->magic_size);
        const size_t start = wildcard ? (size_t)(wildcard + 1 - format->magic) : 0;
        if (format->tool && !format->suffix)
            signatures[count++] = (BWZ_Pattern){format->magic + start, format->magic_size - start};
    }
    return count;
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
