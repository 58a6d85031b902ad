/* --check and --stats. */
#include <bwz/recover.h>
#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/messages.h"
#include "common/numbers.h"
#include "common/progress.h"
#include "common/tree.h"
#include "offline/commands.h"
#include "store/backing.h"
#include "store/inventory.h"
#include "store/locks.h"
#include "store/marks.h"
#include "store/stale_files.h"

struct inspection {
    const struct options *options;
    BWZ_ReaderOptions reader_options;
    struct inventory inventory;
    struct progress progress;
    struct group group;
    uint64_t files, plain_files, packed_files, packs, updated_files, bad_files;
    uint64_t content_size, stored_size, disk_size;
    struct waiting_files waiting;
};

/* Findings are the command's output. A file with several names is reported under each. */
PRINTF_LIKE(2) static void report(struct inspection *inspection, const char *format, ...)
{
    progress_clear(&inspection->progress);
    for (size_t i = 0; i < inspection->group.count; i++) {
        char *path = join_path(inspection->options->store, inspection->group.names[i].path);
        put_printable(path, stdout);
        free(path);
        fputs(": ", stdout);
        va_list arguments;
        va_start(arguments, format);
        vprintf(format, arguments);
        va_end(arguments);
        putchar('\n');
    }
}

/* Reading one byte of an extent verifies its whole block. */
static bool check_content(struct inspection *inspection, BWZ_Reader *reader)
{
    const BWZ_Info info = BWZ_Reader_info(reader);
    bool is_whole = true;
    const char *cause = NULL;
    uint64_t bad_start = 0;
    for (uint64_t offset = 0;; offset = BWZ_Reader_extent(reader, offset).end) {
        char byte;
        const size_t result = BWZ_Reader_pread(reader, &byte, 1, offset);
        if (BWZ_isError(result) && !cause) {
            cause = describe_result(result);
            bad_start = offset;
        } else if (!BWZ_isError(result) && cause) {
            report(inspection, "damaged: bytes %" PRIu64 "-%" PRIu64 " are lost (%s)", bad_start,
                   offset - 1, cause);
            cause = NULL;
            is_whole = false;
        }
        if (offset >= info.contentSize)
            break;
        const double share = (double)offset / (double)info.contentSize;
        progress_update(&inspection->progress,
                        inspection->stored_size + (uint64_t)(share * (double)info.compressedSize));
    }
    if (is_whole && info.isDamaged)
        report(inspection, "damaged header or index; the content is whole, and --pack mends it");
    /* What a crash leaves is worth a word, but is no damage. It seldom leaves part of a block,
     * and any other cut nearly always does. */
    const bool is_cut = info.isUnfinished && info.ignoredSize > 0;
    if (is_cut)
        report(inspection, "damaged: truncated; all from byte %" PRIu64 " on is lost",
               info.contentSize);
    else if (info.isUnfinished)
        report(inspection, "note: unfinished; it was cut short after %" PRIu64 " bytes",
               info.contentSize);
    else if (info.ignoredSize > 0)
        report(inspection, "note: an unfinished update of %" PRIu64 " bytes is ignored",
               info.ignoredSize);
    return is_whole && !info.isDamaged && !is_cut;
}

static bool inspect_store_file(struct inspection *inspection, int fd)
{
    const BWZ_IO io = BWZ_fdIO(fd);
    BWZ_Reader *reader;
    const size_t result = BWZ_Reader_open(&reader, &io, &inspection->reader_options);
    if (BWZ_isError(result)) {
        report(inspection, "damaged: cannot be opened (%s)", describe_result(result));
        return false;
    }
    inspection->content_size += BWZ_Reader_size(reader);
    inspection->updated_files += BWZ_Reader_info(reader).updateCount > 0;
    const bool is_good =
        inspection->options->command != COMMAND_CHECK || check_content(inspection, reader);
    BWZ_Reader_close(reader);
    return is_good;
}

