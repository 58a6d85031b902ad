#include "inodes/shelving.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/tree.h"
#include "inodes/chores.h"
#include "inodes/kernel.h"
#include "inodes/log.h"
#include "inodes/packed_nodes.h"
#include "store/thaw.h"

static struct {
    bool is_read_only, is_solid;
} store;

void shelving_init(bool is_read_only)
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
    char **names = reallocarray(list->names, list->count + 1, sizeof *names);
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
        if ((parse_pack_name(found->d_name, &label) || is_thawing_name(found->d_name)) &&
            !add_name(list, found->d_name))
            break;
    const int error = errno;
    closedir(stream);
    return error;
}

static struct shelved_pack *find_known(const struct shelf *shelf, const struct pack_label *label,
                                       const struct stat *status)
{
    for (size_t i = 0; i < shelf->count; i++) {
        const struct pack *pack = &shelf->packs[i]->pack;
        if (pack->label.id == label->id && pack->label.member_count == label->member_count &&
            is_same_file(&pack->status, status) && is_unmodified(&pack->status, status))
            return shelf->packs[i];
    }
    return NULL;
}

/* What is wrong with the pack itself is logged, and is no error here. */
static int load_new_pack(struct shelf *shelf, struct node *node, int directory,
                         const struct pack_label *label)
{
    struct shelved_pack *pack = calloc(1, sizeof *pack);
    if (!pack)
        return ENOMEM;
    const int fd = open_pack(directory, label);
    const size_t result = load_pack(&pack->pack, fd, label);
    close_keeping_errno(fd);
    int error = errno_of(result);
    pack->was_seen = true;
    if (error == 0 && shelve_pack(shelf, pack, node_number(node)))
        return 0;
    const bool will_pass =
        error == 0 || error == ENOMEM || error == EMFILE || error == ENFILE || error == ENOENT;
    if (!will_pass)
        log_failure(node, "the files of a pack here are missing", result);
    free_pack(&pack->pack);
    free(pack);
    return !will_pass ? 0 : error ? error : ENOMEM;
}

