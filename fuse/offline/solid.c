#include "offline/solid.h"

#include <bwz.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "common/messages.h"
#include "common/tree.h"
#include "offline/pack_writer.h"
#include "store/extract.h"
#include "store/pack_xattrs.h"
#include "store/stale_files.h"

/* One directory. It is entered only if something in it changes. */
struct room {
    const struct rewriting *rewriting;
    struct solid_totals *totals;
    const char *path; /* of any file in it */
    int fd;
    struct stat status;
    struct visit visit;
    struct name_list names;
    struct candidate *candidates; /* by their kinds, and then by name */
    size_t candidate_count;
    uint64_t newest_id;
    bool has_failed;
    bool is_in_doubt; /* which version of some file is the newest */
};

static bool fail(struct room *room, const char *name, const char *cause)
{
    char *directory =
        or_exit(strndup(room->path, (size_t)(last_component(room->path) - room->path)));
    char *path = join_path(directory, name);
    complain_about(&room->rewriting->inventory, path, cause);
    free(directory);
    free(path);
    room->has_failed = true;
    return false;
}

static bool enter(struct room *room)
{
    room->totals->has_changed = true;
    return enter_directory(&room->visit, room->path) || fail(room, "", strerror(errno));
}

static int compare_candidates(const void *left, const void *right)
{
    const struct candidate *a = left, *b = right;
    const int order = compare_kinds(a, b);
    return order != 0 ? order : strcmp(a->name, b->name);
}

static void forget_names(struct room *room)
{
    free_name_list(&room->names);
    for (size_t i = 0; i < room->candidate_count; i++)
        free(room->candidates[i].xattrs.bytes);
    free(room->candidates);
    room->names = (struct name_list){0};
    room->candidates = NULL;
    room->candidate_count = 0;
}

static bool take_stock(struct room *room)
{
    forget_names(room);
    if (!list_directory(room->fd, ".", &room->names)) {
        room->names = (struct name_list){0};
        return fail(room, "", strerror(errno));
    }
    room->candidates = or_exit(calloc(room->names.count + 1, sizeof *room->candidates));
    for (size_t i = 0; room->rewriting->options->solid && i < room->names.count; i++) {
        struct candidate *next = &room->candidates[room->candidate_count];
        next->name = room->names.names[i];
        room->candidate_count +=
            fstatat(room->fd, next->name, &next->status, AT_SYMLINK_NOFOLLOW) == 0 &&
            may_be_packed(next, &room->status) &&
            read_candidate_xattrs(room->rewriting->options, room->fd, next);
    }
    qsort(room->candidates, room->candidate_count, sizeof *room->candidates, compare_candidates);
    return true;
}

/* ---- Taking packs apart ---- */

static bool has_company(const struct room *room, const struct pack *pack)
{
    const struct pack_name name = pack_name_of(&pack->label);
    struct candidate own = {name.text, .status = pack->status};
    if (pack->shares_xattrs)
        read_candidate_xattrs(room->rewriting->options, room->fd, &own);
    bool has = false;
    for (size_t i = 0; !has && i < room->candidate_count; i++) {
        struct contents content = {0};
        has = compare_kinds(&room->candidates[i], &own) == 0 &&
              read_candidate(room->rewriting, room->fd, &room->candidates[i], &content);
        free(content.bytes);
    }
    free(own.xattrs.bytes);
    return has;
}

static bool must_go(const struct room *room, const struct pack *pack)
{
    const struct options *options = room->rewriting->options;
    if (options->compat && pack->shares_xattrs)
        return true;
    if (!options->solid)
        return options->command == COMMAND_UNPACK || options->compat == BWZ_COMPAT_1_0;
    for (size_t i = 0; i < pack->count; i++)
        if (!pack->files[i].is_present)
            return true;
    const bool has_room = pack->count < PACK_MEMBERS_MAX / 2 &&
                          pack->files[pack->count - 1].member->end < PACK_SIZE / 2;
    return options->level || options->block_size ||
           BWZ_Archive_info(pack->members).isIndexDamaged || (has_room && has_company(room, pack));
}

