/* Taking files out of a pack, so that a cut at any point leaves each name with its content:
 *
 * 1. Each file is written under a draft name, and synced. Until here only litter can be left.
 * 2. Each gets its own name, and the directory is synced. The real file now hides the member.
 * 3. The pack's name records that, or the pack goes. Only now may the real file lose its name, or
 * the member would show again.
 *
 * The directory must be writable. The functions that return int give 0 or an errno. */
#ifndef BWZFS_STORE_EXTRACT_H
#define BWZFS_STORE_EXTRACT_H

#include <bwz/file.h>

#include "store/backing.h"

struct extraction {
    int directory;
    struct pack *pack;
    int pack_fd; /* or -1, if it cannot be opened */
    BWZ_Reader *reader;
    const BWZ_FileOptions *options; /* NULL: the files are written plain, and damage is an error */
    const struct packed_file *only; /* NULL: all that are present */
    bool empties;                   /* the content is not wanted */
    uint64_t shown_number;          /* of that file, for it to keep; or 0 */
    /* May be NULL. Called when a file has just got its own name. */
    void (*on_placed)(void *context, struct packed_file *file, const struct status *status);
    void *context;
};

/* Steps 1 and 2. A file that has its own name is no longer present, whatever the result. */
int extract_files(const struct extraction *extraction);

/* Gives an empty file the content and the attributes of a packed one. */
int write_packed_file(const struct extraction *extraction, const struct packed_file *file, int fd);

/* Whether a file is not present, and the pack's name should say so, and does not. */
bool is_mislabelled(const struct pack *pack);

/* Renames the entry `from`, or with no `to` removes it, as the system calls do. */
struct renamer {
    int (*change)(void *context, int directory, const char *from, const char *to);
    void *context;
};

/* Has the name say which files are not present. With none left, the pack is removed, and `*is_gone`
 * set. `renamer` may be NULL. */
int relabel_pack(int store, int directory, struct pack *pack, const struct renamer *renamer,
                 bool *is_gone);

/* Step 3, for files that real ones hide. It syncs before and after. */
int record_hidden_files(int store, int directory, struct pack *pack, bool *is_gone);

/* What has been taken out stays in the pack. It may since have been made private, or have been
 * deleted before its directory was opened to others. */
void make_pack_private(int directory, struct pack *pack);

#endif
