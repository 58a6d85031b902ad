/* --pack and --unpack. Small files go in batches: they are written side by side, synced together,
 * and only then put in place. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common/messages.h"
#include "common/numbers.h"
#include "common/resources.h"
#include "common/threads.h"
#include "offline/commands.h"
#include "offline/rewrite.h"
#include "offline/solid.h"
#include "store/backing.h"
#include "store/filesystem.h"
#include "store/leftovers.h"
#include "store/replace.h"
#include "store/solid_mark.h"

static atomic_int stop_signal;

static void request_stop(int number)
{
    stop_signal = number;
}

enum {
    /* A larger file keeps the threads busy by itself. A batch needs room for all its copies. */
    LARGEST_IN_BATCH = 2 << 20,
    BATCH_BYTES = 32 << 20,
    THREADS_PER_CORE = 2, /* since they also wait for the disk */
    SPARE_DESCRIPTORS = 32,
    DESCRIPTORS_PER_FILE = 4,
};

struct member {
    struct rewrite rewrite;
    bool has_failed; /* it is then tried alone, which tells why, and may find room */
};

struct conversion {
    struct rewriting rewriting;
    struct progress progress;
    uint64_t passed; /* bytes of the files that are done */
    uint64_t file_count, size_before, size_after;
    bool has_failed;

    struct member batch[REPLACEMENT_SLOTS];
    size_t count, limit;
    uint64_t bytes;
    unsigned threads;
    atomic_size_t next;
};

static void count_file(struct conversion *conversion, const struct rewrite *rewrite)
{
    conversion->file_count++;
    conversion->size_before += (uint64_t)rewrite->status.st_size;
    conversion->size_after += rewrite->new_size;
    if (rewrite->drops_update) {
        progress_clear(&conversion->progress);
        complain_about(&conversion->rewriting.inventory, rewrite->group.names->path,
                       "dropped an update that was never completed");
    }
}

static void convert_alone(struct conversion *conversion, struct group group)
{
    const struct rewriting *rewriting = &conversion->rewriting;
    struct rewrite rewrite = {group, 0, &conversion->progress, .passed = conversion->passed};
    const char *cause = rewrite_file(rewriting, &rewrite);
    if (!cause && rewrite.new >= 0) {
        cause = fsync(rewrite.new) == 0 ? finish_rewrite(&rewrite) : strerror(errno);
        if (!cause && !install_replacement(rewriting->inventory.store, rewriting->work, group))
            cause = strerror(errno);
        if (!cause)
            count_file(conversion, &rewrite);
    }
    close_rewrite(&rewrite);
    conversion->passed += group.names->size;
    if (!cause || stop_signal)
        return;
    drop_replacement(rewriting->work, 0);
    progress_clear(&conversion->progress);
    complain_about(&rewriting->inventory, group.names->path, cause);
    conversion->has_failed = true;
}

/* ---- Batches ---- */

/* A server, or a FUSE daemon, may hear nothing of syncfs. */
static bool can_sync_at_once(const struct conversion *conversion)
{
    return filesystem_of(conversion->rewriting.work).reports_changes;
}

static void *write_members(void *argument)
{
    struct conversion *conversion = argument;
    const bool syncs_each = !can_sync_at_once(conversion);
    for (size_t i; (i = conversion->next++) < conversion->count;) {
        struct member *member = &conversion->batch[i];
        member->has_failed =
            rewrite_file(&conversion->rewriting, &member->rewrite) ||
            (syncs_each && member->rewrite.new >= 0 && fsync(member->rewrite.new) != 0);
    }
    return NULL;
}

/* Closing an old file frees its blocks, which can wait for the disk. */
static void *close_members(void *argument)
{
    struct conversion *conversion = argument;
    for (size_t i; (i = conversion->next++) < conversion->count;) {
        close_rewrite(&conversion->batch[i].rewrite);
        if (conversion->batch[i].has_failed)
            drop_replacement(conversion->rewriting.work, i);
    }
    return NULL;
}

static void on_all_members(struct conversion *conversion, void *(*work)(void *))
{
    conversion->next = 0;
    run_on_threads((unsigned)MIN(conversion->threads, conversion->count), work, conversion);
}

static void install_members(struct conversion *conversion)
{
    const struct rewriting *rewriting = &conversion->rewriting;
    struct visit visit = {.store = rewriting->inventory.store, .work = rewriting->work};
    const bool syncs = can_sync_at_once(conversion);
    bool has_synced = false, is_safe = true;
    for (size_t i = 0; i < conversion->count; i++) {
        struct member *member = &conversion->batch[i];
        struct rewrite *rewrite = &member->rewrite;
        if (member->has_failed || rewrite->new < 0)
            continue;
        if (syncs && !has_synced)
            is_safe = syncfs(rewriting->work) == 0;
        has_synced = true;
        /* Before Linux 5.8, only the file itself tells that its writing has failed. */
        member->has_failed =
            !is_safe ||
            (syncs && sync_file_range(rewrite->new, 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE) != 0) ||
            finish_rewrite(rewrite) || !install_lone_replacement(&visit, i, rewrite->group.names);
        if (!member->has_failed)
            count_file(conversion, rewrite);
    }
    leave_directory(&visit);
}

