/* Which files of a directory may share a pack, and writing one. */
#ifndef BWZFS_PACK_WRITER_H
#define BWZFS_PACK_WRITER_H

#include "offline/rewrite.h"
#include "store/backing.h"
#include "store/replace.h"

/* Of a pack's tar. Reading one file decodes it all. */
enum { PACK_SIZE = BWZ_FILE_BLOCKSIZE_DEFAULT };

struct candidate {
    const char *name;
    struct stat status;
    struct contents xattrs; /* see store/pack_xattrs.h */
};

/* By the name and the status alone. */
bool may_be_packed(const struct candidate *candidate, const struct stat *directory);

/* Returns whether they allow it to be packed, and only then leaves any to be freed. */
bool read_candidate_xattrs(const struct options *options, int directory,
                           struct candidate *candidate);

/* Orders files by who may read them, and by their extended attributes. Only equal ones share a
 * pack, which is equal to them too. */
int compare_kinds(const struct candidate *first, const struct candidate *second);

/* Gives the content, if nothing else about the file rules it out; what is wrong with it is left for
 * --pack to report. Free the content either way. */
bool read_candidate(const struct rewriting *rewriting, int directory,
                    const struct candidate *candidate, struct contents *content);

/* Start from zeros, with room in `tar` for PACK_SIZE bytes. */
struct pack_draft {
    char *tar;
    size_t size, count;
    const struct candidate *files[PACK_MEMBERS_MAX];
};

/* Returns false if it does not fit. */
bool add_to_draft(struct pack_draft *draft, const struct candidate *candidate,
                  struct contents content);

/* A cause that is no fault: the files then stay as they are. */
extern const char LABEL_REFUSED[];

/* Puts the pack into the directory that has been entered, and on disk, and then removes its files.
 * Returns NULL, or why it failed. */
const char *write_pack(const struct rewriting *rewriting, struct visit *visit,
                       const struct pack_draft *draft, uint64_t id, uint64_t *size);

#endif
