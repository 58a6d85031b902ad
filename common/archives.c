#include "common/archives.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/array.h"
#include "common/descriptors.h"
#include "common/messages.h"

static bool is_no_tar(size_t result)
{
    const BWZ_ErrorCode code = BWZ_getErrorCode(result);
    return code == BWZ_error_prefix_unknown || code == BWZ_error_not_tar ||
           code == BWZ_error_tar_truncated;
}

static bool fail(struct archive *archive, size_t result, unsigned flags)
{
    archive->is_no_archive = is_no_tar(result);
    if (archive->is_no_archive && (flags & ARCHIVE_TAKES_ANYTHING))
        return false;
    return complain(archive->name, "%s", describe_source_error(&archive->source, result));
}

static size_t list(struct archive *archive, unsigned flags)
{
    const size_t result =
        BWZ_Archive_open(&archive->members, archive->reader,
                         flags & ARCHIVE_IGNORES_INDEX ? BWZ_archive_ignoreIndex : 0);
    if (!BWZ_isError(result))
        archive->info = BWZ_Archive_info(archive->members);
    return result;
}

static bool conclude(struct archive *archive, size_t result, unsigned flags)
{
    if (BWZ_isError(result))
        return fail(archive, result, flags);
    if (archive->info.isIndexDamaged && !(flags & ARCHIVE_HIDES_WARNINGS))
        complain(archive->name,
                 "warning: the member index is damaged; the content was scanned instead");
    if (archive->info.hasTrailingData &&
        !(flags & (ARCHIVE_HIDES_WARNINGS | ARCHIVE_TAKES_ANYTHING)))
        complain(archive->name, "warning: ignoring data after the end of the tar archive");
    return true;
}

static bool open_source(struct archive *archive, int fd, const struct decode_settings *settings,
                        bool passes_through)
{
    struct decode_settings lenient = *settings;
    lenient.takes_prefix = true;
    lenient.pass_through = passes_through;
    const bool is_open = source_open(&archive->source, fd, &lenient, true);
    archive->reader = archive->source.seekable.reader;
    return is_open || complain(archive->name, "%s", archive->source.error);
}

bool archive_open(struct archive *archive, const char *name, int fd,
                  const struct decode_settings *settings, unsigned flags)
{
    *archive = (struct archive){.name = name, .spooled_fd = -1};
    return open_source(archive, fd, settings, false) &&
           conclude(archive,
                    archive->reader ? list(archive, flags)
                                    : BWZ_ERROR_RESULT(BWZ_error_prefix_unknown),
                    flags);
}

/* Leaves the name, and the spooled input. */
static void forget_content(struct archive *archive)
{
    BWZ_Archive_close(archive->members);
    if (archive->reader != archive->source.seekable.reader)
        BWZ_Reader_close(archive->reader);
    source_close(&archive->source);
    free_tar_copy(&archive->copy);
    *archive = (struct archive){.name = archive->name, .spooled_fd = archive->spooled_fd};
}

/* ---- Tars that are not ours ---- */

static size_t list_plain(struct archive *archive, BWZ_IO io)
{
    const size_t result = BWZ_Reader_openPlain(&archive->reader, &io, NULL);
    return BWZ_isError(result) ? result : list(archive, 0);
}

/* Takes the source over, and reads it once. Complains and returns false if that fails; otherwise
 * `*result` is that of listing. */
static bool list_layers(struct archive *archive, const struct decode_settings *settings,
                        struct member_filter filter, size_t *result)
{
    struct decode_settings passing = *settings;
    passing.pass_through = true;
    struct input *input = or_exit(malloc(sizeof *input));
    const int fd = archive->source.fd;
    bool done = input_open_on(input, &archive->source, archive->name, &passing) ||
                complain(archive->name, "%s", input->error);
    archive->source = (struct source){.fd = fd};
    archive->reader = NULL;
    if (done && input_is_plain_file(input)) {
        *result = list_plain(archive, BWZ_fdIO(fd));
    } else if (done && (input->count > 1 || input_top(input)->kind == SOURCE_PLAIN)) {
        done = copy_tar(&archive->copy, input, filter) ||
               complain_errno(archive->name, "cannot copy to a temporary file");
        if (done)
            *result = list_plain(archive, tar_copy_io(&archive->copy));
        if (archive->copy.is_cut)
            memcpy(archive->copy_error, input->error, sizeof archive->copy_error);
        if (done && archive->copy.is_cut && BWZ_isError(*result))
            done = complain(archive->name, "%s", input->error);
    }
    input_close(input);
    free(input);
    return done;
}

