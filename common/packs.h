/* The packs of a solid store: indexed tars, each with small files of the directory that it lies in.
 * docs/format.md specifies them.
 *
 * A pack is never written to. Its name says which of its members have been taken out, so a file is
 * deleted by one rename: that is atomic, needs next to no space, works on any filesystem, and is in
 * any copy of the store. A member also does not count while its name is that of a real entry, or of
 * a member of a newer pack. So whoever moves a file makes the new one first, and a cut at any point
 * leaves the name with one content or the other, which are the same. */
#ifndef BWZ_COMMON_PACKS_H
#define BWZ_COMMON_PACKS_H

#include <bwz/archive.h>
#include <stdbool.h>
#include <sys/stat.h>

#define PACK_PREFIX ".bwzfs-pack-"

/* A regular file in a solid store's root. bwzfs 1.0 expects a directory by this name, or nothing,
 * and so refuses to mount the store for writing or to convert it. */
#define SOLID_MARK ".bwzfs-converting"

bool is_solid_mark(int directory, const char *path);

/* Each member's user name. Without it, someone who may rename another's private archive could make
 * it a pack, and read it. */
#define PACK_SIGNATURE "bwzfs:packed"
/* In its place, if the members have the pack's extended attributes. bwzfs 1.1 would drop those, and
 * so must not take the file for a pack. */
#define LABELLED_PACK_SIGNATURE "bwzfs:packed+xattrs"

enum { PACK_MEMBERS_MAX = 256, PACKED_SIZE_MAX = 256 << 10 };

struct pack_label {
    uint64_t id;         /* a newer pack's is greater */
    size_t member_count; /* rounded up to a multiple of 4 */
    bool is_out[PACK_MEMBERS_MAX];
};

struct pack_name {
    char text[sizeof PACK_PREFIX + 16 + 1 + PACK_MEMBERS_MAX / 4];
};

struct pack_label new_pack_label(uint64_t id, size_t member_count);
bool parse_pack_name(const char *name, struct pack_label *label);
struct pack_name pack_name_of(const struct pack_label *label);

/* A file that is being taken out of a pack, until it gets its own name. */
struct pack_name draft_name(const struct pack_label *label, size_t number);
bool is_draft_name(const char *name);

struct packed_file {
    struct pack *pack;
    const BWZ_Member *member;
    size_t number;
    bool is_present; /* it is the file of its name */
    /* A real file hides it, but may be an earlier version; see store/stale_files.h. */
    bool may_be_newest;
};

struct pack {
    struct pack_label label;
    struct stat status; /* its owner and group are those of all its files */
    bool shares_xattrs;
    BWZ_Archive *members;
    struct packed_file *files;
    size_t count;
};

/* Lists the pack that a descriptor has. Returns 0 or a library error. Free it either way. */
size_t load_pack(struct pack *pack, int fd, const struct pack_label *label);
void free_pack(struct pack *pack);

/* For reading. It follows no link, and never waits. */
int open_pack(int directory, const struct pack_label *label);

/* Sets `is_present` of all files in these packs of one directory, and sorts the packs, the oldest
 * first. Sets errno if it fails. */
bool find_present_files(struct pack **packs, size_t count, int directory);

/* A directory's packs, for those who go through a store once. */
struct pack_set {
    struct pack **packs;
    size_t count;
};

/* Adds the entry, if its name is a pack's. Returns 0, or why it cannot be read as one. */
size_t add_to_pack_set(struct pack_set *set, int directory, const char *name);
void free_pack_set(struct pack_set *set);

#endif
