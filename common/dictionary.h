/* The file that -D or --patch-from names. */
#ifndef BWZ_COMMON_DICTIONARY_H
#define BWZ_COMMON_DICTIONARY_H

#include <bwz.h>
#include <sys/stat.h>

#include "common/descriptors.h"

/* All zeros is none. */
struct dictionary_file {
    const char *path;
    bool is_old_version; /* of a patch */
    struct stat status;
    /* Read, and not mapped: if the file changed meanwhile, the output could never be decoded. */
    struct contents contents;
    BWZ_DDict *ddict;
};

/* Does nothing without a path. Complains if it fails. Free it whatever the result. */
bool load_dictionary(struct dictionary_file *file);
void free_dictionary(struct dictionary_file *file);

/* Why a file was refused with BWZ_error_dictionary_wrong; valid until this thread's next call.
 * `file` may be NULL. */
const char *describe_wrong_dictionary(const struct dictionary_file *file);

#endif
