#include "rights.h"

#include <ctype.h>
#include <endian.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>

#include "common/tree.h"

const char *const acl_names[ACL_KINDS] = {"system.posix_acl_access", "system.posix_acl_default"};

enum {
    /* The kernel asks for an ACL with a buffer of one page. */
    MOST_ENTRIES =
        (4096 - sizeof(struct posix_acl_xattr_header)) / sizeof(struct posix_acl_xattr_entry),
    ALL_RIGHTS = ACL_READ | ACL_WRITE | ACL_EXECUTE,
    OWNER_SHIFT = 6,
    GROUP_SHIFT = 3,
    NEEDED_TAGS = ACL_USER_OBJ | ACL_GROUP_OBJ | ACL_OTHER,
    NAMED_TAGS = ACL_USER | ACL_GROUP,
};

#define NO_QUALIFIER ((uint32_t)ACL_UNDEFINED_ID)

struct acl {
    struct acl_entry {
        uint16_t tag, rights;
        uint32_t id;
    } entries[MOST_ENTRIES];
    size_t count;
    unsigned tags;      /* of all entries, which are bits */
    bool has_strangers; /* names that nobody has here, and that are left out */
};

static bool add_entry(struct acl *acl, struct acl_entry entry)
{
    const bool is_named = entry.tag == ACL_USER || entry.tag == ACL_GROUP;
    const bool is_single = entry.tag == ACL_USER_OBJ || entry.tag == ACL_GROUP_OBJ ||
                           entry.tag == ACL_MASK || entry.tag == ACL_OTHER;
    if (acl->count == MOST_ENTRIES || entry.rights > ALL_RIGHTS ||
        (is_named ? entry.id == NO_QUALIFIER : !is_single || (acl->tags & entry.tag)))
        return false;
    entry.id = is_named ? entry.id : NO_QUALIFIER;
    acl->entries[acl->count++] = entry;
    acl->tags |= entry.tag;
    return true;
}

static bool read_binary(struct acl *acl, const BWZ_Xattr *xattr)
{
    struct posix_acl_xattr_header header;
    struct posix_acl_xattr_entry entry;
    if (xattr->size % sizeof entry != sizeof header)
        return xattr->size == 0;
    memcpy(&header, xattr->value, sizeof header);
    bool is_valid = le32toh(header.a_version) == POSIX_ACL_XATTR_VERSION;
    for (size_t at = sizeof header; is_valid && at < xattr->size; at += sizeof entry) {
        memcpy(&entry, (const char *)xattr->value + at, sizeof entry);
        is_valid = add_entry(acl, (struct acl_entry){le16toh(entry.e_tag), le16toh(entry.e_perm),
                                                     le32toh(entry.e_id)});
    }
    return is_valid;
}

static char *next_field(char **rest)
{
    char *field = strsep(rest, ":");
    if (!field)
        return NULL;
    field += strspn(field, " \t");
    for (size_t size = strlen(field); size > 0 && isspace((unsigned char)field[size - 1]);)
        field[--size] = '\0';
    return field;
}

static uint32_t number_in(const char *text)
{
    char *rest;
    const unsigned long long number =
        text && isdigit((unsigned char)*text) ? strtoull(text, &rest, 10) : NO_QUALIFIER;
    return number < NO_QUALIFIER && !*rest ? (uint32_t)number : NO_QUALIFIER;
}

/* libacl writes a blank in a name as \040, and so on. */
static void unquote(char *name)
{
    for (const char *from = name; *from; name++) {
        const bool is_quoted = *from == '\\' && strspn(from + 1, "01234567") >= 3;
        *name = (char)(is_quoted ? strtol((const char[]){from[1], from[2], from[3], '\0'}, NULL, 8)
                                 : *from);
        from += is_quoted ? strlen("\\040") : 1;
    }
    *name = '\0';
}

static uint32_t id_of_name(uint16_t tag, char *name)
{
    unquote(name);
    const struct passwd *user = tag == ACL_USER ? getpwnam(name) : NULL;
    const struct group *group = tag == ACL_GROUP ? getgrnam(name) : NULL;
    return user ? user->pw_uid : group ? group->gr_gid : NO_QUALIFIER;
}

static bool is_word(const char *text, const char *word)
{
    return strcmp(text, word) == 0 || (text[0] == word[0] && text[1] == '\0');
}

/* TAG:NAME:RIGHTS[:NUMBER], where "mask" and "other" may go without the empty name. */
static bool read_text_entry(struct acl *acl, char *text)
{
    text[strcspn(text, "#")] = '\0';
    const char *tag = next_field(&text);
    char *name = next_field(&text);
    const char *letters = next_field(&text), *number = next_field(&text);
    if (!name)
        return !*tag;
    const bool is_named = letters && *name;
    letters = letters ? letters : name;
    struct acl_entry entry = {is_word(tag, "user")    ? (is_named ? ACL_USER : ACL_USER_OBJ)
                              : is_word(tag, "group") ? (is_named ? ACL_GROUP : ACL_GROUP_OBJ)
                              : is_word(tag, "mask")  ? ACL_MASK
                              : is_word(tag, "other") ? ACL_OTHER
                                                      : 0,
                              (uint16_t)((strchr(letters, 'r') ? ACL_READ : 0) |
                                         (strchr(letters, 'w') ? ACL_WRITE : 0) |
                                         (strchr(letters, 'x') ? ACL_EXECUTE : 0)),
                              number_in(number ? number : name)};
    if (letters[strspn(letters, "rwx-")] != '\0')
        return false;
    /* Owners are shown by number, so a number goes before a name. */
    if ((entry.tag & NAMED_TAGS) && entry.id == NO_QUALIFIER &&
        (entry.id = id_of_name(entry.tag, name)) == NO_QUALIFIER)
        return acl->has_strangers = true;
    return add_entry(acl, entry);
}

