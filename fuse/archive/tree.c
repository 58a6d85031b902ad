#include "archive/tree.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "common/archives.h"
#include "common/messages.h"
#include "common/numbers.h"
#include "common/tree.h"

enum {
    FIRST_CAPACITY = 1 << 10,
    /* Implied directories count too, and one long name can imply very many. */
    ENTRIES_MAX = 2 * BWZ_ARCHIVE_MEMBERS_MAX,
    MOST_WARNINGS = 10,
};

static uint32_t *bucket_of(const struct tree *tree, uint32_t parent, const char *name,
                           size_t length)
{
    /* The address differs from run to run, so that no archive can be made to fill one chain. */
    uint64_t hash = ((uintptr_t)tree->buckets + parent) * GOLDEN_64;
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ hash >> 32 ^ (uint8_t)name[i]) * GOLDEN_64;
    return &tree->buckets[(hash >> 32) & (tree->capacity - 1)];
}

uint32_t find_entry(const struct tree *tree, uint32_t parent, const char *name, size_t length)
{
    uint32_t number = *bucket_of(tree, parent, name, length);
    for (; number != NO_ENTRY; number = tree->entries[number].next_in_bucket) {
        const struct entry *entry = &tree->entries[number];
        if (entry->parent == parent && entry->name_length == length &&
            memcmp(entry->name, name, length) == 0)
            break;
    }
    return number;
}

static void put_in_bucket(const struct tree *tree, uint32_t number)
{
    struct entry *entry = &tree->entries[number];
    uint32_t *bucket = bucket_of(tree, entry->parent, entry->name, entry->name_length);
    entry->next_in_bucket = *bucket;
    *bucket = number;
}

static void grow(struct tree *tree)
{
    tree->capacity = tree->capacity ? 2 * tree->capacity : FIRST_CAPACITY;
    tree->entries = or_exit(reallocarray(tree->entries, tree->capacity, sizeof *tree->entries));
    free(tree->buckets);
    tree->buckets = or_exit(calloc(tree->capacity, sizeof *tree->buckets));
    for (uint32_t number = ROOT_ENTRY + 1; number < tree->count; number++)
        if (!tree->entries[number].is_lost)
            put_in_bucket(tree, number);
}

/* A directory keeps what is in it when another comes by its name. Anything else is replaced. */
static uint32_t take_name(struct tree *tree, uint32_t parent, const char *name, size_t length,
                          bool is_directory)
{
    const uint32_t old = find_entry(tree, parent, name, length);
    if (old != NO_ENTRY && is_directory && tree->entries[old].is_directory)
        return old;
    if (old != NO_ENTRY) {
        uint32_t *link = bucket_of(tree, parent, name, length);
        while (*link != old)
            link = &tree->entries[*link].next_in_bucket;
        *link = tree->entries[old].next_in_bucket;
        tree->entries[old].is_lost = true;
    }
    if (tree->count == tree->capacity)
        grow(tree);
    const uint32_t number = tree->count++;
    tree->entries[number] = (struct entry){name, (uint32_t)length, NO_MEMBER, .parent = parent,
                                           .is_directory = is_directory};
    put_in_bucket(tree, number);
    return number;
}

/* Returns why it cannot be shown, or NULL. */
static const char *find_flaw(const struct tree *tree, const BWZ_Member *member, BWZ_MemberType type)
{
    if (type == BWZ_member_other)
        return "it is the rest of a file that starts in an earlier volume";
    if (type == BWZ_member_hardLink)
        return "a hard link to what is not in the archive";
    if (!*member->path && type != BWZ_member_directory)
        return "it has no name";
    size_t depth = 0;
    for (const char *part = member->path; *part; part += *part == '/', depth++) {
        const size_t length = strcspn(part, "/");
        if (length == 2 && memcmp(part, "..", length) == 0)
            return "its name has \"..\"";
        if (length > NAME_MAX)
            return "a part of its name is too long";
        part += length;
    }
    return tree->count + depth > ENTRIES_MAX ? "there are too many directories" : NULL;
}

static void add_member(struct tree *tree, const char *path, uint32_t original, bool is_directory)
{
    uint32_t number = ROOT_ENTRY;
    while (*path) {
        const size_t length = strcspn(path, "/");
        const bool is_last = path[length] == '\0';
        number = take_name(tree, number, path, length, is_directory || !is_last);
        path += length + !is_last;
    }
    tree->entries[number].member = original;
}

/* A parent comes before its children. */
static void link_entries(struct tree *tree, const BWZ_Archive *members)
{
    uint32_t *inodes = or_exit(calloc(BWZ_Archive_info(members).memberCount + 1, sizeof *inodes));
    for (uint32_t number = ROOT_ENTRY + 1; number < tree->count; number++) {
        struct entry *entry = &tree->entries[number], *parent = &tree->entries[entry->parent];
        entry->is_lost |= parent->is_lost;
        if (entry->is_lost)
            continue;
        *(parent->last_child ? &tree->entries[parent->last_child].next_sibling
                             : &parent->first_child) = number;
        parent->last_child = number;
        if (entry->is_directory) {
            entry->inode = number;
            entry->links = 2;
            parent->links++;
            continue;
        }
        if (inodes[entry->member] == NO_ENTRY) {
            inodes[entry->member] = number;
            tree->content_size += BWZ_Archive_member(members, entry->member)->size;
        }
        entry->inode = inodes[entry->member];
        tree->entries[entry->inode].links++;
    }
    free(inodes);
}

struct tree build_tree(const BWZ_Archive *members, const char *archive_name)
{
    struct tree tree = {.count = ROOT_ENTRY + 1,
                        .member_count = BWZ_Archive_info(members).memberCount};
    tree.rights = or_exit(calloc(tree.member_count + 1, sizeof(struct rights *)));
    grow(&tree);
    tree.entries[ROOT_ENTRY] =
        (struct entry){"", 0, NO_MEMBER, ROOT_ENTRY, 2, ROOT_ENTRY, .is_directory = true};
    size_t warnings = 0;
    for (size_t i = 0; i < tree.member_count; i++) {
        const BWZ_Member *member = BWZ_Archive_member(members, i);
        const BWZ_MemberType type = original_of(members, i)->type;
        if (member->typeFlag == 'V')
            continue;
        const char *flaw = find_flaw(&tree, member, type);
        if (!flaw)
            add_member(&tree, member->path, (uint32_t)member->original,
                       type == BWZ_member_directory);
        else if (++warnings <= MOST_WARNINGS && archive_name)
            complain(archive_name, "warning: %s: left out: %s", member->name, flaw);
        const struct rights *rights = tree.rights[i] =
            member->original == i ? read_rights(member) : NULL;
        if (rights && rights->is_closed && ++warnings <= MOST_WARNINGS && archive_name)
            complain(archive_name,
                     "warning: %s: its ACL cannot be enforced, so only its owner has rights",
                     member->name);
    }
    if (warnings > MOST_WARNINGS && archive_name)
        complain(archive_name, "warning: %zu more members are left out, or closed to others",
                 warnings - MOST_WARNINGS);
    link_entries(&tree, members);
    return tree;
}

void free_tree(const struct tree *tree)
{
    for (size_t i = 0; i < tree->member_count; i++)
        free_rights(tree->rights[i]);
    free(tree->rights);
    free(tree->entries);
    free(tree->buckets);
}
