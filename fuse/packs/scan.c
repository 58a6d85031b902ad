#include "packs/scan.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/array.h"
#include "common/tree.h"
#include "nodes/kernel.h"
#include "nodes/log.h"
#include "nodes/workqueue.h"
#include "packs/packed_nodes.h"
#include "store/extract.h"
#include "store/marks.h"
#include "store/stale_files.h"

static struct {
    bool is_read_only, is_solid;
} store;

void pack_scan_init(bool is_read_only)
{
    store.is_read_only = is_read_only;
    store.is_solid = is_solid_mark(root_node()->fd, SOLID_MARK);
}

bool is_solid_store(void)
{
    return store.is_solid;
}

static void drop_pages(uint64_t id, const char *unused)
{
    (void)unused;
    kernel_drop_pages(id);
}

/* Twice, since a reply that is on its way may put old attributes back. */
static void tell_kernel(work_function *work, const struct node *node, const char *name)
{
    for (enum work_delay delay = 0; delay < WORK_DELAYS; delay++)
        queue_work(delay, work, id_of(node), name);
}

/* ---- Reading the directory ---- */

static bool add_name(struct name_list *list, const char *name)
{
    char **names = room_for_item(list->names, list->count, sizeof *names);
    if (names)
        list->names = names;
    return names && (names[list->count++] = strdup(name));
}

/* The names of packs, and of files on their way out of one. */
static int list_packs(int directory, struct name_list *list)
{
    *list = (struct name_list){0};
    /* Its owner may have taken the right to list it, and can still use the files in it. */
    const int fd =
        store.is_solid ? open_backing(directory, O_RDONLY) : open_quietly(directory, ".", O_RDONLY);
    DIR *stream = fd < 0 ? NULL : fdopendir(fd);
    if (!stream) {
        close_keeping_errno(fd);
        return errno;
    }
    struct pack_label label;
    const struct dirent *found;
    while (errno = 0, (found = readdir(stream)))
        if ((parse_pack_name(found->d_name, &label) || is_draft_name(found->d_name)) &&
            !add_name(list, found->d_name))
            break;
    const int error = errno;
    closedir(stream);
    return error;
}

static struct listed_pack *find_known(const struct catalog *catalog, const struct pack_label *label,
                                      const struct stat *status)
{
    for (size_t i = 0; i < catalog->count; i++) {
        const struct pack *pack = &catalog->packs[i]->pack;
        if (pack->label.id == label->id && pack->label.member_count == label->member_count &&
            is_same_file(&pack->status, status) && is_unmodified(&pack->status, status))
            return catalog->packs[i];
    }
    return NULL;
}

/* What is wrong with the pack itself is logged, and is no error here. */
static int load_new_pack(struct catalog *catalog, struct node *node, int directory,
                         const struct pack_label *label)
{
    struct listed_pack *pack = calloc(1, sizeof *pack);
    if (!pack)
        return ENOMEM;
    const int fd = open_pack(directory, label);
    const size_t result = load_pack(&pack->pack, fd, label);
    close_keeping_errno(fd);
    int error = errno_of(result);
    pack->was_seen = true;
    if (error == 0 && add_to_catalog(catalog, pack, node_number(node))) {
        /* While it was not whole, it showed under its own name. */
        if (catalog->entries.count > 0)
            tell_kernel(kernel_expire_name, node, pack_name_of(label).text);
        return 0;
    }
    const bool will_pass =
        error == 0 || error == ENOMEM || error == EMFILE || error == ENFILE || error == ENOENT;
    if (!will_pass)
        log_failure(node, "the files of a pack here are missing", result);
    free_pack(&pack->pack);
    free(pack);
    return !will_pass ? 0 : error ? error : ENOMEM;
}

static uint64_t digest_of(const struct stat *status)
{
    return (((uint64_t)status->st_ctim.tv_sec * GOLDEN_64 + (uint64_t)status->st_ctim.tv_nsec) *
                GOLDEN_64 +
            (uint64_t)status->st_size) *
           GOLDEN_64;
}

/* Its files have its owner and its group. */
static void take_new_status(struct node *node, struct pack *pack, const struct stat *status)
{
    const bool shows =
        pack->status.st_uid != status->st_uid || pack->status.st_gid != status->st_gid;
    pack->status = *status;
    for (size_t i = 0; shows && i < pack->count; i++) {
        struct inode *inode = find_packed(node, &pack->files[i]);
        if (inode) {
            tell_kernel(drop_pages, &inode->node, "");
            node_release(&inode->node);
        }
    }
}

