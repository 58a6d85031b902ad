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
    if (error == 0 && add_to_catalog(catalog, pack, node_number(node)))
        return 0;
    const bool will_pass =
        error == 0 || error == ENOMEM || error == EMFILE || error == ENFILE || error == ENOENT;
    if (!will_pass)
        log_failure(node, "the files of a pack here are missing", result);
    free_pack(&pack->pack);
    free(pack);
    return !will_pass ? 0 : error ? error : ENOMEM;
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
    struct listed_pack *known = find_known(catalog, &label, &status);
    if (!known)
        return load_new_pack(catalog, node, directory, &label);
    known->pack.label = label;
    known->pack.status = status;
    known->was_seen = true;
    return 0;
}

static int take_entries(struct catalog *catalog, struct node *node, int directory)
{
    for (size_t i = 0; i < catalog->count; i++)
        catalog->packs[i]->was_seen = false;
    struct name_list list;
    int error = list_packs(directory, &list);
    for (size_t i = 0; error == 0 && i < list.count; i++)
        error = take_entry(catalog, node, directory, list.names[i]);
    free_name_list(&list);
    return error;
}

/* ---- Changes made beside the mount ---- */

static void drop_pages(uint64_t id, const char *unused)
{
    (void)unused;
    kernel_drop_pages(id);
}

/* If a real file has its name now, it has been extracted, and whoever has it open must see what is
 * done to it. A file that was deleted and made anew between two looks cannot be told from that. */
static void report_loss(struct node *node, int directory, const struct packed_file *file)
{
    const char *name = file->member->name;
    struct inode *inode = find_packed(node, file);
    struct status status;
    if (read_status(directory, name, &status) && S_ISREG(status.stat.st_mode))
        note_extracted(node, file, &status);
    else
        note_deleted(node, file);
    if (!inode)
        return;
    /* Twice, since a reply that is on its way may put old attributes back. */
    for (enum work_delay time = 0; time < WORK_DELAYS; time++) {
        queue_work(time, kernel_expire_name, id_of(node), name);
        queue_work(time, drop_pages, id_of(&inode->node), "");
    }
    node_release(&inode->node);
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
        else if (error == 0 && !store.is_read_only && is_mislabelled(&listed->pack))
            make_pack_private(directory, &listed->pack);
    }
    return error;
}

/* Notes the directory's times, and returns whether they are new, or so recent that the next change
 * may get the same. */
static bool may_have_changed(struct inode *inode, int directory)
{
    struct stat status;
    if (fstat(directory, &status) != 0)
        return true;
    lock_attributes(inode);
    const bool has_changed = inode->attributes.is_unsure ||
                             !is_same_time(inode->attributes.seen.changed, status.st_ctim);
    inode->attributes.seen.changed = status.st_ctim;
    inode->attributes.is_unsure = is_recent(status.st_ctim);
    unlock_attributes(inode);
    return has_changed;
}

static int fill_catalog(struct catalog *catalog, struct node *node, int directory)
{
    ASSERT_SOLE_HOLDER(RANK_CATALOG);
    /* A pack that is renamed beside us can be missed by one pass. */
    enum { MOST_PASSES = 8 };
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
    return error == ENOENT ? ESTALE : error;
}

/* Gives the directory an empty catalog if it has packs. */
static int look_for_packs(struct inode *inode, int directory)
{
    struct name_list list;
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
    const bool has_changed = store.is_read_only && may_have_changed(inode, directory);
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
    /* Where there are none, only --pack --solid can bring packs, and it sets the mark first. */
    if (is_known && (!store.is_read_only ||
                     (!catalog && !store.is_solid && !is_solid_mark(root_node()->fd, SOLID_MARK))))
        return 0;
    const int fd = node_open(directory);
    if (fd < 0)
        return errno;
    const int error = update(inode, fd);
    node_close(directory);
    return error;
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
