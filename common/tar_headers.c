#include "common/tar_headers.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/tree.h"

struct ustar {
    char name[100], mode[8], user[8], group[8], size[12], time[12], checksum[8], type;
    char link[100], magic[6], version[2], user_name[32], group_name[32], major[8], minor[8];
    char prefix[155], padding[12];
};
_Static_assert(sizeof(struct ustar) == TAR_SECTOR, "a header is one sector");

enum { NANOSECONDS = 1000000000, NUMBER_TEXT_SIZE = 40 };

static void put_record(FILE *records, const char *key, const void *value, size_t size)
{
    /* The length counts its own digits. */
    const size_t rest = strlen(" =\n") + strlen(key) + size;
    size_t length = rest;
    while (length != rest + (size_t)snprintf(NULL, 0, "%zu", length))
        length++;
    fprintf(records, "%zu %s=", length, key);
    fwrite(value, 1, size, records);
    fputc('\n', records);
}

/* Returns whether it fits. */
static bool put_octal(char *field, size_t size, uint64_t value)
{
    const bool fits = value >> 3 * (size - 1) == 0;
    snprintf(field, size, "%0*" PRIo64, (int)size - 1, fits ? value : 0);
    return fits;
}

static void put_number(char *field, size_t size, uint64_t value, FILE *records, const char *key)
{
    char text[NUMBER_TEXT_SIZE];
    if (!put_octal(field, size, value))
        put_record(records, key, text, (size_t)snprintf(text, sizeof text, "%" PRIu64, value));
}

static void put_text(char *field, size_t size, const char *text, FILE *records, const char *key)
{
    memcpy(field, text, strnlen(text, size - 1));
    if (strlen(text) >= size)
        put_record(records, key, text, strlen(text));
}

static void put_time(struct ustar *header, const BWZ_Member *member, FILE *records)
{
    const uint32_t fraction = member->nanoseconds;
    if (put_octal(header->time, sizeof header->time, (uint64_t)member->seconds) && fraction == 0)
        return;
    const bool is_negative = member->seconds < 0;
    const uint64_t whole =
        is_negative ? -(uint64_t)member->seconds - (fraction > 0) : (uint64_t)member->seconds;
    char text[NUMBER_TEXT_SIZE];
    const int length =
        snprintf(text, sizeof text, "%s%" PRIu64 ".%09" PRIu32, is_negative ? "-" : "", whole,
                 is_negative && fraction ? NANOSECONDS - fraction : fraction);
    put_record(records, "mtime", text, (size_t)length);
}

static void put_xattr(FILE *records, const BWZ_Xattr *xattr)
{
    static const char prefix[] = "SCHILY.xattr.";
    char *key = or_exit(malloc(sizeof prefix + strlen("%XX") * strlen(xattr->name)));
    char *next = stpcpy(key, prefix);
    for (const char *byte = xattr->name; *byte; byte++)
        next += sprintf(next, strchr("%=", *byte) ? "%%%02X" : "%c", *byte);
    put_record(records, key, xattr->value, xattr->size);
    free(key);
}

static void put_header(FILE *stream, struct ustar *header)
{
    memcpy(header->magic, "ustar", sizeof header->magic);
    memcpy(header->version, "00", sizeof header->version);
    memset(header->checksum, ' ', sizeof header->checksum);
    uint32_t sum = 0;
    for (size_t i = 0; i < sizeof *header; i++)
        sum += ((const uint8_t *)header)[i];
    put_octal(header->checksum, sizeof header->checksum - 1, sum);
    fwrite(header, sizeof *header, 1, stream);
}

#define FIELD(name) header.name, sizeof header.name

static struct ustar describe(const BWZ_Member *member, FILE *records)
{
    struct ustar header = {.type = (char)('0' + member->type)};
    put_text(FIELD(name), member->name, records, "path");
    put_text(FIELD(link), member->linkName, records, "linkpath");
    put_text(FIELD(user_name), member->userName, records, "uname");
    put_text(FIELD(group_name), member->groupName, records, "gname");
    put_octal(FIELD(mode), member->mode);
    put_number(FIELD(user), member->user, records, "uid");
    put_number(FIELD(group), member->group, records, "gid");
    put_number(FIELD(size), member->size, records, "size");
    put_number(FIELD(major), member->deviceMajor, records, "SCHILY.devmajor");
    put_number(FIELD(minor), member->deviceMinor, records, "SCHILY.devminor");
    put_time(&header, member, records);
    for (size_t i = 0; i < member->xattrCount; i++)
        put_xattr(records, &member->xattrs[i]);
    return header;
}

static void close_or_exit(FILE *memory)
{
    const bool has_failed = ferror(memory);
    if (fclose(memory) != 0 || has_failed)
        or_exit(NULL);
}

struct contents make_tar_headers(const BWZ_Member *member)
{
    struct contents records, headers;
    FILE *stream = or_exit(open_memstream(&records.bytes, &records.size));
    struct ustar own = describe(member, stream);
    close_or_exit(stream);

    stream = or_exit(open_memstream(&headers.bytes, &headers.size));
    if (records.size > 0) {
        struct ustar header = {.name = "PaxHeader", .mode = "0000600", .type = 'x'};
        put_octal(FIELD(size), records.size);
        put_header(stream, &header);
        fwrite(records.bytes, 1, records.size, stream);
        fwrite((const char[TAR_SECTOR]){0}, 1, tar_padding(records.size), stream);
    }
    put_header(stream, &own);
    close_or_exit(stream);
    free(records.bytes);
    return headers;
}