/* The files of wanted hard links, whose own names were not wanted. */
struct link_targets {
    struct member_filter filter;
    uint64_t *offsets;
    size_t count;
};

static int compare_offsets(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static bool wants_with_targets(void *context, const BWZ_Member *member)
{
    const struct link_targets *targets = context;
    return bsearch(&member->offset, targets->offsets, targets->count, sizeof member->offset,
                   compare_offsets) ||
           targets->filter.wants(targets->filter.context, member);
}

/* Returns a link whose file is missing, or NULL. */
static const BWZ_Member *find_targets(const struct archive *archive, struct link_targets *targets)
{
    const BWZ_Member *link = NULL;
    for (size_t i = 0; archive->copy.file && i < archive->info.memberCount; i++) {
        const BWZ_Member *member = BWZ_Archive_member(archive->members, i),
                         *file = original_of(archive->members, i);
        if (member->isReplaced || has_data_of(&archive->copy, file) ||
            !targets->filter.wants(targets->filter.context, member))
            continue;
        link = member;
        targets->offsets =
            or_exit(room_for_item(targets->offsets, targets->count, sizeof file->offset));
        targets->offsets[targets->count++] = file->offset;
    }
    if (link)
        qsort(targets->offsets, targets->count, sizeof *targets->offsets, compare_offsets);
    return link;
}

/* Only a hard link to a file that was passed over needs a second reading. */
static bool list_other(struct archive *archive, const struct decode_settings *settings,
                       struct member_filter filter, size_t *result)
{
    const int fd = archive->source.fd;
    const bool can_seek = archive->source.can_seek;
    if (!list_layers(archive, settings, filter, result))
        return false;
    struct link_targets targets = {.filter = filter};
    const BWZ_Member *link = filter.wants ? find_targets(archive, &targets) : NULL;
    bool done = true;
    if (link && (!can_seek || lseek(fd, 0, SEEK_SET) != 0)) {
        done = complain(archive->name,
                        "%s: a hard link to %s, which a pipe has passed by; select that too, or "
                        "name the archive's file",
                        link->name, link->linkName);
    } else if (link) {
        forget_content(archive);
        done = open_source(archive, fd, settings, true) &&
               list_layers(archive, settings, (struct member_filter){wants_with_targets, &targets},
                           result);
    }
    free(targets.offsets);
    return done;
}

bool archive_open_any(struct archive *archive, const char *name, int fd,
                      const struct decode_settings *settings, unsigned flags,
                      struct member_filter filter)
{
    *archive = (struct archive){.name = name, .spooled_fd = -1};
    if (!open_source(archive, fd, settings, true))
        return false;
    /* Ours is read by its index, which is at its end. */
    if (archive->source.kind == SOURCE_STREAM && !archive->source.can_seek) {
        archive->spooled_fd = spool(fd, archive->source.chunk, archive->source.input.size);
        if (archive->spooled_fd < 0)
            return complain_errno(name, "cannot copy to a temporary file");
        forget_content(archive);
        if (!open_source(archive, archive->spooled_fd, settings, true))
            return false;
    }
    size_t result =
        archive->reader ? list(archive, flags) : BWZ_ERROR_RESULT(BWZ_error_prefix_unknown);
    const bool may_be_other = !archive->reader || is_no_tar(result);
    return (!may_be_other || list_other(archive, settings, filter, &result)) &&
           conclude(archive, result, flags);
}

void archive_close(struct archive *archive)
{
    forget_content(archive);
    close_keeping_errno(archive->spooled_fd);
}

bool archive_is_whole(const struct archive *archive)
{
    if (archive->copy.is_cut)
        return complain(archive->name, "%s; members may be wrong or missing", archive->copy_error);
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