static void convert_batch(struct conversion *conversion)
{
    if (conversion->count == 0)
        return;
    on_all_members(conversion, write_members);
    install_members(conversion);
    on_all_members(conversion, close_members);
    for (size_t i = 0; i < conversion->count && !stop_signal; i++) {
        const struct group group = conversion->batch[i].rewrite.group;
        if (conversion->batch[i].has_failed)
            convert_alone(conversion, group);
        else
            conversion->passed += group.names->size;
    }
    progress_update(&conversion->progress, conversion->passed);
    conversion->count = conversion->bytes = 0;
}

static void convert_all(struct conversion *conversion)
{
    const struct rewriting *rewriting = &conversion->rewriting;
    struct rlimit descriptors = {0};
    getrlimit(RLIMIT_NOFILE, &descriptors);
    conversion->limit = MIN((MAX(descriptors.rlim_cur, SPARE_DESCRIPTORS) - SPARE_DESCRIPTORS) /
                                DESCRIPTORS_PER_FILE,
                            REPLACEMENT_SLOTS);
    const unsigned cores = rewriting->options->threads;
    conversion->threads = cores == 1 ? 1 : THREADS_PER_CORE * (cores ? cores : usable_cores());
    for (struct group group = {0}; !stop_signal && next_group(&rewriting->inventory, &group);) {
        if (group.count > 1 || group.names->size > LARGEST_IN_BATCH || conversion->limit < 2) {
            convert_alone(conversion, group);
            if (has_unfinished_links(rewriting->work))
                return;
            continue;
        }
        conversion->batch[conversion->count].rewrite =
            (struct rewrite){group, .slot = conversion->count};
        conversion->bytes += group.names->size;
        if (++conversion->count == conversion->limit || conversion->bytes >= BATCH_BYTES)
            convert_batch(conversion);
    }
    if (!stop_signal)
        convert_batch(conversion);
}

/* Sets `*is_solid` to whether the store has packs now, or may have. */
static bool convert_packs(struct conversion *conversion, bool *is_solid)
{
    struct rewriting *rewriting = &conversion->rewriting;
    struct solid_totals totals = {0};
    const bool done = arrange_packs(rewriting, &totals);
    conversion->file_count = totals.packed_files;
    conversion->size_before = totals.size_before;
    conversion->size_after = totals.size_after;
    *is_solid = totals.packs > 0 || !done || stop_signal;
    if (totals.has_changed) {
        const struct inventory old = rewriting->inventory;
        free_inventory(&rewriting->inventory);
        *is_solid |= !take_inventory(&rewriting->inventory, old.store, old.store_name);
    }
    return done;
}

bool convert_store(const struct options *options, int store)
{
    if (!take_store(store, options->store))
        return false;
    /* A conversion reserves nothing, and clears up by its own notes. */
    leave_store(store);
    static struct conversion conversion;
    struct rewriting *rewriting = &conversion.rewriting;
    *rewriting = (struct rewriting){.options = options, .stops = &stop_signal};
    bool done = take_inventory(&rewriting->inventory, store, options->store);
    static const int stopping[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < sizeof stopping / sizeof stopping[0]; i++)
        if (signal(stopping[i], request_stop) == SIG_IGN)
            signal(stopping[i], SIG_IGN);

    if (options->solid && !mark_as_solid(store, true))
        return complain_errno(options->store, "cannot create " SOLID_MARK);
    restore_emergency_space(store);
    rewriting->work = create_work_directory(store);
    if (rewriting->work < 0)
        return complain_errno(options->store, "cannot create " WORK_DIRECTORY);
    rewriting->file_options = make_file_options(options);
    const bool is_listed = done;
    bool is_solid;
    done &= convert_packs(&conversion, &is_solid);
    conversion.progress = progress_start(!options->quiet, rewriting->inventory.total_size);
    convert_all(&conversion);
    progress_clear(&conversion.progress);
    done &= !conversion.has_failed;
    BWZ_freeCache(rewriting->file_options.cache);
    free_inventory(&rewriting->inventory);
    if (!has_unfinished_links(rewriting->work) &&
        (!remove_work_directory(store, rewriting->work) ||
         (is_listed && !is_solid && !mark_as_solid(store, false))))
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
