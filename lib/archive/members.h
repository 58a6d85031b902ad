/* An archive's list of members, and finding one by its path. */
#ifndef BWZ_ARCHIVE_MEMBERS_H
#define BWZ_ARCHIVE_MEMBERS_H

#include <stdatomic.h>

#include "archive/headers.h"

struct sparse_map;

struct listed_member {
    BWZ_Member member;
    uint64_t headers_hash;
    uint32_t path_hash;
    atomic_bool is_verified;
    struct sparse_map *_Atomic map; /* once it has been read; from malloc */
};

/* All zeros is an empty archive. */
struct BWZ_Archive_s {
    BWZ_ArchiveInfo info;
    struct buffer members; /* of struct listed_member */
    struct arena arena;
    /* A hash table of the last member of each path: its number plus 1, or 0. */
    uint32_t *slots;
    size_t slot_count;
    struct pax_values globals;
    uint64_t globals_offset, globals_end;
};

static inline struct listed_member *listed_member(const BWZ_Archive *archive, size_t number)
{
    return (struct listed_member *)(void *)archive->members.data + number;
}

/* Adds the entry with these headers. `*offset` is where they end, and is moved past its data. */
bwz_status bwz_archive_add(BWZ_Archive *archive, struct span headers, uint64_t *offset);

/* Leaves it empty. */
void bwz_archive_clear(BWZ_Archive *archive);

#endif
