#include "batch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <linux/magic.h>

#include "cleanup.h"
#include "common/messages.h"
#include "common/resources.h"
#include "common/threads.h"
#include "common/tree.h"
#include "destination.h"
#include "names.h"
#include "operand.h"
#include "output.h"

enum {
    MOST_FILES = 900,
    /* A larger file keeps the threads busy by itself. */
    LARGEST_FILE = 2 << 20,
    /* The disk has to hold a batch's sources and its outputs at once. */
    MOST_BYTES = 16 << 20,
    /* syncfs also waits for what other programs have written, which a few files are not worth. */
    FEWEST_FOR_SYNCFS = 16,
    DESCRIPTORS_PER_THREAD = 4,
    SPARE_DESCRIPTORS = 32,
};

struct member {
    char *path, *output_path;
    struct pending pending;
    bool is_done;
    bool is_synced;
};

struct batch {
    const struct options *options;
    struct options for_members;
    struct listing *listing;
    struct claims claims;
    bool has_failed;
    unsigned threads;
    size_t count, limit;
    uint64_t bytes;
    atomic_size_t next;
    struct member members[MOST_FILES];
};

static unsigned choose_threads(const struct options *options)
{
    /* -v keeps its lines in order. Under -M, one file may need all that is allowed. */
    if (options->verbosity > 0 || options->memory_limit != 0)
        return 1;
    const uint64_t block_size =
        options->mode == MODE_COMPRESS ? LARGEST_FILE : BWZ_levelBlockSize(BWZ_maxCLevel());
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
    struct rlimit descriptors;
    if (!writes_file(options) || options->output || options->recovers ||
        (options->operand_count == 1 && !options->recursive) ||
        getrlimit(RLIMIT_NOFILE, &descriptors) != 0)
        return batch;
    batch->for_members = *options;
    batch->for_members.threads = 1;
    batch->for_members.progress = false;
    batch->threads = choose_threads(options);
    const rlim_t spare = SPARE_DESCRIPTORS + DESCRIPTORS_PER_THREAD * (rlim_t)batch->threads;
    batch->limit = MIN(descriptors.rlim_cur - MIN(descriptors.rlim_cur, spare), MOST_FILES);
    return batch;
}

static void *convert_members(void *argument)
{
    struct batch *batch = argument;
    BWZ_CCtx *cctx = or_exit(BWZ_createCCtx());
    BWZ_DCtx *dctx = or_exit(BWZ_createDCtx());
    for (size_t i; (i = batch->next++) < batch->count;) {
        struct member *member = &batch->members[i];
        member->pending = (struct pending){.cctx = cctx, .dctx = dctx, .output_fd = -1};
        member->is_done =
            process_operand(&batch->for_members, member->path, NULL, &member->pending);
    }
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
            member->is_done = complain_errno(member->output_path, "write error");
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
        if (awaits_removal(member))
            member->is_done = (member->is_synced || sync_alone(member)) &&
                              remove_source(member->path, &member->pending.source);
        if (member->pending.output_fd >= 0)
            close(member->pending.output_fd);
    }
    return NULL;
}

static void on_all_members(struct batch *batch, void *(*work)(void *))
{
    batch->next = 0;
    run_on_threads((unsigned)MIN(batch->threads, batch->count), work, batch);
}

static void process_members(struct batch *batch)
{
    if (batch->count == 0)
        return;
    on_all_members(batch, convert_members);
    sync_at_once(batch);
    on_all_members(batch, remove_sources);
    for (size_t i = 0; i < batch->count; i++) {
        batch->has_failed |= !batch->members[i].is_done;
        free(batch->members[i].path);
        free(batch->members[i].output_path);
    }
    batch->count = batch->bytes = 0;
}

/* Whether the file is small, and its result cannot depend on those before it. Sets the output's
 * name if so. */
static bool can_wait(const struct batch *batch, const char *path, struct stat *status,
                     char **output_path)
{
    const struct options *options = batch->options;
    if (batch->limit == 0 || strcmp(path, "-") == 0 || lstat(path, status) != 0 ||
        !S_ISREG(status->st_mode) || status->st_nlink > 1 || status->st_size > LARGEST_FILE ||
        has_compressed_suffix(path, options->suffix) != (options->mode == MODE_DECOMPRESS))
        return false;
    *output_path = derived_name(options, path);
    if (lstat(*output_path, &(struct stat){0}) != 0 && errno == ENOENT)
        return true;
    free(*output_path);
    return false;
}

void batch_add(struct batch *batch, const char *path)
{
    const struct options *options = batch->options;
    if (options->excludes_compressed && options->mode == MODE_COMPRESS &&
        has_compressors_suffix(path, options->suffix))
        return;
    if (writes_file(options) && strcmp(path, "-") != 0 &&
        !claim_destination(&batch->claims, options, path)) {
        batch->has_failed = true;
        return;
    }
    struct stat status;
    char *output_path;
    if (!can_wait(batch, path, &status, &output_path)) {
        process_members(batch);
        batch->has_failed |= !process_operand(batch->options, path, batch->listing, NULL);
        return;
    }
    batch->members[batch->count++] =
        (struct member){.path = or_exit(strdup(path)), .output_path = output_path};
    batch->bytes += (uint64_t)status.st_size;
    if (batch->count == batch->limit || batch->bytes >= MOST_BYTES)
        process_members(batch);
}

bool batch_finish(struct batch *batch)
{
    process_members(batch);
    const bool done = !batch->has_failed;
    free_claims(&batch->claims);
    free(batch);
    return done;
}