static int dissolve(const struct room *room, struct pack *pack, bool *is_gone)
{
    const int fd = open_pack(room->fd, &pack->label);
    if (fd < 0)
        return errno;
    const BWZ_IO io = BWZ_fdIO(fd);
    struct extraction extraction = {.directory = room->fd, .pack = pack, .pack_fd = fd};
    int error = errno_of(BWZ_Reader_open(&extraction.reader, &io, NULL));
    if (error == 0)
        error = extract_files(&extraction);
    BWZ_Reader_close(extraction.reader);
    close(fd);
    const int store = room->visit.store;
    /* One whose name says that all are out has nothing to record, and goes all the same. */
    const int recorded = error != 0 || is_mislabelled(pack)
                             ? record_hidden_files(store, room->fd, pack, is_gone)
                             : relabel_pack(store, room->fd, pack, NULL, is_gone);
    return error ? error : recorded;
}

static void load_packs(struct room *room, struct pack_set *set)
{
    for (size_t i = 0; i < room->names.count; i++) {
        const char *name = room->names.names[i];
        struct pack_label label;
        if (is_draft_name(name) && enter(room))
            unlinkat(room->fd, name, 0);
        if (!parse_pack_name(name, &label))
            continue;
        room->totals->packs++;
        room->newest_id = label.id > room->newest_id ? label.id : room->newest_id;
        const size_t result = add_to_pack_set(set, room->fd, name);
        if (BWZ_isError(result))
            fail(room, name, describe_result(result));
    }
}

static void count_unpacked(struct solid_totals *totals, const struct pack *pack)
{
    totals->size_before += (uint64_t)pack->status.st_size;
    for (const struct packed_file *file = pack->files; file < pack->files + pack->count; file++) {
        totals->packed_files += file->is_present;
        totals->size_after += file->is_present ? file->member->size : 0;
    }
}

/* Packing or unpacking would settle which version counts, and lose the other. */
static bool has_stale_files(struct room *room, const struct pack_set *set)
{
    for (size_t i = 0; i < set->count; i++) {
        const struct pack *pack = set->packs[i];
        room->is_in_doubt |= find_stale_files(room->fd, set->packs[i]);
        for (size_t number = 0; number < pack->count; number++)
            if (pack->files[number].may_be_newest)
                fail(room, pack->files[number].member->name,
                     "a pack has another version, which may be newer; " STALE_FILE_ADVICE);
    }
    return room->is_in_doubt;
}

/* Returns whether it has changed anything. The oldest packs go first: what a newer one hides of
 * them must be on record before that one's files can leave it. */
static bool dissolve_packs(struct room *room)
{
    struct pack_set set = {0};
    load_packs(room, &set);
    bool has_changed = false;
    bool goes_on =
        find_present_files(set.packs, set.count, room->fd) || fail(room, "", strerror(errno));
    goes_on = goes_on && !has_stale_files(room, &set);
    for (size_t i = 0; goes_on && i < set.count && !*room->rewriting->stops; i++) {
        struct pack *pack = set.packs[i];
        if (!must_go(room, pack) || !(goes_on = enter(room)))
            continue;
        bool is_gone = false;
        const struct solid_totals before = *room->totals;
        if (room->rewriting->options->command == COMMAND_UNPACK)
            count_unpacked(room->totals, pack);
        const int error = dissolve(room, pack, &is_gone);
        if (error != 0)
            *room->totals = before;
        if (error != 0)
            fail(room, pack_name_of(&pack->label).text,
                 error == EIO ? "cannot be read whole; left as it is (see --check)"
                              : strerror(error));
        room->totals->packs -= is_gone;
        has_changed = true;
    }
    free_pack_set(&set);
    return has_changed;
}

/* ---- Gathering ---- */

/* By the clock, so that an id is not used again when its pack is gone. */
static uint64_t next_id(struct room *room)
{
    enum { NANOSECONDS = 1000000000 };
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    const uint64_t time = (uint64_t)now.tv_sec * NANOSECONDS + (uint64_t)now.tv_nsec;
    return room->newest_id = time > room->newest_id ? time : room->newest_id + 1;
}

