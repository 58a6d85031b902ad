#include "archive/headers.h"

#include "archive/xattrs.h"

enum { PERMISSION_BITS = 07777, NANOSECONDS = 1000000000, NOBODY = 65534 };

static const char *const pax_keys[PAX_KEYS] = {
    [PAX_PATH] = "path",
    [PAX_LINK] = "linkpath",
    [PAX_USER] = "uid",
    [PAX_GROUP] = "gid",
    [PAX_USER_NAME] = "uname",
    [PAX_GROUP_NAME] = "gname",
    [PAX_TIME] = "mtime",
    [PAX_MAJOR] = "SCHILY.devmajor",
    [PAX_MINOR] = "SCHILY.devminor",
    [PAX_SPARSE_NAME] = "GNU.sparse.name",
    [PAX_SPARSE_SIZE] = "GNU.sparse.size",
    [PAX_SPARSE_REAL_SIZE] = "GNU.sparse.realsize",
};

static void read_records(struct pax_values *values, struct span records)
{
    for (struct span key, value; bwz_pax_next(&records, &key, &value);)
        for (size_t i = 0; i < PAX_KEYS; i++)
            if (span_is(key, pax_keys[i]))
                values->of[i] = value;
}

struct pax_values bwz_read_globals(struct span headers, struct arena *arena)
{
    struct pax_values values = {0};
    uint8_t type;
    struct span records;
    if (bwz_next_extension(&headers, &type, &records))
        read_records(&values, records);
    /* No name and no size is meant for all members. */
    for (size_t i = 0; i < PAX_KEYS; i++) {
        const struct span value = values.of[i];
        const char *copy = i >= PAX_USER && i <= PAX_TIME ? bwz_arena_text(arena, value) : "";
        values.of[i] = (struct span){*copy ? (const uint8_t *)copy : NULL, strlen(copy)};
    }
    return values;
}

static uint64_t number_of(struct span given, const uint8_t *header, struct field field)
{
    uint64_t value;
    int64_t stated;
    if (bwz_tar_decimal(&given, &value))
        return value;
    return bwz_tar_number(header, field, &stated) ? (uint64_t)stated : 0;
}

/* One that is too large must not wrap around to root's. */
static uint32_t id_of(struct span given, const uint8_t *header, struct field field)
{
    const uint64_t id = number_of(given, header, field);
    return id < UINT32_MAX ? (uint32_t)id : NOBODY;
}

static void read_time(BWZ_Member *member, struct span given, const uint8_t *header)
{
    const bool is_negative = given.size > 0 && given.data[0] == '-';
    if (is_negative)
        given = (struct span){given.data + 1, given.size - 1};
    uint64_t seconds;
    if (!bwz_tar_decimal(&given, &seconds)) {
        member->seconds = (int64_t)number_of((struct span){0}, header, FIELD_TIME);
        return;
    }
    uint32_t fraction = 0, unit = NANOSECONDS;
    for (size_t i = 1; i < given.size && given.data[i] >= '0' && given.data[i] <= '9'; i++)
        fraction += (given.data[i] - (uint32_t)'0') * (unit /= 10);
    member->seconds = is_negative ? -(int64_t)seconds - (fraction > 0) : (int64_t)seconds;
    member->nanoseconds = is_negative && fraction > 0 ? NANOSECONDS - fraction : fraction;
}

static struct span text_of(struct span given, const uint8_t *header, struct field field)
{
    return given.data ? before_nul(given) : field_text(header, field);
}

static const char *share_text(struct arena *arena, struct span text, const char *earlier)
{
    return earlier && span_is(text, earlier) ? earlier : bwz_arena_text(arena, text);
}

