#include "batch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <linux/magic.h>

#include "cleanup.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "common/resources.h"
#include "common/threads.h"
#include "common/tree.h"
#include "destination.h"
#include "names.h"
#include "operand.h"
#include "output.h"
#include "protection.h"

enum {
    MOST_FILES = 900,
    /* A larger file keeps the threads busy by itself. */
    LARGEST_FILE = 2 << 20,
    /* The disk has to hold a batch's sources and its outputs at once. */
    MOST_BYTES = 16 << 20,
    /* syncfs also waits for what other programs have written, which a few files are not worth. */
    FEWEST_FOR_SYNCFS = 16,
    DESCRIPTORS_PER_THREAD = 4,
    DESCRIPTORS_PER_DECODER = 5,
    SPARE_DESCRIPTORS = 16,
};

struct member {
    char *path, *output_path;
    const char *output_name; /* the last part of that */
    struct stat status;
    struct pending pending;
    struct contents messages; /* held back until it is known whether it gets another try */
    FILE *message_stream;
    bool is_done;
    bool is_synced;
};

struct batch {
    const struct options *options;
    struct options for_members;
    struct listing *listing;
    struct claims claims;
    struct protection protection;
    bool has_failed;
    unsigned threads;
    size_t count, limit;
    uint64_t bytes;
    struct progress
        progress; /* of the small files, when recompressing: the others show their own */
    uint64_t bytes_done;
    atomic_size_t next;
    struct member members[MOST_FILES];
};

static unsigned choose_threads(const struct options *options)
{
    /* -v keeps its lines in order. Under -M, one file may need all that is allowed. */
    if (options->verbosity > 0 || options->memory_limit != 0)
        return 1;
    const uint64_t block_size =
        options->recompresses
            ? (options->block_size ? options->block_size : BWZ_levelBlockSize(options->level))
        : options->mode == MODE_COMPRESS ? LARGEST_FILE
                                         : BWZ_levelBlockSize(BWZ_maxCLevel());
    const unsigned threads = options->threads
                                 ? options->threads
                                 : threads_within(usable_cores(), usable_memory(), block_size);
    return MIN(threads, MOST_WRITING_THREADS);
}

struct batch *batch_start(const struct options *options, struct listing *listing)
{
    struct batch *batch = or_exit(calloc(1, sizeof *batch));
    batch->options = options;
    batch->listing = listing;
    batch->protection = protect_sources(options);
    if (!writes_file(options) || options->output || options->recovers ||
        (options->operands.count == 1 && !options->recursive))
        return batch;
    batch->for_members = *options;
    batch->for_members.threads = 1;
    batch->for_members.progress = false;
    batch->progress =
        progress_start(options->recompresses && options->progress && options->verbosity >= 0, 0);
    batch->threads = choose_threads(options);
    const size_t spare =
        SPARE_DESCRIPTORS +
        (DESCRIPTORS_PER_THREAD + (options->recompresses ? DESCRIPTORS_PER_DECODER : 0U)) *
            (size_t)batch->threads;
    batch->limit = MAX(count_free_descriptors(MOST_FILES + spare), spare) - spare;
    return batch;
}

static void *convert_members(void *argument)
{
    struct batch *batch = argument;
    BWZ_CCtx *cctx = or_exit(BWZ_createCCtx());
    BWZ_DCtx *dctx = or_exit(BWZ_createDCtx());
    for (size_t i; !is_interrupted() && (i = batch->next++) < batch->count;) {
        struct member *member = &batch->members[i];
        member->pending.cctx = cctx;
        member->pending.dctx = dctx;
        divert_messages(member->message_stream);
        member->is_done =
            process_operand(&batch->for_members, member->path, NULL, &member->pending);
    }
    divert_messages(NULL);
    BWZ_freeCCtx(cctx);
    BWZ_freeDCtx(dctx);
    return NULL;
}

static bool awaits_removal(const struct member *member)
{
    return member->is_done && member->pending.output_fd >= 0;
}

/* A server, or a FUSE daemon, may hear nothing of syncfs. */
static bool obeys_syncfs(int fd)
{
    struct statfs filesystem;
    if (fstatfs(fd, &filesystem) != 0)
        return false;
    const uint32_t type = (uint32_t)filesystem.f_type;
    return type == EXT4_SUPER_MAGIC || type == XFS_SUPER_MAGIC || type == BTRFS_SUPER_MAGIC ||
           type == F2FS_SUPER_MAGIC || type == TMPFS_MAGIC;
}

/* What this leaves unsynced is synced file by file, which also tells whose the fault is. */
static void sync_at_once(struct batch *batch)
{
    bool has_synced = false;
    dev_t synced_device = 0;
    for (size_t i = 0; i < batch->count && batch->count >= FEWEST_FOR_SYNCFS; i++) {
        struct member *member = &batch->members[i];
        const int fd = member->pending.output_fd;
        struct stat status;
        if (!awaits_removal(member) || fstat(fd, &status) != 0)
            continue;
        if ((!has_synced || status.st_dev != synced_device) &&
            (!obeys_syncfs(fd) || syncfs(fd) != 0))
            return;
        synced_device = status.st_dev;
        has_synced = member->is_synced = true;
        /* Before Linux 5.8, only the file itself tells that its writing has failed. */
        if (sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE) != 0) {
            member->is_done = false;
            unlink(member->output_path);
        }
    }
}

static bool sync_alone(const struct member *member)
{
    if (sync_descriptor(member->pending.output_fd))
        return sync_directory_of(member->output_path, member->output_path);
    complain_errno(member->output_path, "write error");
    unlink(member->output_path);
    return false;
}

