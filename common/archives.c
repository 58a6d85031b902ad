#include "common/archives.h"

#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"

static bool fail(struct archive *archive, size_t result, unsigned flags)
{
    const BWZ_ErrorCode code = BWZ_getErrorCode(result);
    archive->is_no_archive = code == BWZ_error_prefix_unknown || code == BWZ_error_not_tar ||
                             code == BWZ_error_tar_truncated;
    if (archive->is_no_archive && (flags & ARCHIVE_TAKES_ANYTHING))
        return false;
    return complain(archive->name, "%s", describe_source_error(&archive->source, result));
}

bool archive_open(struct archive *archive, const char *name, int fd,
                  const struct decode_settings *settings, unsigned flags)
{
    *archive = (struct archive){.name = name};
    struct decode_settings lenient = *settings;
    lenient.takes_prefix = true;
    lenient.pass_through = flags & ARCHIVE_TAKES_ANYTHING;
    if (!source_open(&archive->source, fd, &lenient, true))
        return complain(name, "%s", archive->source.error);
    if (archive->source.kind != SOURCE_SEEKABLE)
        return fail(archive, BWZ_ERROR_RESULT(BWZ_error_prefix_unknown), flags);
    archive->reader = archive->source.seekable.reader;
    const size_t result =
        BWZ_Archive_open(&archive->members, archive->reader,
                         flags & ARCHIVE_IGNORES_INDEX ? BWZ_archive_ignoreIndex : 0);
    if (BWZ_isError(result))
        return fail(archive, result, flags);
    archive->info = BWZ_Archive_info(archive->members);
    if (archive->info.isIndexDamaged && !(flags & ARCHIVE_HIDES_WARNINGS))
        complain(name, "warning: the member index is damaged; the content was scanned instead");
    if (archive->info.hasTrailingData &&
        !(flags & (ARCHIVE_HIDES_WARNINGS | ARCHIVE_TAKES_ANYTHING)))
        complain(name, "warning: ignoring data after the end of the tar archive");
    return true;
}

void archive_close(struct archive *archive)
{
    BWZ_Archive_close(archive->members);
    source_close(&archive->source);
}

bool archive_is_whole(const struct archive *archive)
{
    return archive->info.fault == 0 || complain(archive->name, "%s; later members are missing",
                                                describe_input_error(archive->info.fault, -1));
}

bool complain_of_member(const struct archive *archive, const char *member, size_t result)
{
    return complain(archive->name, "%s: %s", member,
                    describe_source_error(&archive->source, result));
}

const BWZ_Member *original_of(const BWZ_Archive *members, size_t number)
{
    return BWZ_Archive_member(members, BWZ_Archive_member(members, number)->original);
}

uint64_t size_at_hand(const BWZ_Member *member, const BWZ_Reader *reader)
{
    return member->isSparse ? member->size
                            : MIN(member->size, BWZ_Reader_size(reader) - member->dataOffset);
}

static size_t copy_extents(int fd, BWZ_Archive *members, BWZ_Reader *reader, size_t number,
                           char *chunk)
{
    for (uint64_t offset = 0;;) {
        BWZ_Extent extent;
        size_t result = BWZ_Archive_extent(members, reader, number, offset, &extent);
        if (BWZ_isError(result) || extent.end == offset)
            return result;
        if (extent.kind == BWZ_extent_hole) {
            offset = extent.end;
            if (ftruncate(fd, (off_t)offset) != 0 || lseek(fd, 0, SEEK_END) < 0)
                return BWZ_ERROR_RESULT(BWZ_error_io);
            continue;
        }
        result = BWZ_Archive_pread(members, reader, number, chunk,
                                   (size_t)MIN(extent.end - offset, CHUNK_SIZE), offset);
        if (BWZ_isError(result) || !write_all(fd, chunk, result))
            return BWZ_isError(result) ? result : BWZ_ERROR_RESULT(BWZ_error_io);
        offset += result;
    }
}

size_t write_member_to(int fd, BWZ_Archive *members, BWZ_Reader *reader, size_t number)
{
    char *chunk = malloc((size_t)MIN(original_of(members, number)->size + 1, CHUNK_SIZE));
    const size_t result = chunk ? copy_extents(fd, members, reader, number, chunk)
                                : BWZ_ERROR_RESULT(BWZ_error_memory_allocation);
    free(chunk);
    return result;
}