/* Under the member's name, and not the pack's. */
static void report_member(struct inspection *inspection, const struct packed_file *file,
                          const char *finding, const char *detail)
{
    const struct group pack = inspection->group;
    const char *path = pack.names->path;
    char *directory = or_exit(strndup(path, (size_t)(last_component(path) - path)));
    const struct listed_file named = {.path = join_path(directory, file->member->name)};
    inspection->group = (struct group){&named, 1};
    report(inspection, "%s, in the pack %s (%s)", finding, last_component(path), detail);
    inspection->group = pack;
    inspection->bad_files++;
    free(named.path);
    free(directory);
}

static void check_packed(struct inspection *inspection, BWZ_Reader *reader,
                         const struct packed_file *file)
{
    char *content = or_exit(malloc(PACKED_SIZE_MAX));
    const size_t result =
        BWZ_Archive_pread(file->pack->members, reader, file->number, content, PACKED_SIZE_MAX, 0);
    if (BWZ_isError(result))
        report_member(inspection, file, "damaged: it is lost", describe_result(result));
    free(content);
}

/* Returns 0 or a library error. */
static size_t count_packed(struct inspection *inspection, int fd, struct pack *pack)
{
    const char *name;
    const int directory =
        open_holder(inspection->inventory.store, inspection->group.names->path, &name);
    const bool has_found = directory >= 0 && find_present_files(&pack, 1, directory);
    if (has_found && inspection->options->command == COMMAND_CHECK)
        find_stale_files(directory, pack);
    close_keeping_errno(directory);
    const BWZ_IO io = BWZ_fdIO(fd);
    BWZ_Reader *reader = NULL;
    const size_t result = has_found ? BWZ_Reader_open(&reader, &io, &inspection->reader_options)
                                    : BWZ_ERROR_RESULT(BWZ_error_io);
    for (size_t i = 0; reader && i < pack->count; i++) {
        const struct packed_file *file = &pack->files[i];
        if (file->may_be_newest)
            report_member(inspection, file, "may be out of date: there is another version",
                          STALE_FILE_ADVICE);
        if (!file->is_present)
            continue;
        inspection->files++;
        inspection->packed_files++;
        inspection->content_size += file->member->size;
        if (inspection->options->command == COMMAND_CHECK)
            check_packed(inspection, reader, file);
    }
    BWZ_Reader_close(reader);
    return result;
}

static bool inspect_pack(struct inspection *inspection, int fd, const struct pack_label *label)
{
    struct pack pack;
    size_t result = load_pack(&pack, fd, label);
    if (!BWZ_isError(result))
        result = count_packed(inspection, fd, &pack);
    const bool has_wrong_index =
        !BWZ_isError(result) && BWZ_Archive_info(pack.members).isIndexDamaged;
    if (BWZ_isError(result))
        report(inspection, "damaged: a pack that cannot be opened (%s); see bwz --recover",
               describe_result(result));
    else if (has_wrong_index)
        report(inspection,
               "damaged member index; the files are whole, and --pack --solid mends it");
    free_pack(&pack);
    inspection->packs++;
    return !BWZ_isError(result) && !has_wrong_index;
}

static bool inspect_file(struct inspection *inspection)
{
    struct stat status;
    enum backing_kind kind;
    const int fd = open_group(&inspection->inventory, inspection->group, &status);
    bool is_good = fd >= 0 && classify_backing(fd, &kind);
    const char *name = last_component(inspection->group.names->path);
    struct pack_label label;
    const bool is_pack = parse_pack_name(name, &label);
    inspection->files += !is_pack && !is_draft_name(name);
    if (!is_good && errno == ENOENT && inspection->options->is_of_mount) {
        is_good = true; /* it has been deleted since the listing */
    } else if (!is_good) {
        report(inspection, "%s", strerror(errno));
    } else if (is_pack) {
        is_good = inspect_pack(inspection, fd, &label);
    } else if (is_draft_name(name)) {
        /* A copy that a crash has left, and that the next writer removes. */
    } else if (kind != BACKING_STORE) {
        inspection->plain_files++;
        const BWZ_IO io = BWZ_fdIO(fd);
        if (inspection->options->command == COMMAND_CHECK && BWZ_isStoreRemnant(&io)) {
            report(inspection,
                   "damaged: its header is gone, so it passes for a plain file; see bwz --recover");
            is_good = false;
        }
        const uint64_t size = plain_content_size(fd, (uint64_t)status.st_size);
        if (inspection->options->command == COMMAND_CHECK && size < (uint64_t)status.st_size)
            report(inspection,
                   "note: a conversion was cut, and its content ends after %" PRIu64
                   " bytes; a writable mount or --pack cuts off the rest",
                   size);
        inspection->content_size += size;
        inspection->waiting.count++;
        inspection->waiting.size += size;
    } else if (status.st_size > 0) {
        is_good = inspect_store_file(inspection, fd);
    }
    if (fd >= 0) {
        inspection->disk_size += (uint64_t)status.st_blocks * 512;
        close(fd);
    }
    inspection->stored_size += inspection->group.names->size;
    return is_good;
}

