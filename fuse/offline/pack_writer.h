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
};

/* By the name and the status alone. */
bool may_be_packed(const struct candidate *candidate, const struct stat *directory);

/* Orders files by who may read them. A pack compares equal to the files that it could take. */
int compare_readers(const struct stat *a, const struct stat *b);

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

/* Puts the pack into the directory that has been entered, and on disk, and then removes its files.
 * Returns NULL, or why it failed. */
const char *write_pack(const struct rewriting *rewriting, struct visit *visit,
                       const struct pack_draft *draft, uint64_t id, uint64_t *size);

#endif
