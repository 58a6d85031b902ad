#include "members.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/archives.h"
#include "common/descriptors.h"
#include "common/formats.h"
#include "common/messages.h"
#include "common/tar_headers.h"
#include "common/tree.h"

enum { LARGEST_IN_MEMORY = 4 << 20 };

struct pass {
    struct run *run;
    struct batch *batch;
    BWZ_Archive *members;
    BWZ_Reader *reader;
    const struct pack *pack; /* if the tar is one */
    const char *name;        /* of the archive, or of the pack's directory */
    size_t count, next;      /* the first member that is not done */
    bool *may_match;         /* for each member, for the sake of hard links to it */
    uint64_t offset;         /* of the next stretch */
    BWZ_SearchStats stats;
    const struct source *source; /* of the reader, unless the tar is a pack */
};

static char *label_of(const struct pass *pass, const BWZ_Member *member)
{
    char *label;
    if (pass->pack)
        return join_path(pass->name, member->name);
    return or_exit(asprintf(&label, "%s:%s", pass->name, member->name) < 0 ? NULL : label);
}

static void fail(struct pass *pass, const char *name, size_t result)
{
    const int error = errno;
    batch_finish(pass->batch);
    errno = error;
    if (!run_is_over(pass->run))
        pass->run->selection.has_failed =
            !complain(name, "%s",
                      pass->source ? describe_source_error(pass->source, result)
                                   : describe_input_error(result, -1));
}

static bool starts_compressed(const struct pass *pass, size_t number)
{
    char start[BWZ_STORE_HEADER_SIZE];
    _Static_assert(sizeof start >= LONGEST_MAGIC, "enough for any format");
    const size_t got =
        BWZ_Archive_pread(pass->members, pass->reader, number, start, sizeof start, 0);
    return BWZ_isError(got) || find_foreign_format(start, got, NULL) ||
           BWZ_isStoreFile(start, got) ||
           (got >= sizeof bwz_magic && memcmp(start, bwz_magic, sizeof bwz_magic) == 0);
}

/* For the member in which an archive is cut. */
static size_t write_what_is_left(int fd, BWZ_Reader *reader, const BWZ_Member *member)
{
    char chunk[64 << 10];
    const uint64_t size = size_at_hand(member, reader);
    for (uint64_t done = 0, got; done < size; done += got) {
        got = BWZ_Reader_pread(reader, chunk, (size_t)MIN(size - done, sizeof chunk),
                               member->dataOffset + done);
        if (BWZ_isError(got) || !write_all(fd, chunk, got))
            return BWZ_isError(got) ? got : BWZ_ERROR_RESULT(BWZ_error_io);
    }
    return 0;
}

static size_t search_copy(struct pass *pass, size_t number, const char *label, bool is_needed)
{
    const BWZ_Member *content = original_of(pass->members, number);
    const uint64_t size = is_needed ? size_at_hand(content, pass->reader) : 0;
    const bool is_cut = !content->isSparse && content->end > BWZ_Reader_size(pass->reader);
    const int fd =
        size <= LARGEST_IN_MEMORY ? memfd_create("member", MFD_CLOEXEC) : create_scratch_file();
    size_t result = fd < 0 ? BWZ_ERROR_RESULT(BWZ_error_io) : 0;
    if (result == 0 && is_needed)
        result = is_cut ? write_what_is_left(fd, pass->reader, content)
                        : write_member_to(fd, pass->members, pass->reader, number);
    const bool shows_name = pass->run->selection.options->names != 'h';
    if (result == 0 && pass->batch && lseek(fd, 0, SEEK_SET) == 0) {
        batch_add_copy(pass->batch, label, fd, (size_t)size, shows_name);
        return 0;
    }
    if (result == 0)
        run_search_content(pass->run, label, fd, shows_name);
    close_keeping_errno(fd);
    return result;
}

static size_t search_in_place(struct pass *pass, uint64_t offset, uint64_t size, const char *label)
{
    batch_finish(pass->batch);
    const struct range range = {pass->reader, offset, size};
    const bool shows_name = pass->run->selection.options->names != 'h';
    return run_is_over(pass->run)
               ? 0
               : run_search_range(pass->run, label, range, shows_name, &pass->stats);
}

