#include "common/tar_headers.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/tree.h"
#include "tar/framer.h"

_Static_assert((int)TAR_SECTOR == SECTOR, "the same unit");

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
static bool put_octal(uint8_t *header, struct field field, uint64_t value)
{
    const bool fits = value >> 3 * (field.size - 1) == 0;
    snprintf((char *)header + field.offset, field.size, "%0*" PRIo64, field.size - 1,
             fits ? value : 0);
    return fits;
}

static void put_number(uint8_t *header, struct field field, uint64_t value, FILE *records,
                       const char *key)
{
    char text[NUMBER_TEXT_SIZE];
    if (!put_octal(header, field, value))
        put_record(records, key, text, (size_t)snprintf(text, sizeof text, "%" PRIu64, value));
}

static void put_start(uint8_t *header, struct field field, const char *text)
{
    memset(header + field.offset, 0, field.size);
    memcpy(header + field.offset, text, strnlen(text, field.size - 1U));
}

static void put_text(uint8_t *header, struct field field, const char *text, FILE *records,
                     const char *key)
{
    put_start(header, field, text);
    if (strlen(text) >= field.size)
        put_record(records, key, text, strlen(text));
}

static void put_time(uint8_t *header, const BWZ_Member *member, FILE *records)
{
    const uint32_t fraction = member->nanoseconds;
    if (put_octal(header, FIELD_TIME, (uint64_t)member->seconds) && fraction == 0)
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

static void start_header(uint8_t *header, uint8_t type)
{
    memset(header, 0, SECTOR);
    header[TYPE_AT] = type;
    put_start(header, FIELD_MAGIC, "ustar");
    memset(header + FIELD_VERSION.offset, '0', FIELD_VERSION.size);
}

static void put_header(FILE *stream, uint8_t *header)
{
    const struct field field = FIELD_CHECKSUM, digits = {field.offset, field.size - 1};
    header[field.offset + digits.size] = ' ';
    put_octal(header, digits, (uint64_t)bwz_tar_checksum(header));
    fwrite(header, SECTOR, 1, stream);
}

static void close_or_exit(FILE *memory)
{
    const bool has_failed = ferror(memory);
    if (fclose(memory) != 0 || has_failed)
        or_exit(NULL);
}

/* Frees the records. */
static struct contents join_headers(struct contents records, uint8_t *header, struct span rest)
{
    struct contents headers;
    FILE *stream = or_exit(open_memstream(&headers.bytes, &headers.size));
    if (records.size > 0) {
        uint8_t extension[SECTOR];
        start_header(extension, TYPE_PAX);
        put_start(extension, FIELD_NAME, "PaxHeader");
        put_octal(extension, FIELD_MODE, S_IRUSR | S_IWUSR);
        put_octal(extension, FIELD_SIZE, records.size);
        put_header(stream, extension);
        fwrite(records.bytes, 1, records.size, stream);
        fwrite((const char[SECTOR]){0}, 1, tar_padding(records.size), stream);
    }
    put_header(stream, header);
    fwrite(rest.data, 1, rest.size, stream);
    close_or_exit(stream);
    free(records.bytes);
    return headers;
}

struct contents make_tar_headers(const BWZ_Member *member)
{
    struct contents contents;
    FILE *records = or_exit(open_memstream(&contents.bytes, &contents.size));
    uint8_t header[SECTOR];
    start_header(header, (uint8_t)('0' + member->type));
    put_text(header, FIELD_NAME, member->name, records, "path");
    put_text(header, FIELD_LINK, member->linkName, records, "linkpath");
    put_text(header, FIELD_USER_NAME, member->userName, records, "uname");
    put_text(header, FIELD_GROUP_NAME, member->groupName, records, "gname");
    put_octal(header, FIELD_MODE, member->mode);
    put_number(header, FIELD_USER, member->user, records, "uid");
    put_number(header, FIELD_GROUP, member->group, records, "gid");
    put_number(header, FIELD_SIZE, member->size, records, "size");
    put_octal(header, FIELD_MAJOR, 0);
    put_octal(header, FIELD_MINOR, 0);
    put_time(header, member, records);
    close_or_exit(records);
    return join_headers(contents, header, (struct span){header, 0});
}

struct contents rename_tar_headers(const void *headers, size_t size, const char *name)
{
    struct entry_parts parts = bwz_entry_parts((struct span){headers, size});
    struct contents contents;
    FILE *records = or_exit(open_memstream(&contents.bytes, &contents.size));
    if (parts.long_link.data)
        put_record(records, "linkpath", parts.long_link.data, before_nul(parts.long_link).size);
    for (struct span start = parts.records, key, value; bwz_pax_next(&parts.records, &key, &value);
         start = parts.records) {
        if (span_is(key, "GNU.sparse.name"))
            put_record(records, "GNU.sparse.name", name, strlen(name));
        else if (!span_is(key, "path"))
            fwrite(start.data, 1, start.size - parts.records.size, records);
    }
    put_record(records, "path", name, strlen(name));
    close_or_exit(records);
    uint8_t header[SECTOR];
    put_start(memcpy(header, parts.header.data, SECTOR), FIELD_NAME, name);
    if (span_is(field_text(header, FIELD_MAGIC), "ustar"))
        header[FIELD_PREFIX.offset] = '\0';
    return join_headers(contents, header,
                        (struct span){parts.header.data + SECTOR, parts.header.size - SECTOR});
}

bool starts_like_tar(struct contents content)
{
    return content.size >= SECTOR && bwz_tar_is_header((const uint8_t *)content.bytes);
}