static int take_entry(struct catalog *catalog, struct node *node, int directory, const char *name)
{
    struct pack_label label;
    struct stat status;
    if (!parse_pack_name(name, &label)) {
        /* We extract under the lock, so this is left from a daemon that died. */
        if (!store.is_read_only && fstat(directory, &status) == 0 &&
            unlinkat(directory, name, 0) == 0)
            utimensat(AT_FDCWD, proc_path(directory).text,
                      (struct timespec[]){{.tv_nsec = UTIME_OMIT}, status.st_mtim}, 0);
        return 0;
    }
    if (fstatat(directory, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return errno;
    catalog->entries_digest += digest_of(&status);
    struct listed_pack *known = find_known(catalog, &label, &status);
    if (!known)
        return load_new_pack(catalog, node, directory, &label);
    known->pack.label = label;
    take_new_status(node, &known->pack, &status);
    known->was_seen = true;
    return 0;
}

static int take_entries(struct catalog *catalog, struct node *node, int directory)
{
    for (size_t i = 0; i < catalog->count; i++)
        catalog->packs[i]->was_seen = false;
    struct name_list list;
    int error = list_packs(directory, &list);
    catalog->entries_digest = 0;
    for (size_t i = 0; error == 0 && i < list.count; i++)
        error = take_entry(catalog, node, directory, list.names[i]);
    free_name_list(&catalog->entries);
    catalog->entries = list;
    return error;
}

/* ---- Changes made beside the mount ---- */

/* Whether the real file of its name is the same file, taken out by a writable mount. Where marks
 * cannot be had, any is taken for that. */
static bool has_been_extracted(int directory, const struct packed_file *file, struct status *status)
{
    const char *name = file->member->name;
    if (!read_status(directory, name, status) || !S_ISREG(status->stat.st_mode))
        return false;
    struct shown_mark mark;
    const int fd = open_backing_entry(directory, name);
    const bool has_been = fd >= 0 && read_shown_mark(fd, status->stat.st_ino, &mark)
                              ? mark.shown_number == packed_status(file).st_ino
                              : errno != ENODATA;
    close_keeping_errno(fd);
    return has_been;
}

/* Whoever has an extracted file open must see what is done to it. Any other stays as it was, even
 * if repacking has given its name to a copy. */
static void report_loss(struct node *node, int directory, const struct packed_file *file)
{
    struct inode *inode = find_packed(node, file);
    if (!inode)
        return;
    struct status status;
    if (has_been_extracted(directory, file, &status)) {
        note_extracted(node, file, &status);
        if (node_open(&inode->node) >= 0)
            node_close(&inode->node);
    } else {
        note_deleted(node, file);
        queue_work(WORK_NOW, kernel_drop_name, id_of(node), file->member->name);
    }
    tell_kernel(kernel_expire_name, node, file->member->name);
    tell_kernel(drop_pages, &inode->node, "");
    node_release(&inode->node);
}

/* For a writable mount, which would otherwise record that the hidden files are out. */
static void guard_hidden_files(struct catalog *catalog, struct node *node, int directory,
                               struct pack *pack)
{
    for (size_t i = 0; i < pack->count; i++)
        pack->files[i].may_be_newest = false;
    if (!is_mislabelled(pack))
        return;
    make_pack_private(directory, pack);
    if (find_stale_files(directory, pack) && !atomic_exchange(&catalog->has_stale_files, true))
        log_warning(node, "a file here may hide a newer version in a pack; see bwzfs --check");
}

/* `packs` and `before` have room for all. */
static int decide_presence(struct catalog *catalog, struct node *node, int directory,
                           struct pack **packs, bool (*before)[PACK_MEMBERS_MAX])
{
    size_t count = 0;
    for (size_t i = 0; i < catalog->count; i++) {
        struct listed_pack *listed = catalog->packs[i];
        listed->is_gone = !listed->was_seen;
        if (!listed->is_gone)
            packs[count++] = &listed->pack;
        for (size_t k = 0; k < listed->pack.count; k++) {
            before[i][k] = listed->pack.files[k].is_present;
            listed->pack.files[k].is_present = false;
        }
    }
    const int error =
        find_present_files(packs, count, directory) && index_catalog(catalog) ? 0 : errno;
    for (size_t i = 0; i < catalog->count; i++) {
        struct listed_pack *listed = catalog->packs[i];
        for (size_t k = 0; k < listed->pack.count; k++) {
            if (error != 0)
                listed->pack.files[k].is_present = before[i][k];
            else if (before[i][k] && !listed->pack.files[k].is_present)
                report_loss(node, directory, &listed->pack.files[k]);
        }
        if (listed->is_gone)
            close_pack(&listed->opening);
        else if (error == 0 && !store.is_read_only)
            guard_hidden_files(catalog, node, directory, &listed->pack);
    }
    return error;
}

/* Notes the directory's times, and returns whether they are new, or so recent that the next change
 * may get the same. */
static bool may_have_changed(struct inode *inode, int directory)
{
    /* Listing a large directory for each name that is not there would take too long. Where there
     * is no sign of packs, once a second must do. */
    enum { LARGE_DIRECTORY = 64 << 10 };
    struct stat status;
    if (fstat(directory, &status) != 0)
        return true;
    if (status.st_size > LARGE_DIRECTORY && inode->packing.has_no_packs &&
        monotonic_seconds() < inode->packing.looked_at + 1 &&
        !is_solid_mark(root_node()->fd, SOLID_MARK))
        return false;
    lock_attributes(inode);
    const bool has_changed = inode->attributes.is_unsure ||
                             !is_same_time(inode->attributes.seen.changed, status.st_ctim);
    inode->attributes.seen.changed = status.st_ctim;
    inode->attributes.is_unsure = is_recent(status.st_ctim);
    unlock_attributes(inode);
    return has_changed;
}

/* A pack can grow, or get another owner, with no change to its directory. This is for where no
 * event says so. */
static bool have_packs_changed(struct inode *inode, int directory)
{
    const double interval_seconds = 0.25, now = monotonic_seconds();
    struct catalog *catalog = inode->packing.catalog;
    if (!catalog || now < inode->packing.looked_at + interval_seconds)
        return false;
    inode->packing.looked_at = now;
    lock_catalog_shared(catalog);
    uint64_t digest = 0;
    struct stat status;
    for (size_t i = 0; i < catalog->entries.count; i++)
        if (!is_draft_name(catalog->entries.names[i]) &&
            fstatat(directory, catalog->entries.names[i], &status, AT_SYMLINK_NOFOLLOW) == 0)
            digest += digest_of(&status);
    const bool have = digest != catalog->entries_digest;
    unlock_catalog(catalog);
    return have;
}

static int fill_catalog(struct catalog *catalog, struct node *node, int directory)
{
    ASSERT_SOLE_HOLDER(RANK_CATALOG);
    /* A pack that is renamed beside us can be missed by one pass. */
    enum { MOST_PASSES = 8 };
    const unsigned doubts = catalog->doubts;
    int error;
    struct stat before = {0}, after = {0};
    for (int pass = 0;
         pass == 0 || (pass < MOST_PASSES && store.is_read_only &&
                       (error == ENOENT || !is_same_time(before.st_ctim, after.st_ctim)));
         pass++) {
        fstat(directory, &before);
        error = take_entries(catalog, node, directory);
        fstat(directory, &after);
    }
    struct pack **packs = calloc(catalog->count + 1, sizeof(struct pack *));
    bool(*was_present)[PACK_MEMBERS_MAX] = calloc(catalog->count + 1, sizeof *was_present);
    if (error == 0)
        error = packs && was_present ? decide_presence(catalog, node, directory, packs, was_present)
                                     : ENOMEM;
    free(packs);
    free(was_present);
    catalog->is_unsure = error != 0;
    if (catalog->doubts != doubts)
        catalog->is_unsure = true;
    return error == ENOENT ? ESTALE : error;
}

/* Gives the directory an empty catalog if it has packs. */
static int look_for_packs(struct inode *inode, int directory)
{
    struct name_list list;
    inode->packing.looked_at = monotonic_seconds();
    int error = list_packs(directory, &list);
    const bool has_packs = list.count > 0;
    free_name_list(&list);
    inode->packing.has_no_packs = error == 0 && !has_packs;
    if (error != 0 || !has_packs)
        return error == EACCES || error == ENOENT ? 0 : error;
    struct catalog *catalog = create_catalog(), *none = NULL;
    if (catalog && !atomic_compare_exchange_strong(&inode->packing.catalog, &none, catalog))
        release_catalog(catalog);
    return catalog ? 0 : ENOMEM;
}

static int update(struct inode *inode, int directory)
{
    const bool has_changed = store.is_read_only && (may_have_changed(inode, directory) ||
                                                    have_packs_changed(inode, directory));
    if (!inode->packing.catalog && (!inode->packing.has_no_packs || has_changed)) {
        const int error = look_for_packs(inode, directory);
        if (error != 0)
            return error;
    }
    struct catalog *catalog = inode->packing.catalog;
    if (!catalog || (!has_changed && !catalog->is_unsure))
        return 0;
    catalog->is_unsure |= has_changed;
    lock_catalog(catalog);
    const int error =
        has_changed || catalog->is_unsure ? fill_catalog(catalog, &inode->node, directory) : 0;
    unlock_catalog(catalog);
    return error;
}

int update_catalog(struct node *directory)
{
    ASSERT_NO_LOCK();
    struct inode *inode = inode_of(directory);
    const struct catalog *catalog = inode->packing.catalog;
    const bool is_known = catalog ? !catalog->is_unsure : inode->packing.has_no_packs;
    if (is_known && !store.is_read_only)
        return 0;
    const int fd = node_open(directory);
    if (fd < 0)
        return errno;
    const int error = update(inode, fd);
    node_close(directory);
    return error;
}

void doubt_catalog(struct inode *directory)
{
    struct catalog *catalog = directory->packing.catalog;
    directory->packing.has_no_packs = false;
    if (catalog) {
        catalog->doubts++;
        catalog->is_unsure = true;
    }
}

void note_name_freed(struct inode *directory)
{
    const struct catalog *catalog = directory->packing.catalog;
    if (catalog && catalog->has_stale_files)
        doubt_catalog(directory);
}

bool is_packed_name(struct node *directory, const char *name)
{
    struct catalog *catalog =
        update_catalog(directory) == 0 ? inode_of(directory)->packing.catalog : NULL;
    lock_catalog_shared(catalog);
    const bool is = present_file(catalog, name) != NULL;
    unlock_catalog(catalog);
    return is;
}
