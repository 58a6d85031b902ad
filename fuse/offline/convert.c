/* --pack and --unpack. */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "common/numbers.h"
#include "common/progress.h"
#include "offline/commands.h"
#include "store/backing.h"
#include "store/leftovers.h"
#include "store/replace.h"

#define IO_ERROR BWZ_ERROR_RESULT(BWZ_error_io)

static volatile sig_atomic_t stop_signal;

static void request_stop(int number)
{
    stop_signal = number;
}

struct conversion {
    const struct options *options;
    BWZ_FileOptions file_options;
    struct inventory inventory;
    int work;
    struct progress progress;
    uint64_t passed; /* bytes of the files before this one */
    uint64_t file_count, size_before, size_after;
    char chunk[CHUNK_SIZE];
};

/* Each side is a store file, or else plain. */
struct copy {
    int from, to;
    BWZ_Reader *reader;
    BWZ_File *file;
    uint64_t size, stored_size;
};

/* Moves `*offset` over a hole, and gives the end of the data there. */
static uint64_t find_data(const struct copy *copy, uint64_t *offset)
{
    if (copy->reader) {
        const BWZ_Extent extent = BWZ_Reader_extent(copy->reader, *offset);
        if (extent.kind == BWZ_extent_hole)
            *offset = extent.end;
        return extent.end;
    }
    const off_t data = lseek(copy->from, (off_t)*offset, SEEK_DATA);
    if (data >= 0 || errno == ENXIO)
        *offset = data >= 0 ? (uint64_t)data : copy->size;
    const off_t hole = lseek(copy->from, (off_t)*offset, SEEK_HOLE);
    return hole > (off_t)*offset ? MIN((uint64_t)hole, copy->size) : copy->size;
}

/* Returns how much it copied, or a library error. */
static size_t copy_chunk(const struct copy *copy, char *chunk, size_t size, uint64_t offset)
{
    if (copy->reader) {
        size = BWZ_Reader_pread(copy->reader, chunk, size, offset);
    } else {
        errno = ESTALE;
        const ssize_t got = pread(copy->from, chunk, size, (off_t)offset);
        size = got > 0 ? (size_t)got : IO_ERROR;
    }
    if (BWZ_isError(size))
        return size;
    if (copy->file)
        return BWZ_File_pwrite(copy->file, chunk, size, offset);
    const ssize_t put = pwrite(copy->to, chunk, size, (off_t)offset);
    return put > 0 ? (size_t)put : IO_ERROR;
}

static size_t copy_content(struct conversion *conversion, const struct copy *copy)
{
    for (uint64_t offset = 0; offset < copy->size;) {
        for (const uint64_t end = find_data(copy, &offset); offset < end;) {
            errno = EINTR;
            const size_t copied = stop_signal ? IO_ERROR
                                              : copy_chunk(copy, conversion->chunk,
                                                           MIN(end - offset, CHUNK_SIZE), offset);
            if (BWZ_isError(copied))
                return copied;
            offset += copied;
            const double share = (double)offset / (double)copy->size;
            progress_update(&conversion->progress,
                            conversion->passed + (uint64_t)(share * (double)copy->stored_size));
        }
    }
    if (copy->file)
        return BWZ_File_truncate(copy->file, copy->size);
    return ftruncate(copy->to, (off_t)copy->size) == 0 ? 0 : IO_ERROR;
}

/* These return NULL, or why they failed. */
static const char *write_replacement(struct conversion *conversion, struct copy *copy,
                                     const struct stat *status)
{
    const bool packs = conversion->options->command == COMMAND_PACK;
    const BWZ_IO io = BWZ_fdIO(copy->to);
    size_t result = packs ? BWZ_File_open(&copy->file, &io, &conversion->file_options) : 0;
    if (result == 0)
        result = copy_content(conversion, copy);
    const char *cause = result == 0 ? NULL : describe_result(result);
    result = BWZ_File_close(copy->file);
    if (cause || result != 0)
        return cause ? cause : describe_result(result);

    enum backing_kind kind = BACKING_PLAIN;
    if (!packs && copy->size > 0 && (!classify_backing(copy->to, &kind) || kind == BACKING_STORE))
        return "its content is itself a store's file, and would be taken for one; left packed";
    struct stat now;
    if (!copy_metadata(copy->from, status, copy->to) || fsync(copy->to) != 0 ||
        fstat(copy->from, &now) != 0)
        return strerror(errno);
    return is_unmodified(status, &now) ? NULL : "changed while it was read; left as it is";
}