/* `is_touched`: some of its data is in a block that may match. */
static void search_member(struct pass *pass, size_t number, bool is_touched)
{
    const struct options *options = pass->run->selection.options;
    const BWZ_Member *member = BWZ_Archive_member(pass->members, number);
    const BWZ_Member *content = original_of(pass->members, number);
    pass->may_match[number] = is_touched;
    if ((content->type != BWZ_member_file && content->typeFlag != 'M') || member->isReplaced ||
        (pass->pack && !pass->pack->files[number].is_present) ||
        !is_wanted_member(options, member->path))
        return;
    const bool is_opaque = content->isSparse || (!pass->pack && may_be_known_by_name(member->path));
    const bool is_needed = pass->may_match[member->original] || is_opaque;
    if (!is_needed && !options->reports_no_match && options->task != TASK_OCCURRENCES)
        return;
    char *label = label_of(pass, member);
    const bool is_large = is_needed && !is_opaque && content->size > LARGEST_IN_MEMORY &&
                          options->task == TASK_GREP && !starts_compressed(pass, number);
    const size_t result = is_large
                              ? search_in_place(pass, content->dataOffset, content->size, label)
                              : search_copy(pass, number, label, is_needed);
    if (BWZ_isError(result))
        fail(pass, label, result);
    free(label);
}

/* Does the members whose data starts before `end`. Those that reach beyond `start` are touched. */
static void search_up_to(struct pass *pass, uint64_t start, uint64_t end)
{
    for (; pass->next < pass->count && !run_is_over(pass->run); pass->next++) {
        const BWZ_Member *member = BWZ_Archive_member(pass->members, pass->next);
        if (member->dataOffset >= end)
            return;
        search_member(pass, pass->next, member->end > start && member->size > 0);
    }
}

/* Where the members that are done end. */
static uint64_t offset_reached(const struct pass *pass)
{
    return pass->next > 0 ? BWZ_Archive_member(pass->members, pass->next - 1)->end : 0;
}

static int take_stretch(void *opaque, const BWZ_Stretch *stretch)
{
    struct pass *pass = opaque;
    const uint64_t start = pass->offset;
    pass->offset += stretch->size;
    if (stretch->bytes)
        search_up_to(pass, start, pass->offset);
    /* A large member has had a pass of its own, which this one need not repeat. */
    return run_is_over(pass->run) || offset_reached(pass) > pass->offset + LARGEST_IN_MEMORY;
}

static void run_pass(struct pass *pass)
{
    pass->count = BWZ_Archive_info(pass->members).memberCount;
    pass->may_match = or_exit(calloc(pass->count + 1, sizeof *pass->may_match));
    BWZ_LineFilter filter = make_line_filter(pass->run->selection.options, &pass->run->literals);
    /* A pack has no compressed files. */
    if (filter.patternCount > 0 && !pass->pack) {
        BWZ_Pattern *patterns = or_exit(reallocarray(
            (void *)filter.patterns, filter.patternCount + MOST_SIGNATURES, sizeof *patterns));
        filter.patternCount += list_signatures(patterns + filter.patternCount);
        filter.patterns = patterns;
    }
    const uint64_t size = BWZ_Reader_size(pass->reader);
    for (bool goes_on = true; goes_on && pass->offset < size && !run_is_over(pass->run);) {
        goes_on = !BWZ_isError(BWZ_Search_linesIn(pass->reader, pass->offset, UINT64_MAX, &filter,
                                                  0, take_stretch, pass, &pass->stats));
        if (offset_reached(pass) > pass->offset)
            pass->offset = offset_reached(pass);
    }
    /* After damage nothing is ruled out. Each member that it costs is then named. */
    search_up_to(pass, pass->offset, UINT64_MAX);
    free((void *)filter.patterns);
    free(pass->may_match);
}

