/* The members of a compressed tar: ustar, GNU or pax. With a member index (BWZ_c_memberIndex),
 * listing decodes no content. Without one, opening scans the content once.
 *
 *     BWZ_Archive *archive;
 *     check(BWZ_Archive_open(&archive, reader, 0));
 *     for (size_t i = 0; i < BWZ_Archive_info(archive).memberCount; i++)
 *         puts(BWZ_Archive_member(archive, i)->name);
 *     size_t found = check(BWZ_Archive_find(archive, "src/main.c"));
 *     size_t got = check(BWZ_Archive_pread(archive, reader, found, buffer, sizeof buffer, 0));
 *     BWZ_Archive_close(archive);
 *
 * Archives that have been joined are one, as for tar --ignore-zeros.
 *
 * Results    Those of BWZ_Reader_pread, and the errors in a tar that bwz/errors.h lists. A member's
 *            number that is too large gives BWZ_error_parameter_outOfBound.
 * Ownership  The archive is the list alone, and does not keep the reader. The calls that read take
 *            any reader of the same file. Members and their strings last as long as the archive.
 * Threads    All calls but close may be made on one archive from several threads at once.
 */
#ifndef BWZ_ARCHIVE_H
#define BWZ_ARCHIVE_H

#include <bwz/reader.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Beyond these comes BWZ_error_tar_limit. */
#define BWZ_ARCHIVE_MEMBERS_MAX 10000000
#define BWZ_ARCHIVE_HEADERS_MAX (8 << 20)  /* bytes of one member's, long names included */
#define BWZ_ARCHIVE_STRINGS_MAX (1 << 30)  /* bytes of all names and extended attributes */
#define BWZ_ARCHIVE_SEGMENTS_MAX (1 << 22) /* stretches of data in one sparse member */

typedef struct BWZ_Archive_s BWZ_Archive;

typedef enum {
    BWZ_member_file = 0,
    BWZ_member_hardLink = 1,
    BWZ_member_symbolicLink = 2,
    BWZ_member_characterDevice = 3,
    BWZ_member_blockDevice = 4,
    BWZ_member_directory = 5,
    BWZ_member_fifo = 6,
    BWZ_member_other = 7 /* a volume's label, or the rest of a file from the volume before */
} BWZ_MemberType;

typedef struct {
    const char *name;
    const void *value;
    size_t size;
} BWZ_Xattr;

/* Strings are the archive's bytes, in no particular encoding, and never NULL. A later release may
 * add fields at the end. */
typedef struct {
    const char *name; /* as it is stored */
    /* Without "." and needless slashes, the leading one too; "" for the root. It can hold "..". */
    const char *path;
    const char *linkName;
    const char *userName, *groupName;
    const BWZ_Xattr *xattrs;
    size_t xattrCount;
    /* For a hard link, the number of the member whose file it is. Otherwise, or if there is no such
     * member, its own. */
    size_t original;
    uint64_t size; /* of its own content, holes included */
    /* Where it lies in the tar: its headers, its data, and what follows. */
    uint64_t offset, dataOffset, end;
    uint64_t globalsOffset, globalsEnd; /* the last global pax header before it; or both 0 */
    int64_t seconds;                    /* its modification time */
    uint32_t nanoseconds;
    uint32_t mode; /* the twelve permission bits */
    uint32_t user, group;
    uint32_t deviceMajor, deviceMinor;
    BWZ_MemberType type;
    unsigned char isSparse;   /* if not, its content is the `size` bytes at dataOffset */
    unsigned char isReplaced; /* a later member has the same path */
    /* From 1.2 on: */
    char typeFlag;        /* as it is stored: 'V' for a label, 'M' for the rest of a file */
    uint64_t continuedAt; /* of such a rest: where in the file its content belongs */
    /* ACLs in the text form of tar --acls and of bsdtar. Those in binary form are among `xattrs`.
     */
    const char *accessAcl, *defaultAcl, *nfs4Acl;
} BWZ_Member;

typedef struct {
    size_t memberCount;
    /* 0, or the error at which a scan had to stop. Members after that point are missing. */
    size_t fault;
    unsigned isIndexed;       /* the list comes from the member index */
    unsigned isIndexDamaged;  /* there is one, but the content had to be scanned */
    unsigned hasTrailingData; /* what follows the tar's end is neither zeros nor another tar */
} BWZ_ArchiveInfo;

typedef enum { BWZ_archive_ignoreIndex = 1 } BWZ_ArchiveFlag;

/* `flags` are BWZ_ArchiveFlag, or 0. Returns 0 if there is a member or a whole tar, so look at the
 * info's `fault` too. Otherwise it returns an error, and sets `*archive` to NULL. */
size_t BWZ_Archive_open(BWZ_Archive **archive, BWZ_Reader *reader, unsigned flags);

/* Accepts NULL. */
void BWZ_Archive_close(BWZ_Archive *archive);

BWZ_ArchiveInfo BWZ_Archive_info(const BWZ_Archive *archive);

/* Members are numbered from 0, in their order in the tar. NULL for a number beyond the last. */
const BWZ_Member *BWZ_Archive_member(const BWZ_Archive *archive, size_t member);

/* The number of the last member whose path is that of `name`, or BWZ_error_no_such_member. */
size_t BWZ_Archive_find(const BWZ_Archive *archive, const char *name);

/* Turns a name into a path, in place. */
void BWZ_memberPath(char *name);

/* Compares the member's headers in the content with those that it was listed from. Returns 0, or
 * BWZ_error_memberIndex_wrong if they differ. The two calls below do this by themselves. */
size_t BWZ_Archive_verify(BWZ_Archive *archive, BWZ_Reader *reader, size_t member);

/* As BWZ_Reader_pread, on a member's content. A hard link gives its original's, or
 * BWZ_error_no_such_member. */
size_t BWZ_Archive_pread(BWZ_Archive *archive, BWZ_Reader *reader, size_t member, void *dst,
                         size_t size, uint64_t offset);

/* Sets `*extent` to the data or the hole at `offset` of that content. From its end on, that is a
 * hole which ends at `offset`. */
size_t BWZ_Archive_extent(BWZ_Archive *archive, BWZ_Reader *reader, size_t member, uint64_t offset,
                          BWZ_Extent *extent);

#ifdef __cplusplus
}
#endif
#endif