static int take_entry(struct shelf *shelf, struct node *node, int directory, const char *name)
{
    struct pack_label label;
    struct stat status;
    if (!parse_pack_name(name, &label)) {
        /* We thaw under the lock, so this is left from a daemon that died. */
        if (!store.is_read_only && fstat(directory, &status) == 0 &&
            unlinkat(directory, name, 0) == 0)
            utimensat(AT_FDCWD, proc_path(directory).text,
                      (struct timespec[]){{.tv_nsec = UTIME_OMIT}, status.st_mtim}, 0);
        return 0;
    }
    if (fstatat(directory, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return errno;
    struct shelved_pack *known = find_known(shelf, &label, &status);
    if (!known)
        return load_new_pack(shelf, node, directory, &label);
    known->pack.label = label;
    known->pack.status = status;
    known->was_seen = true;
    return 0;
}

static int take_entries(struct shelf *shelf, struct node *node, int directory)
{
    for (size_t i = 0; i < shelf->count; i++)
        shelf->packs[i]->was_seen = false;
    struct name_list list;
    int error = list_packs(directory, &list);
    for (size_t i = 0; error == 0 && i < list.count; i++)
        error = take_entry(shelf, node, directory, list.names[i]);
    free_name_list(&list);
    return error;
}

/* ---- Changes made beside the mount ---- */

static void drop_pages(uint64_t id, const char *unused)
{
    (void)unused;
    kernel_drop_pages(id);
}

/* If a real file has its name now, it has been thawed, and whoever has it open must see what is
 * done to it. A file that was deleted and made anew between two looks cannot be told from that. */
static void report_loss(struct node *node, int directory, const struct packed_file *file)
{
    const char *name = file->member->name;
    struct inode *inode = find_packed(node, file);
    struct status status;
    if (read_status(directory, name, &status) && S_ISREG(status.stat.st_mode))
        note_thawed(node, file, &status);
    else
        note_deleted(node, file);
    if (!inode)
        return;
    /* Twice, since a reply that is on its way may put old facts back. */
    for (enum chore_time time = 0; time < CHORE_TIMES; time++) {
        chores_add(time, kernel_expire_name, id_of(node), name);
        chores_add(time, drop_pages, id_of(&inode->node), "");
    }
    node_release(&inode->node);
}

/* `packs` and `before` have room for all. */
static int decide_presence(struct shelf *shelf, struct node *node, int directory,
                           struct pack **packs, bool (*before)[PACK_MEMBERS_MAX])
{
    size_t count = 0;
    for (size_t i = 0; i < shelf->count; i++) {
        struct shelved_pack *shelved = shelf->packs[i];
        shelved->is_gone = !shelved->was_seen;
        if (!shelved->is_gone)
            packs[count++] = &shelved->pack;
        for (size_t k = 0; k < shelved->pack.count; k++) {
            before[i][k] = shelved->pack.files[k].is_present;
            shelved->pack.files[k].is_present = false;
        }
    }
    const int error = find_present_files(packs, count, directory) && index_shelf(shelf) ? 0 : errno;
    for (size_t i = 0; i < shelf->count; i++) {
        struct shelved_pack *shelved = shelf->packs[i];
        for (size_t k = 0; k < shelved->pack.count; k++) {
            if (error != 0)
                shelved->pack.files[k].is_present = before[i][k];
            else if (before[i][k] && !shelved->pack.files[k].is_present)
                report_loss(node, directory, &shelved->pack.files[k]);
        }
        if (shelved->is_gone)
            close_pack(&shelved->opening);
        else if (error == 0 && !store.is_read_only && is_mislabelled(&shelved->pack))
            make_pack_private(directory, &shelved->pack);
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
    const bool has_changed = inode->is_unsure || !is_same_time(inode->seen.changed, status.st_ctim);
    inode->seen.changed = status.st_ctim;
    inode->is_unsure = is_recent(status.st_ctim);
    unlock_attributes(inode);
    return has_changed;
}

static int fill_shelf(struct shelf *shelf, struct node *node, int directory)
{
    /* A pack that is renamed beside us can be missed by one pass. */
    enum { MOST_PASSES = 8 };
    int error;
    struct stat before = {0}, after = {0};
    for (int pass = 0;
         pass == 0 || (pass < MOST_PASSES && store.is_read_only &&
                       (error == ENOENT || !is_same_time(before.st_ctim, after.st_ctim)));
         pass++) {
        fstat(directory, &before);
        error = take_entries(shelf, node, directory);
        fstat(directory, &after);
    }
    struct pack **packs = calloc(shelf->count + 1, sizeof(struct pack *));
    bool(*was_present)[PACK_MEMBERS_MAX] = calloc(shelf->count + 1, sizeof *was_present);
    if (error == 0)
        error = packs && was_present ? decide_presence(shelf, node, directory, packs, was_present)
                                     : ENOMEM;
    free(packs);
    free(was_present);
    shelf->is_unsure = error != 0;
    return error == ENOENT ? ESTALE : error;
}

/* Gives the directory an empty shelf if it has packs. */
static int look_for_packs(struct inode *inode, int directory)
{
    struct name_list list;
    int error = list_packs(directory, &list);
    const bool has_packs = list.count > 0;
    free_name_list(&list);
    inode->has_no_packs = error == 0 && !has_packs;
    if (error != 0 || !has_packs)
        return error == EACCES || error == ENOENT ? 0 : error;
    struct shelf *shelf = create_shelf(), *none = NULL;
    if (shelf && !atomic_compare_exchange_strong(&inode->shelf, &none, shelf))
        release_shelf(shelf);
    return shelf ? 0 : ENOMEM;
}

static int update(struct inode *inode, int directory)
{
    const bool has_changed = store.is_read_only && may_have_changed(inode, directory);
    if (!inode->shelf && (!inode->has_no_packs || has_changed)) {
        const int error = look_for_packs(inode, directory);
        if (error != 0)
            return error;
    }
    struct shelf *shelf = inode->shelf;
    if (!shelf || (!has_changed && !shelf->is_unsure))
        return 0;
    shelf->is_unsure |= has_changed;
    seize_shelf(shelf);
    const int error =
        has_changed || shelf->is_unsure ? fill_shelf(shelf, &inode->node, directory) : 0;
    unlock_shelf(shelf);
    return error;
}

int update_shelf(struct node *directory)
{
    struct inode *inode = inode_of(directory);
    const struct shelf *shelf = inode->shelf;
    const bool is_known = shelf ? !shelf->is_unsure : inode->has_no_packs;
    /* Where there are none, only --pack --solid can bring packs, and it sets the mark first. */
    if (is_known && (!store.is_read_only ||
                     (!shelf && !store.is_solid && !is_solid_mark(root_node()->fd, SOLID_MARK))))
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
    struct shelf *shelf = update_shelf(directory) == 0 ? inode_of(directory)->shelf : NULL;
    share_shelf(shelf);
    const bool is = present_file(shelf, name) != NULL;
    unlock_shelf(shelf);
    return is;
}
