/* The directory tree that a tar's members make. It never changes once it is built. */
#ifndef BWZFS_ARCHIVE_TREE_H
#define BWZFS_ARCHIVE_TREE_H

#include <bwz/archive.h>
#include <stdbool.h>

#include "archive/rights.h"

/* Entries are numbered from 1, the root, and those numbers serve as the inodes'. */
enum { NO_ENTRY, ROOT_ENTRY };
#define NO_MEMBER UINT32_MAX

struct entry {
    const char *name; /* within a member's path, so without a NUL */
    uint32_t name_length;
    /* The member that has its attributes and content; NO_MEMBER for a directory that is implied. */
    uint32_t member;
    uint32_t inode;                                         /* of several hard links, the first */
    uint32_t links;                                         /* valid in that one */
    uint32_t parent, first_child, last_child, next_sibling; /* children are in the tar's order */
    uint32_t next_in_bucket;
    bool is_directory;
    bool is_lost; /* a later member has taken its name, or that of a directory above */
};

struct tree {
    struct entry *entries;
    uint32_t count, capacity;
    uint32_t *buckets; /* by parent and name; as many as `capacity` */
    uint64_t content_size;
    struct rights **rights; /* by member; NULL for one without an ACL */
    size_t member_count;
};

/* Leaves out what cannot be shown, with a warning that names `archive_name` unless that is NULL.
 * Exits if memory is short. */
struct tree build_tree(const BWZ_Archive *members, const char *archive_name);
void free_tree(const struct tree *tree);

uint32_t find_entry(const struct tree *tree, uint32_t parent, const char *name, size_t length);

#endif
