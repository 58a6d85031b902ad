/* A compressed tar that a user has named, and its members. */
#ifndef BWZ_COMMON_ARCHIVES_H
#define BWZ_COMMON_ARCHIVES_H

#include <bwz/archive.h>

#include "common/tar_copy.h"

struct archive {
    const char *name;
    struct source source;
    BWZ_Reader *reader; /* the source's, or else that of the plain tar or of the copy */
    struct tar_copy copy;
    char copy_error[INPUT_ERROR_SIZE]; /* why that is cut */
    int spooled_fd;                    /* or -1 */
    BWZ_Archive *members;
    BWZ_ArchiveInfo info;
    bool is_no_archive; /* why opening has failed */
};

enum archive_flags {
    ARCHIVE_IGNORES_INDEX = 1,
    ARCHIVE_HIDES_WARNINGS = 2,
    ARCHIVE_TAKES_ANYTHING = 4, /* no word if it is no archive, or has other data after its end */
};

/* `fd` is seekable. Complains if it fails, and warns of a damaged index and of data after the tar.
 * Close it whatever the result. */
bool archive_open(struct archive *archive, const char *name, int fd,
                  const struct decode_settings *settings, unsigned flags);

/* The same, and also for a plain tar, one under any other compressor, and a pipe. Only the members
 * that the filter wants can then be read. */
bool archive_open_any(struct archive *archive, const char *name, int fd,
                      const struct decode_settings *settings, unsigned flags,
                      struct member_filter filter);
void archive_close(struct archive *archive);

/* Complains if members may be missing from the list. */
bool archive_is_whole(const struct archive *archive);

/* Complains of a library error, as "ARCHIVE: MEMBER: cause". Returns false. */
bool complain_of_member(const struct archive *archive, const char *member, size_t result);

/* The member that holds the content and the attributes of this one. */
const BWZ_Member *original_of(const BWZ_Archive *members, size_t number);

/* The size of a member's content, or of what a cut has left of one that is not sparse. */
uint64_t size_at_hand(const BWZ_Member *member, const BWZ_Reader *reader);

/* Writes a member's content into an empty file, holes as holes. Returns 0 or a library error. */
size_t write_member_to(int fd, BWZ_Archive *members, BWZ_Reader *reader, size_t number);

#endif
