/* A copy of a tar that can only be read in order, such as one under another compressor.
 *
 * The archive's reader needs random access: a later member may replace an earlier one, and a hard
 * link needs the data of an earlier one. So the tar is read once, and all headers are kept in a
 * temporary file, with the data of the members that are wanted. The rest reads as zeros. */
#ifndef BWZ_COMMON_TAR_COPY_H
#define BWZ_COMMON_TAR_COPY_H

#include <bwz/archive.h>
#include <stdio.h>

#include "common/input.h"

struct member_filter {
    /* Only the member's names and its offset may be used. NULL wants all. */
    bool (*wants)(void *context, const BWZ_Member *member);
    void *context;
};

/* Start from zeros. */
struct tar_copy {
    FILE *file;
    struct kept_range *ranges; /* ascending */
    size_t count;
    uint64_t size, kept_size;
    bool is_cut; /* the input has failed at that size; its `error` says why */
};

/* It stops at once if the input does not start like a tar. Sets errno if the copy fails. Free it
 * either way. */
bool copy_tar(struct tar_copy *copy, struct input *input, struct member_filter filter);
void free_tar_copy(struct tar_copy *copy);

BWZ_IO tar_copy_io(struct tar_copy *copy);

/* Whether the member's data has been kept. */
bool has_data_of(const struct tar_copy *copy, const BWZ_Member *member);

#endif
