#include "offline/rewrite.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "store/backing.h"
#include "store/coding.h"
#include "store/replace.h"

#define IO_ERROR BWZ_ERROR_RESULT(BWZ_error_io)

/* Each side is a store file, or else plain. */
struct copy {
    int from, to;
    BWZ_Reader *reader;
    BWZ_File *file;
    uint64_t size, stored_size;
    struct progress *progress;
    uint64_t passed;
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

static size_t copy_content(const struct rewriting *rewriting, const struct copy *copy, char *chunk)
{
    for (uint64_t offset = 0; offset < copy->size;) {
        for (const uint64_t end = find_data(copy, &offset); offset < end;) {
            errno = EINTR;
            const size_t copied =
                *rewriting->stops ? IO_ERROR
                                  : copy_chunk(copy, chunk, MIN(end - offset, CHUNK_SIZE), offset);
            if (BWZ_isError(copied))
                return copied;
            offset += copied;
            const double share = (double)offset / (double)copy->size;
            if (copy->progress)
                progress_update(copy->progress,
                                copy->passed + (uint64_t)(share * (double)copy->stored_size));
        }
    }
    if (copy->file)
        return BWZ_File_truncate(copy->file, copy->size);
    return ftruncate(copy->to, (off_t)copy->size) == 0 ? 0 : IO_ERROR;
}

static const char *write_content(const struct rewriting *rewriting, struct copy *copy)
{
    const bool packs = rewriting->options->command == COMMAND_PACK;
    const BWZ_IO io = BWZ_fdIO(copy->to);
    size_t result = packs ? open_store_file(&copy->file, &io, &rewriting->file_options) : 0;
    char *chunk = malloc((size_t)MIN(copy->size + 1, CHUNK_SIZE));
    if (result == 0)
        result = chunk ? copy_content(rewriting, copy, chunk)
                       : BWZ_ERROR_RESULT(BWZ_error_memory_allocation);
    const char *cause = result == 0 ? NULL : describe_result(result);
    free(chunk);
    result = BWZ_File_close(copy->file);
    if (cause || result != 0)
        return cause ? cause : describe_result(result);

    enum backing_kind kind = BACKING_PLAIN;
    if (!packs && copy->size > 0 && (!classify_backing(copy->to, &kind) || kind == BACKING_STORE))
        return "its content is itself a store's file, and would be taken for one; left packed";
    return NULL;
}

static const char *write_replacement(const struct rewriting *rewriting, struct rewrite *rewrite,
                                     struct copy *copy)
{
    if (rewrite->status.st_nlink != rewrite->group.count)
        return "has hard links outside the store; left as it is";
    copy->to = rewrite->new = start_replacement(rewriting->work, rewrite->slot);
    if (copy->to < 0)
        return strerror(errno);
    if (!copy_flags(copy->from, copy->to))
        return "has flags that a new file cannot be given (see lsattr); left as it is";
    const char *cause = write_content(rewriting, copy);
    if (cause || !copy_metadata(copy->from, &rewrite->status, copy->to))
        return cause ? cause : strerror(errno);
    rewrite->new_size = (uint64_t)lseek(copy->to, 0, SEEK_END);
    return NULL;
}

const char *rewrite_file(const struct rewriting *rewriting, struct rewrite *rewrite)
{
    const struct options *options = rewriting->options;
    rewrite->new = -1;
    rewrite->old = open_group(&rewriting->inventory, rewrite->group, &rewrite->status);
    enum backing_kind kind;
    if (rewrite->old < 0 || !classify_backing(rewrite->old, &kind))
        return strerror(errno);
    if (kind != BACKING_STORE &&
        parse_pack_name(last_component(rewrite->group.names->path), &(struct pack_label){0}))
        return NULL;
    struct copy copy = {.from = rewrite->old,
                        .stored_size = (uint64_t)rewrite->status.st_size,
                        .progress = rewrite->progress,
                        .passed = rewrite->passed};
    copy.size = copy.stored_size;
    BWZ_Info info = {0};
    bool is_wanted = options->command == COMMAND_PACK && copy.size > 0;
    if (kind == BACKING_STORE && copy.size > 0) {
        const BWZ_IO io = BWZ_fdIO(copy.from);
        const size_t result =
            BWZ_Reader_open(&copy.reader, &io,
                            &(BWZ_ReaderOptions){rewriting->file_options.cache,
                                                 rewriting->file_options.blockSizeMax});
        if (BWZ_isError(result))
            return describe_result(result);
        info = BWZ_Reader_info(copy.reader);
        copy.size = info.contentSize;
        is_wanted = options->command == COMMAND_UNPACK || options->level || options->block_size ||
                    options->states_model || options->compat == BWZ_COMPAT_1_0 ||
                    info.updateCount > 0 || info.ignoredSize > 0 || info.isDamaged;
    }
    rewrite->drops_update = info.ignoredSize > 0;
    /* A new file would look whole. */
    const char *cause = info.isUnfinished ? "is cut short; left as it is"
                        : is_wanted       ? write_replacement(rewriting, rewrite, &copy)
                                          : NULL;
    BWZ_Reader_close(copy.reader);
    return cause;
}

const char *finish_rewrite(struct rewrite *rewrite)
{
    const int closed = close(rewrite->new);
    rewrite->new = -1;
    struct stat now;
    if (closed != 0 || fstat(rewrite->old, &now) != 0)
        return strerror(errno);
    const struct stat *before = &rewrite->status;
    return is_unmodified(before, &now) && now.st_nlink == before->st_nlink &&
                   now.st_mode == before->st_mode && now.st_uid == before->st_uid &&
                   now.st_gid == before->st_gid
               ? NULL
               : "changed while it was read; left as it is";
}

void close_rewrite(struct rewrite *rewrite)
{
    if (rewrite->new >= 0)
        close(rewrite->new);
    if (rewrite->old >= 0)
        close(rewrite->old);
    rewrite->old = rewrite->new = -1;
}