static void print_size(const char *label, uint64_t size)
{
    printf("%-14s %15" PRIu64 "  (%s)\n", label, size, format_size(size).text);
}

static void print_stats(const struct inspection *inspection)
{
    printf("%-14s %15" PRIu64 "\n", "files:", inspection->files);
    printf("%-14s %15" PRIu64 "\n", "plain files:", inspection->plain_files);
    printf("%-14s %15" PRIu64 "\n", "updated files:", inspection->updated_files);
    if (inspection->packs > 0) {
        printf("%-14s %15" PRIu64 "\n", "packed files:", inspection->packed_files);
        printf("%-14s %15" PRIu64 "\n", "packs:", inspection->packs);
    }
    if (inspection->options->is_of_mount) {
        printf("%-14s %15" PRIu64 "\n", "waiting files:", inspection->waiting.count);
        print_size("waiting bytes:", inspection->waiting.size);
    }
    print_size("content bytes:", inspection->content_size);
    print_size("stored bytes:", inspection->stored_size);
    print_size("disk bytes:", inspection->disk_size);
    if (inspection->content_size > 0)
        printf("%-14s %15.3f\n",
               "ratio:", (double)inspection->stored_size / (double)inspection->content_size);
}

bool inspect_store(const struct options *options, int store)
{
    const bool checks = options->command == COMMAND_CHECK;
    /* A file that is being compacted would look damaged. */
    if (checks && !lock_store(store, options->store))
        return false;
    const BWZ_FileOptions file_options = make_file_options(options);
    struct inspection inspection = {
        .options = options, .reader_options = {file_options.cache, file_options.blockSizeMax}};
    const bool is_listed = take_inventory(&inspection.inventory, store, options->store);
    inspection.progress = progress_start(!options->quiet, inspection.inventory.total_size);
    while (next_group(&inspection.inventory, &inspection.group)) {
        const bool is_good = inspect_file(&inspection);
        inspection.bad_files += !is_good;
        progress_update(&inspection.progress, inspection.stored_size);
    }
    progress_clear(&inspection.progress);
    if (!checks)
        print_stats(&inspection);
    else if (!options->quiet)
        printf("%" PRIu64 " files, %" PRIu64 " of them plain and without checks; %" PRIu64 " bad\n",
               inspection.files, inspection.plain_files, inspection.bad_files);
    free_inventory(&inspection.inventory);
    BWZ_freeCache(file_options.cache);
    return is_listed && inspection.bad_files == 0;
}

bool count_waiting_files(const struct options *options, int store, struct waiting_files *waiting)
{
    struct inventory inventory;
    const bool is_listed = take_inventory(&inventory, store, options->store);
    *waiting = (struct waiting_files){0};
    for (struct group group = {0}; next_group(&inventory, &group);) {
        const char *name = last_component(group.names->path);
        struct stat status;
        enum backing_kind kind;
        const int fd = open_group(&inventory, group, &status);
        if (fd >= 0 && classify_backing(fd, &kind) && kind != BACKING_STORE &&
            !is_draft_name(name) && !parse_pack_name(name, &(struct pack_label){0})) {
            waiting->count++;
            waiting->size += plain_content_size(fd, (uint64_t)status.st_size);
        }
        close_keeping_errno(fd);
    }
    free_inventory(&inventory);
    return is_listed;
}