static const char *read_name(const struct pax_values *values, const uint8_t *header,
                             struct arena *arena)
{
    const struct span given =
        values->of[values->of[PAX_SPARSE_NAME].data ? PAX_SPARSE_NAME : PAX_PATH];
    const struct span name = text_of(given, header, FIELD_NAME);
    const struct span prefix = field_text(header, FIELD_PREFIX);
    /* GNU's magic ends in a blank, and it has other things in the prefix's place. */
    if (given.data || prefix.size == 0 || !span_is(field_text(header, FIELD_MAGIC), "ustar"))
        return bwz_arena_text(arena, name);
    uint8_t joined[SECTOR], *next = mempcpy(joined, prefix.data, prefix.size);
    *next++ = '/';
    next = mempcpy(next, name.data, name.size);
    return bwz_arena_text(arena, (struct span){joined, (size_t)(next - joined)});
}

static BWZ_MemberType type_of(uint8_t type, const char *name)
{
    if (type >= TYPE_HARD_LINK && type <= TYPE_FIFO)
        return (BWZ_MemberType)(type - '0');
    if (type == TYPE_VOLUME || type == TYPE_CONTINUED)
        return BWZ_member_other;
    const bool ends_in_slash = *name && name[strlen(name) - 1] == '/';
    return type == TYPE_DUMPED_DIRECTORY || ends_in_slash ? BWZ_member_directory : BWZ_member_file;
}

static void read_size(BWZ_Member *member, const struct pax_values *values, const uint8_t *header)
{
    const struct span given =
        values->of[values->of[PAX_SPARSE_REAL_SIZE].data ? PAX_SPARSE_REAL_SIZE : PAX_SPARSE_SIZE];
    member->isSparse = given.data || header[TYPE_AT] == TYPE_SPARSE;
    if (member->isSparse)
        member->size = MIN(number_of(given, header, FIELD_SPARSE_SIZE), (uint64_t)INT64_MAX);
}

void bwz_describe_member(BWZ_Member *member, const struct framer *entry,
                         const struct pax_values *globals, const BWZ_Member *previous,
                         struct arena *arena)
{
    struct pax_values values = *globals;
    struct span rest = buffer_span(&entry->headers), data;
    for (uint8_t type; bwz_next_extension(&rest, &type, &data);) {
        const enum pax_key key = type == TYPE_LONG_NAME ? PAX_PATH : PAX_LINK;
        if (is_pax_type(type))
            read_records(&values, data);
        else if (type != TYPE_GLOBAL && !values.of[key].data)
            values.of[key] = data;
    }
    const uint8_t *header = rest.data;
    member->name = read_name(&values, header, arena);
    member->type = type_of(header[TYPE_AT], member->name);
    const bool is_link =
        member->type == BWZ_member_hardLink || member->type == BWZ_member_symbolicLink;
    member->linkName =
        is_link ? bwz_arena_text(arena, text_of(values.of[PAX_LINK], header, FIELD_LINK)) : "";
    member->userName = share_text(arena, text_of(values.of[PAX_USER_NAME], header, FIELD_USER_NAME),
                                  previous ? previous->userName : NULL);
    member->groupName =
        share_text(arena, text_of(values.of[PAX_GROUP_NAME], header, FIELD_GROUP_NAME),
                   previous ? previous->groupName : NULL);
    member->mode = (uint32_t)number_of((struct span){0}, header, FIELD_MODE) & PERMISSION_BITS;
    member->user = id_of(values.of[PAX_USER], header, FIELD_USER);
    member->group = id_of(values.of[PAX_GROUP], header, FIELD_GROUP);
    read_time(member, values.of[PAX_TIME], header);
    if (member->type == BWZ_member_characterDevice || member->type == BWZ_member_blockDevice) {
        member->deviceMajor = (uint32_t)number_of(values.of[PAX_MAJOR], header, FIELD_MAJOR);
        member->deviceMinor = (uint32_t)number_of(values.of[PAX_MINOR], header, FIELD_MINOR);
    }
    member->size = entry->data_size;
    if (member->type == BWZ_member_file)
        read_size(member, &values, header);
    if (entry->header_at > 0)
        bwz_read_xattrs(member, buffer_span(&entry->headers), arena);
}