static void print_stats(struct pass *pass, const char *name)
{
    if (pass->run->selection.options->shows_stats) {
        batch_finish(pass->batch);
        print_search_stats(name, &pass->stats);
    }
}

/* What follows the tar's end, and the zeros after that, is searched under the file's own name. */
static void search_trailing_data(struct pass *pass)
{
    uint64_t offset = offset_reached(pass);
    static const char zeros[TAR_SECTOR];
    char sector[TAR_SECTOR];
    while (BWZ_Reader_pread(pass->reader, sector, sizeof sector, offset) == sizeof sector &&
           memcmp(sector, zeros, sizeof sector) == 0)
        offset += sizeof sector;
    const struct options *options = pass->run->selection.options;
    if (options->task != TASK_GREP) {
        complain(pass->name, "warning: ignoring data after the end of the tar archive");
        return;
    }
    const size_t result = is_wanted_file(options, pass->name)
                              ? search_in_place(pass, offset, UINT64_MAX, pass->name)
                              : 0;
    if (BWZ_isError(result))
        fail(pass, pass->name, result);
}

/* Returns false if it is none. */
static bool search_open_archive(struct run *run, struct batch *batch, const char *name, int fd)
{
    const struct options *options = run->selection.options;
    const struct decode_settings settings = {.threads = options->threads,
                                             .memory_limit = options->memory_limit,
                                             .dictionary = &options->dictionary};
    struct archive archive;
    const bool is_open = archive_open_any(&archive, name, fd, &settings,
                                          ARCHIVE_TAKES_ANYTHING |
                                              (options->hides_errors ? ARCHIVE_HIDES_WARNINGS : 0),
                                          (struct member_filter){0});
    const bool is_archive = is_open ? archive.info.memberCount > 0 : !archive.is_no_archive;
    if (is_open && is_archive) {
        struct pass pass = {
            run, batch, archive.members, archive.reader, .name = name, .source = &archive.source};
        run_pass(&pass);
        if (archive.info.hasTrailingData)
            search_trailing_data(&pass);
        print_stats(&pass, name);
    }
    if (is_archive) {
        batch_finish(batch);
        run->selection.has_failed |= !is_open || (!run_is_over(run) && !archive_is_whole(&archive));
    }
    archive_close(&archive);
    return is_archive;
}

static void search_as_file(struct run *run, struct batch *batch, const char *path, int fd,
                           bool shows_name)
{
    const struct options *options = run->selection.options;
    if (path && !is_wanted_file(options, path))
        return;
    batch_finish(batch);
    if (!run_is_over(run))
        run_search_content(run, path ? path : options->label, fd, shows_name);
}

void search_archive(struct run *run, struct batch *batch, const char *path, bool shows_name)
{
    const char *name = path ? path : run->selection.options->label;
    const int given = path ? open(path, O_RDONLY | O_NOCTTY | O_CLOEXEC) : dup(STDIN_FILENO);
    const int fd = given < 0 || is_seekable(given) ? given : spool(given, NULL, 0);
    if (fd < 0)
        selection_fail(&run->selection, name);
    else if (!search_open_archive(run, batch, name, fd) && lseek(fd, 0, SEEK_SET) == 0)
        search_as_file(run, batch, path, fd, shows_name);
    if (fd != given)
        close_keeping_errno(fd);
    close_keeping_errno(given);
}

void search_pack(struct run *run, struct batch *batch, const char *directory,
                 const struct pack *pack)
{
    struct pass pass = {run, batch, pack->members, .pack = pack, .name = directory};
    char *path = join_path(directory, pack_name_of(&pack->label).text);
    const int fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    const BWZ_IO io = BWZ_fdIO(fd);
    const size_t result =
        fd < 0 ? BWZ_ERROR_RESULT(BWZ_error_io) : BWZ_Reader_open(&pass.reader, &io, NULL);
    if (BWZ_isError(result)) {
        fail(&pass, path, result);
    } else {
        run_pass(&pass);
        print_stats(&pass, path);
    }
    BWZ_Reader_close(pass.reader);
    close_keeping_errno(fd);
    free(path);
}