static bool read_text(struct acl *acl, const char *text)
{
    char *copy = or_exit(strdup(text)), *rest = copy;
    bool is_valid = true;
    for (char *entry; is_valid && (entry = strsep(&rest, ",\n"));)
        is_valid = read_text_entry(acl, entry);
    free(copy);
    return is_valid;
}

static int compare_entries(const void *a, const void *b)
{
    const struct acl_entry *first = a, *second = b;
    return first->tag != second->tag ? first->tag - second->tag
                                     : (first->id > second->id) - (first->id < second->id);
}

static const BWZ_Xattr *find_xattr(const BWZ_Member *member, const char *name)
{
    for (size_t i = 0; i < member->xattrCount; i++)
        if (strcmp(member->xattrs[i].name, name) == 0)
            return &member->xattrs[i];
    return NULL;
}

static const char *text_of(const BWZ_Member *member, enum acl_kind kind)
{
    return kind == ACL_KIND_ACCESS ? member->accessAcl : member->defaultAcl;
}

/* tar sets the text last, so that counts, unless only the binary form knows all who are named. */
static bool read_acl(struct acl *acl, const BWZ_Member *member, enum acl_kind kind)
{
    const BWZ_Xattr *binary = find_xattr(member, acl_names[kind]);
    *acl = (struct acl){0};
    bool is_valid = read_text(acl, text_of(member, kind));
    if (binary && is_valid && (acl->count == 0 || acl->has_strangers)) {
        *acl = (struct acl){0};
        is_valid = read_binary(acl, binary);
    }
    if (acl->count == 0)
        return is_valid;
    if ((acl->tags & NAMED_TAGS) && !(acl->tags & ACL_MASK))
        is_valid &=
            add_entry(acl, (struct acl_entry){.tag = ACL_MASK,
                                              .rights = member->mode >> GROUP_SHIFT & ALL_RIGHTS});
    qsort(acl->entries, acl->count, sizeof *acl->entries, compare_entries);
    return is_valid && (acl->tags & NEEDED_TAGS) == NEEDED_TAGS;
}

/* The mask sorts after the owning group, and takes its place in the mode. */
static uint32_t mode_with(const struct acl *acl, uint32_t mode)
{
    for (const struct acl_entry *entry = acl->entries; entry < acl->entries + acl->count; entry++) {
        const unsigned shift = entry->tag == ACL_USER_OBJ ? OWNER_SHIFT
                               : entry->tag == ACL_OTHER  ? 0
                                                          : GROUP_SHIFT;
        if (!(entry->tag & NAMED_TAGS))
            mode = (mode & ~((uint32_t)ALL_RIGHTS << shift)) | (uint32_t)entry->rights << shift;
    }
    return mode;
}

static struct contents encode(const struct acl *acl)
{
    const struct posix_acl_xattr_header header = {htole32(POSIX_ACL_XATTR_VERSION)};
    const size_t size = sizeof header + acl->count * sizeof(struct posix_acl_xattr_entry);
    const struct contents value = {or_exit(malloc(size)), size};
    char *next = mempcpy(value.bytes, &header, sizeof header);
    for (const struct acl_entry *entry = acl->entries; entry < acl->entries + acl->count; entry++) {
        const struct posix_acl_xattr_entry encoded = {htole16(entry->tag), htole16(entry->rights),
                                                      htole32(entry->id)};
        next = mempcpy(next, &encoded, sizeof encoded);
    }
    return value;
}

struct rights *read_rights(const BWZ_Member *member)
{
    bool has_any = *member->nfs4Acl;
    for (enum acl_kind kind = 0; kind < ACL_KINDS; kind++)
        has_any |= *text_of(member, kind) || find_xattr(member, acl_names[kind]);
    if (!has_any || member->type == BWZ_member_symbolicLink)
        return NULL;
    struct rights *rights = or_exit(calloc(1, sizeof *rights));
    struct acl acl;
    /* An NFSv4 ACL that denies nothing only adds to the mode, and can do no harm by being left out.
     */
    rights->is_closed =
        !read_acl(&acl, member, ACL_KIND_ACCESS) || strstr(member->nfs4Acl, ":deny");
    rights->mode = rights->is_closed ? member->mode & ~(uint32_t)(S_IRWXG | S_IRWXO)
                                     : mode_with(&acl, member->mode);
    if (!rights->is_closed && (acl.tags & ACL_MASK))
        rights->acls[ACL_KIND_ACCESS] = encode(&acl);
    if (member->type == BWZ_member_directory && read_acl(&acl, member, ACL_KIND_DEFAULT) &&
        acl.count > 0)
        rights->acls[ACL_KIND_DEFAULT] = encode(&acl);
    return rights;
}

void free_rights(struct rights *rights)
{
    for (enum acl_kind kind = 0; rights && kind < ACL_KINDS; kind++)
        free(rights->acls[kind].bytes);
    free(rights);
}