static void finish_draft(struct room *room, struct pack_draft *draft)
{
    /* A lone file gains nothing. */
    if (draft->count > 1 && enter(room)) {
        uint64_t size = 0;
        const char *cause = write_pack(room->rewriting, &room->visit, draft, next_id(room), &size);
        /* After a failure there may be one too. */
        room->totals->packs += cause != LABEL_REFUSED;
        if (cause && cause != LABEL_REFUSED)
            fail(room, "", cause);
        for (size_t i = 0; !cause && i < draft->count; i++)
            room->totals->size_before += (uint64_t)draft->files[i]->status.st_size;
        room->totals->packed_files += cause ? 0 : draft->count;
        room->totals->size_after += cause ? 0 : size;
    }
    draft->count = draft->size = 0;
}

static void gather(struct room *room)
{
    struct pack_draft draft = {.tar = or_exit(malloc(PACK_SIZE))};
    for (size_t i = 0; i < room->candidate_count && !*room->rewriting->stops; i++) {
        const struct candidate *candidate = &room->candidates[i];
        if (draft.count > 0 && compare_kinds(draft.files[0], candidate) != 0)
            finish_draft(room, &draft);
        struct contents content;
        if (read_candidate(room->rewriting, room->fd, candidate, &content) &&
            !add_to_draft(&draft, candidate, content)) {
            finish_draft(room, &draft);
            add_to_draft(&draft, candidate, content);
        }
        free(content.bytes);
    }
    finish_draft(room, &draft);
    free(draft.tar);
}

static bool arrange_directory(const struct rewriting *rewriting, const char *path,
                              struct solid_totals *totals)
{
    const int store = rewriting->inventory.store;
    const char *name;
    struct room room = {rewriting, totals, path, open_holder(store, path, &name),
                        .visit = {.store = store, .work = rewriting->work}};
    if (room.fd < 0 || fstat(room.fd, &room.status) != 0)
        fail(&room, "", strerror(errno));
    else if (take_stock(&room) && (!dissolve_packs(&room) || take_stock(&room)) &&
             room.candidate_count > 1 && !room.is_in_doubt)
        gather(&room);
    leave_directory(&room.visit);
    forget_names(&room);
    close_keeping_errno(room.fd);
    return !room.has_failed;
}

static int compare_directories(const void *left, const void *right)
{
    const char *a = (*(const struct listed_file *const *)left)->path;
    const char *b = (*(const struct listed_file *const *)right)->path;
    const size_t a_length = (size_t)(last_component(a) - a),
                 b_length = (size_t)(last_component(b) - b);
    const int order = memcmp(a, b, a_length < b_length ? a_length : b_length);
    return order != 0 ? order : (a_length > b_length) - (a_length < b_length);
}

bool arrange_packs(const struct rewriting *rewriting, struct solid_totals *totals)
{
    const struct inventory *inventory = &rewriting->inventory;
    const struct listed_file **files =
        or_exit(calloc(inventory->count + 1, sizeof(struct listed_file *)));
    size_t count = 0;
    for (size_t i = 0; i < inventory->count; i++) {
        const char *name = last_component(inventory->files[i].path);
        if (rewriting->options->solid || parse_pack_name(name, &(struct pack_label){0}))
            files[count++] = &inventory->files[i];
    }
    qsort(files, count, sizeof(struct listed_file *), compare_directories);
    struct progress progress = progress_start(!rewriting->options->quiet, inventory->total_size);
    bool done = true;
    uint64_t passed = 0;
    for (size_t i = 0; i < count && !*rewriting->stops; passed += files[i++]->size) {
        if (i > 0 && compare_directories(&files[i - 1], &files[i]) == 0)
            continue;
        progress_update(&progress, passed);
        done &= arrange_directory(rewriting, files[i]->path, totals);
    }
    progress_clear(&progress);
    free(files);
    return done;
}