static const char *replace_file(struct conversion *conversion, struct copy *copy,
                                struct group group, const struct stat *status)
{
    if (status->st_nlink != group.count)
        return "has hard links outside the store; left as it is";
    copy->to = start_replacement(conversion->work);
    if (copy->to < 0)
        return strerror(errno);
    const char *cause =
        copy_flags(copy->from, copy->to)
            ? write_replacement(conversion, copy, status)
            : "has flags that a new file cannot be given (see lsattr); left as it is";
    const off_t new_size = lseek(copy->to, 0, SEEK_END);
    if (close(copy->to) != 0 && !cause)
        return strerror(errno);
    if (cause || !install_replacement(conversion->inventory.store, conversion->work, group))
        return cause ? cause : strerror(errno);
    conversion->file_count++;
    conversion->size_before += copy->stored_size;
    conversion->size_after += (uint64_t)new_size;
    return NULL;
}

static const char *convert_file(struct conversion *conversion, int fd, struct group group,
                                const struct stat *status)
{
    const struct options *options = conversion->options;
    enum backing_kind kind;
    if (!classify_backing(fd, &kind))
        return strerror(errno);
    struct copy copy = {.from = fd, .stored_size = (uint64_t)status->st_size};
    copy.size = copy.stored_size;
    BWZ_Info info = {0};
    bool is_wanted = options->command == COMMAND_PACK && copy.size > 0;
    if (kind == BACKING_STORE && copy.size > 0) {
        const BWZ_IO io = BWZ_fdIO(fd);
        const size_t result =
            BWZ_Reader_open(&copy.reader, &io,
                            &(BWZ_ReaderOptions){conversion->file_options.cache,
                                                 conversion->file_options.blockSizeMax});
        if (BWZ_isError(result))
            return describe_result(result);
        info = BWZ_Reader_info(copy.reader);
        copy.size = info.contentSize;
        is_wanted = options->command == COMMAND_UNPACK || options->level || options->block_size ||
                    info.updateCount > 0 || info.ignoredSize > 0 || info.isDamaged;
    }
    /* A new file would look whole. */
    const char *cause = info.isUnfinished ? "is cut short; left as it is"
                        : is_wanted       ? replace_file(conversion, &copy, group, status)
                                          : NULL;
    if (!cause && info.ignoredSize > 0) {
        progress_clear(&conversion->progress);
        complain_about(&conversion->inventory, group.names->path,
                       "dropped an update that was never completed");
    }
    BWZ_Reader_close(copy.reader);
    return cause;
}

static bool convert_all(struct conversion *conversion)
{
    const struct inventory *inventory = &conversion->inventory;
    bool done = true;
    for (struct group group = {0}; !stop_signal && next_group(inventory, &group);) {
        struct stat status;
        const int fd = open_group(inventory, group, &status);
        const char *cause = fd < 0 ? strerror(errno) : convert_file(conversion, fd, group, &status);
        if (fd >= 0)
            close(fd);
        conversion->passed += group.names->size;
        if (!cause || stop_signal)
            continue;
        progress_clear(&conversion->progress);
        done = complain_about(inventory, group.names->path, cause);
        if (has_unfinished_links(conversion->work))
            break;
    }
    progress_clear(&conversion->progress);
    return done;
}

bool convert_store(const struct options *options, int store)
{
    if (!take_store(store, options->store))
        return false;
    /* A conversion reserves nothing, and clears up by its own notes. */
    leave_store(store);
    static struct conversion conversion;
    conversion.options = options;
    bool done = take_inventory(&conversion.inventory, store, options->store);
    static const int stopping[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < sizeof stopping / sizeof stopping[0]; i++)
        if (signal(stopping[i], request_stop) == SIG_IGN)
            signal(stopping[i], SIG_IGN);

    conversion.work = create_work_directory(store);
    if (conversion.work < 0)
        return complain_errno(options->store, "cannot create " WORK_DIRECTORY);
    conversion.file_options = make_file_options(options);
    conversion.progress = progress_start(!options->quiet, conversion.inventory.total_size);
    done &= convert_all(&conversion);
    BWZ_freeCache(conversion.file_options.cache);
    free_inventory(&conversion.inventory);
    if (!has_unfinished_links(conversion.work) && !remove_work_directory(store, conversion.work))
        done = complain_errno(options->store, "cannot remove " WORK_DIRECTORY);
    if (stop_signal) {
        signal(stop_signal, SIG_DFL);
        raise(stop_signal);
    }
    if (!options->quiet)
        complain(options->store, "%s %" PRIu64 " files: %s -> %s",
                 options->command == COMMAND_PACK ? "packed" : "unpacked", conversion.file_count,
                 format_size(conversion.size_before).text, format_size(conversion.size_after).text);
    return done;
}
