#include "archive/headers.h"

#include <ctype.h>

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
    [PAX_SIZE] = "size",
    [PAX_ACCESS_ACL] = "SCHILY.acl.access",
    [PAX_DEFAULT_ACL] = "SCHILY.acl.default",
    [PAX_NFS4_ACL] = "SCHILY.acl.ace",
    [PAX_VOLUME_LABEL] = "GNU.volume.label",
    [PAX_SPARSE_NAME] = "GNU.sparse.name",
    [PAX_SPARSE_SIZE] = "GNU.sparse.size",
    [PAX_SPARSE_REAL_SIZE] = "GNU.sparse.realsize",
};

static bool is_usable(enum pax_key key, struct span value)
{
    uint64_t number;
    switch (key) {
    case PAX_USER:
    case PAX_GROUP:
    case PAX_SIZE:
    case PAX_SPARSE_SIZE:
    case PAX_SPARSE_REAL_SIZE:
        return bwz_tar_decimal(&value, &number) && value.size == 0;
    default:
        return true;
    }
}

static void read_records(struct pax_values *values, struct span records, bool keeps_first)
{
    for (struct span key, value; bwz_pax_next(&records, &key, &value);)
        for (enum pax_key i = 0; i < PAX_KEYS; i++)
            if (span_is(key, pax_keys[i]) && is_usable(i, value) &&
                !(keeps_first && values->of[i].data))
                values->of[i] = value;
}

struct pax_values bwz_read_globals(struct span records, struct arena *arena)
{
    struct pax_values values = {0};
    /* Unlike a member's own, tar applies these from the last to the first. */
    read_records(&values, records, true);
    /* A sparse member's map is its own. */
    for (size_t i = 0; i < PAX_KEYS; i++) {
        const char *copy =
            values.of[i].data && i < PAX_SPARSE_NAME ? bwz_arena_text(arena, values.of[i]) : NULL;
        values.of[i] = (struct span){(const uint8_t *)copy, copy ? strlen(copy) : 0};
    }
    return values;
}

static uint64_t number_of(struct span given, const uint8_t *header, struct field field)
{
    uint64_t value;
    int64_t stated;
    if (bwz_tar_decimal(&given, &value))
        return value;
    /* Some old tar let the zero that ends one field spill into the next. */
    for (bool is_first = true; field.size > 1; is_first = false, field.offset++, field.size--)
        if (!isspace(header[field.offset]) && !(is_first && header[field.offset] == '\0'))
            break;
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

/* A header from before POSIX has no names of owners, whatever stands in their place. */
static struct span owner_of(struct span given, const uint8_t *header, struct field field)
{
    const bool has_names = memcmp(header + FIELD_MAGIC.offset, "ustar", strlen("ustar")) == 0;
    return has_names ? text_of(given, header, field) : (struct span){header, 0};
}

static void read_attributes(BWZ_Member *member, const struct pax_values *values,
                            const uint8_t *header, const BWZ_Member *previous, struct arena *arena)
{
    static const BWZ_Member none;
    const struct span *given = values->of;
    previous = previous ? previous : &none;
    member->userName = share_text(arena, owner_of(given[PAX_USER_NAME], header, FIELD_USER_NAME),
                                  previous->userName);
    member->groupName = share_text(arena, owner_of(given[PAX_GROUP_NAME], header, FIELD_GROUP_NAME),
                                   previous->groupName);
    member->accessAcl = share_text(arena, given[PAX_ACCESS_ACL], previous->accessAcl);
    member->defaultAcl = share_text(arena, given[PAX_DEFAULT_ACL], previous->defaultAcl);
    member->nfs4Acl = share_text(arena, given[PAX_NFS4_ACL], previous->nfs4Acl);
    member->mode = (uint32_t)number_of((struct span){0}, header, FIELD_MODE) & PERMISSION_BITS;
    member->user = id_of(given[PAX_USER], header, FIELD_USER);
    member->group = id_of(given[PAX_GROUP], header, FIELD_GROUP);
    read_time(member, given[PAX_TIME], header);
}

void bwz_describe_member(BWZ_Member *member, struct span headers, const struct pax_values *globals,
                         const BWZ_Member *previous, struct arena *arena)
{
    const struct entry_parts parts = bwz_entry_parts(headers);
    struct pax_values values = *globals;
    if (!values.of[PAX_PATH].data)
        values.of[PAX_PATH] = parts.long_name;
    if (!values.of[PAX_LINK].data)
        values.of[PAX_LINK] = parts.long_link;
    read_records(&values, parts.records, false);
    const uint8_t *header = parts.header.data, flag = header[TYPE_AT];
    member->name = read_name(&values, header, arena);
    member->typeFlag = (char)flag;
    member->type = type_of(flag, member->name);
    const bool is_link =
        member->type == BWZ_member_hardLink || member->type == BWZ_member_symbolicLink;
    member->linkName =
        is_link ? bwz_arena_text(arena, text_of(values.of[PAX_LINK], header, FIELD_LINK)) : "";
    read_attributes(member, &values, header, previous, arena);
    if (member->type == BWZ_member_characterDevice || member->type == BWZ_member_blockDevice) {
        member->deviceMajor = (uint32_t)number_of(values.of[PAX_MAJOR], header, FIELD_MAJOR);
        member->deviceMinor = (uint32_t)number_of(values.of[PAX_MINOR], header, FIELD_MINOR);
    }
    if (flag == TYPE_CONTINUED)
        member->continuedAt = number_of((struct span){0}, header, FIELD_CONTINUED_AT);
    if (has_data(flag))
        member->size = MIN(number_of(values.of[PAX_SIZE], header, FIELD_SIZE), DATA_SIZE_MAX);
    member->end = member->dataOffset + whole_sectors(member->size);
    if (member->type == BWZ_member_file)
        read_size(member, &values, header);
    bwz_read_xattrs(member, parts.records, arena);
}

void bwz_describe_label(BWZ_Member *member, const uint8_t *header, const struct pax_values *globals,
                        struct arena *arena)
{
    member->name = (const char *)globals->of[PAX_VOLUME_LABEL].data;
    member->linkName = "";
    member->type = BWZ_member_other;
    member->typeFlag = TYPE_VOLUME;
    member->end = member->dataOffset;
    read_attributes(member, &(struct pax_values){0}, header, NULL, arena);
    member->mode = 0;
}