static void *remove_sources(void *argument)
{
    struct batch *batch = argument;
    for (size_t i; (i = batch->next++) < batch->count;) {
        struct member *member = &batch->members[i];
        divert_messages(member->message_stream);
        if (awaits_removal(member))
            member->is_done = (member->is_synced || sync_alone(member)) &&
                              remove_source(member->path, &member->pending.source);
        if (member->pending.output_fd >= 0)
            close(member->pending.output_fd);
    }
    divert_messages(NULL);
    return NULL;
}

static void on_all_members(struct batch *batch, void *(*work)(void *))
{
    batch->next = 0;
    run_on_threads((unsigned)MIN(batch->threads, batch->count), work, batch);
}

static bool is_absent(const char *path)
{
    return lstat(path, &(struct stat){0}) != 0 && errno == ENOENT;
}

/* `output_path` is NULL if there is to be no file of a derived name. */
static void process_alone(struct batch *batch, const char *path, const struct stat *status,
                          const char *output_path)
{
    progress_clear(&batch->progress);
    const bool done =
        (!output_path || may_replace(&batch->protection, output_path, path, status)) &&
        process_operand(batch->options, path, batch->listing, NULL);
    if (done && output_path)
        protect_output(&batch->protection, output_path, status);
    batch->has_failed |= !done;
}

/* Returns whether it is to be tried again. */
static bool conclude(struct batch *batch, struct member *member)
{
    const bool tries_again = !member->is_done && is_absent(member->output_path);
    fclose(member->message_stream);
    if (!tries_again) {
        fwrite(member->messages.bytes, 1, member->messages.size, stderr);
        protect_output(&batch->protection, member->output_path, &member->status);
        batch->has_failed |= !member->is_done;
    }
    free(member->messages.bytes);
    return tries_again;
}

static void process_members(struct batch *batch)
{
    if (batch->count == 0)
        return;
    postpone_signals();
    on_all_members(batch, convert_members);
    sync_at_once(batch);
    on_all_members(batch, remove_sources);
    progress_clear(&batch->progress);
    act_on_signals();
    for (struct member *member = batch->members; member < batch->members + batch->count; member++) {
        if (conclude(batch, member))
            process_alone(batch, member->path, &member->status, member->output_path);
        free(member->path);
        free(member->output_path);
    }
    progress_update(&batch->progress, batch->bytes_done += batch->bytes);
    batch->count = batch->bytes = 0;
}

static bool is_in_batch(const struct batch *batch, const char *output_path)
{
    const char *name = basename(output_path);
    for (const struct member *member = batch->members; member < batch->members + batch->count;
         member++)
        if (strcmp(member->output_name, name) == 0 &&
            is_in_same_directory(member->output_path, output_path))
            return true;
    return false;
}

/* Whether the file is small, and its result cannot depend on those before it. */
static bool can_wait(const struct batch *batch, const char *path, const char *output_path)
{
    const struct options *options = batch->options;
    struct stat status;
    return batch->limit > 0 && lstat(path, &status) == 0 && S_ISREG(status.st_mode) &&
           status.st_nlink == 1 && status.st_size <= LARGEST_FILE &&
           has_compressed_suffix(path, options->suffix) == (options->mode == MODE_DECOMPRESS) &&
           is_absent(output_path) &&
           ((!batch->protection.is_needed && !options->recompresses) ||
            !is_in_batch(batch, output_path));
}

static void add_member(struct batch *batch, const char *path, const struct stat *status,
                       const char *output_path)
{
    struct member *member = &batch->members[batch->count++];
    *member = (struct member){.path = or_exit(strdup(path)),
                              .output_path = or_exit(strdup(output_path)),
                              .status = *status,
                              .pending.output_fd = -1};
    member->output_name = basename(member->output_path);
    member->message_stream =
        or_exit(open_memstream(&member->messages.bytes, &member->messages.size));
    batch->bytes += (uint64_t)status->st_size;
    if (batch->count == batch->limit || batch->bytes >= MOST_BYTES)
        process_members(batch);
}

/* NULL if no file of a derived name can come of it. What is wrong is told when it is opened. */
static char *find_output_path(const struct options *options, const char *path, struct stat *status)
{
    if (!writes_file(options) || options->output || strcmp(path, "-") == 0 ||
        stat(path, status) != 0 ||
        (options->mode == MODE_DECOMPRESS && !has_compressed_suffix(path, options->suffix)))
        return NULL;
    return derived_name(options, path);
}

void batch_add(struct batch *batch, const char *path)
{
    const struct options *options = batch->options;
    struct stat status;
    char *output_path = find_output_path(options, path, &status);
    /* It may be the output of a file that waits. */
    if (!output_path && batch->count > 0) {
        process_members(batch);
        output_path = find_output_path(options, path, &status);
    }
    /* With an output directory the sources are kept, and that holds against -f too. */
    if (output_path && !options->output_directory)
        release_source(&batch->protection, &status);
    if (output_path && !claim_destination(&batch->claims, options, path, output_path)) {
        batch->has_failed = true;
    } else if (output_path && can_wait(batch, path, output_path)) {
        add_member(batch, path, &status, output_path);
    } else {
        process_members(batch);
        process_alone(batch, path, &status, output_path);
    }
    free(output_path);
}

bool batch_finish(struct batch *batch)
{
    process_members(batch);
    progress_clear(&batch->progress);
    const bool done = !batch->has_failed;
    free_claims(&batch->claims);
    free_protection(&batch->protection);
    free(batch);
    return done;
}
