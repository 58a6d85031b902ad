#include "inodes/packed_files.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "inodes/packed_nodes.h"
#include "inodes/shelving.h"
#include "store/solid_mark.h"

static BWZ_FileOptions file_options;

void packed_files_init(const BWZ_FileOptions *options)
{
    file_options = *options;
}

/* ---- Reading ---- */

/* A packed file, with its shelf locked. `directory` is NULL if it has been deleted. */
struct hold {
    struct inode *inode;
    struct node *directory;
};

/* Returns false, and holds nothing, if it is not packed. */
static bool take_hold(struct hold *hold, struct inode *inode, void (*lock)(struct shelf *))
{
    if (!inode->is_packed)
        return false;
    *hold = (struct hold){inode, node_parent(&inode->node)};
    /* After a failure we go on with what is known. */
    if (hold->directory)
        update_shelf(hold->directory);
    lock(inode->shelf);
    if (inode->is_packed)
        return true;
    unlock_shelf(inode->shelf);
    if (hold->directory)
        node_release(hold->directory);
    return false;
}

static void let_go(const struct hold *hold)
{
    unlock_shelf(hold->inode->shelf);
    if (hold->directory)
        node_release(hold->directory);
}

bool facts_of_packed(struct inode *inode, struct stat *status)
{
    struct hold hold;
    if (!take_hold(&hold, inode, share_shelf))
        return false;
    *status = packed_status(inode->packed);
    let_go(&hold);
    return true;
}

bool read_packed(struct inode *inode, char *to, size_t *size, off_t offset, int *error)
{
    /* Beside a writer, the pack can be renamed just before it is opened. */
    enum { MOST_TRIES = 8 };
    *error = ESTALE;
    for (int tries = 0; *error == ESTALE && tries < MOST_TRIES; tries++) {
        struct hold hold;
        if (!take_hold(&hold, inode, share_shelf))
            return false;
        const struct packed_file *file = inode->packed;
        struct pack_opening *opening = &shelved_pack_of(file)->opening;
        *error = pin_pack(opening, file->pack, hold.directory);
        if (*error == 0) {
            const size_t result = BWZ_Archive_pread(file->pack->members, opening->reader,
                                                    file->number, to, *size, (uint64_t)offset);
            *error = errno_of(result);
            *size = *error == 0 ? result : *size;
            unpin_pack(opening);
        }
        let_go(&hold);
    }
    return true;
}

/* ---- Changing packs, with the shelf locked exclusively ---- */

/* To the user, the directory does not change: it keeps its time, and need not be writable. */
struct intrusion {
    struct node *node;
    int fd;
    struct stat before;
    bool has_widened;
};

static int intrude(struct intrusion *intrusion, struct node *directory)
{
    *intrusion = (struct intrusion){.node = directory, .fd = node_open(directory)};
    if (intrusion->fd < 0)
        return errno;
    if (fstat(intrusion->fd, &intrusion->before) != 0) {
        node_close(directory);
        return errno;
    }
    const struct proc_path path = proc_path(intrusion->fd);
    intrusion->has_widened =
        faccessat(AT_FDCWD, path.text, W_OK | X_OK, AT_EACCESS) != 0 &&
        chmod(path.text, (intrusion->before.st_mode & ALLPERMS) | S_IRWXU) == 0;
    return 0;
}

static void withdraw(const struct intrusion *intrusion)
{
    const struct proc_path path = proc_path(intrusion->fd);
    if (intrusion->has_widened)
        chmod(path.text, intrusion->before.st_mode & ALLPERMS);
    utimensat(AT_FDCWD, path.text,
              (struct timespec[]){{.tv_nsec = UTIME_OMIT}, intrusion->before.st_mtim}, 0);
    node_close(intrusion->node);
}

static bool is_unsettled(const struct shelf *shelf)
{
    for (size_t i = 0; i < shelf->count; i++)
        if (!shelf->packs[i]->is_gone && is_mislabelled(&shelf->packs[i]->pack))
            return true;
    return false;
}

static int record_all(const struct shelf *shelf, int directory)
{
    int first_error = 0;
    for (size_t i = 0; i < shelf->count; i++) {
        struct shelved_pack *shelved = shelf->packs[i];
        if (shelved->is_gone)
            continue;
        const int error =
            record_hidden_files(root_node()->fd, directory, &shelved->pack, &shelved->is_gone);
        first_error = first_error ? first_error : error;
        if (shelved->is_gone)
            close_pack(&shelved->opening);
    }
    return first_error;
}

static int settle(const struct shelf *shelf, struct node *directory)
{
    if (!is_unsettled(shelf))
        return 0;
    struct intrusion intrusion;
    int error = intrude(&intrusion, directory);
    if (error == 0) {
        error = record_all(shelf, intrusion.fd);
        withdraw(&intrusion);
    }
    return error;
}

static void take_placed(void *directory, struct packed_file *file, const struct status *status)
{
    note_thawed(directory, file, status);
}

/* Each attempt asks for less than the one before. */
static int thaw_somehow(struct thaw thaw, const struct packed_file *file, bool empties)
{
    int error = thaw.reader ? thaw_files(&thaw) : EIO;
    thaw.only = file;
    if (file->is_present && thaw.reader)
        error = thaw_files(&thaw);
    thaw.empties = true;
    while (file->is_present && empties && (error = thaw_files(&thaw)) != 0)
        if ((error != ENOSPC && error != EDQUOT) || !drop_ballast(root_node()->fd))
            break;
    return file->is_present ? error : 0;
}

static int thaw_present(struct node *directory, const struct packed_file *file, bool empties)
{
    struct shelved_pack *shelved = shelved_pack_of(file);
    const int unopened = pin_pack(&shelved->opening, file->pack, directory);
    struct intrusion intrusion;
    int error = unopened && !empties ? unopened : intrude(&intrusion, directory);
    if (error == 0) {
        error = thaw_somehow((struct thaw){intrusion.fd, file->pack,
                                           unopened ? NULL : shelved->opening.reader, &file_options,
                                           .on_placed = take_placed, .context = directory},
                             file, empties);
        /* The new name must be on disk, or an fsync of the file would prove nothing. If only the
         * pack's name cannot be changed, settle_packs tries again when that matters. */
        if (record_all(shelved->shelf, intrusion.fd) != 0 && error == 0 &&
            !sync_directory(intrusion.fd))
            error = errno;
        withdraw(&intrusion);
    }
    if (!unopened)
        unpin_pack(&shelved->opening);
    return error;
}

/* A deleted file has no place in the store, and is small. */
static int thaw_into_memory(struct inode *inode)
{
    const struct packed_file *file = inode->packed;
    if (!inode->pins_pack)
        return ESTALE;
    const int fd = memfd_create("deleted", MFD_CLOEXEC);
    if (fd < 0)
        return errno;
    struct status status;
    int error = write_packed_file(&(struct thaw){.reader = shelved_pack_of(file)->opening.reader},
                                  file, fd);
    if (error == 0 && !read_status(fd, "", &status))
        error = errno;
    if (error != 0) {
        close(fd);
        return error;
    }
    keep_number(&status, packed_status(file).st_ino);
    node_become(&inode->node, &status);
    node_open_with(&inode->node, fd);
    node_close(&inode->node);
    inode->is_packed = false;
    return 0;
}

int thaw_inode(struct inode *inode, bool empties)
{
    struct hold hold;
    if (!take_hold(&hold, inode, seize_shelf))
        return 0;
    const struct packed_file *file = inode->packed;
    const int error = !file->is_present ? thaw_into_memory(inode)
                      : hold.directory  ? thaw_present(hold.directory, file, empties)
                                        : ESTALE;
    let_go(&hold);
    return error;
}

/* Most names are not packed, and finding that out holds up nobody. With a result, the shelf is
 * locked exclusively. */
static struct packed_file *seize_file(struct shelf *shelf, const char *name)
{
    share_shelf(shelf);
    const bool is_packed = present_file(shelf, name) != NULL;
    unlock_shelf(shelf);
    if (!is_packed)
        return NULL;
    seize_shelf(shelf);
    struct packed_file *file = present_file(shelf, name);
    if (!file)
        unlock_shelf(shelf);
    return file;
}

int thaw_name(struct node *directory, const char *name)
{
    struct shelf *shelf = inode_of(directory)->shelf;
    const struct packed_file *file = seize_file(shelf, name);
    if (!file)
        return 0;
    const int error = thaw_present(directory, file, false);
    unlock_shelf(shelf);
    return error;
}

int settle_packs(struct node *directory)
{
    int error = update_shelf(directory);
    struct shelf *shelf = inode_of(directory)->shelf;
    if (error != 0 || !shelf)
        return error;
    share_shelf(shelf);
    const bool has_work = is_unsettled(shelf);
    unlock_shelf(shelf);
    if (has_work) {
        seize_shelf(shelf);
        error = settle(shelf, directory);
        unlock_shelf(shelf);
    }
    return error;
}

static int delete_file(struct node *directory, int fd, struct packed_file *file,
                       const struct renamer *renamer)
{
    struct shelved_pack *shelved = shelved_pack_of(file);
    /* Going on without a descriptor would strand those who have the file open. */
    const int unopened = pin_pack(&shelved->opening, file->pack, directory);
    if (unopened == EMFILE || unopened == ENFILE || unopened == ENOMEM)
        return unopened;
    file->is_present = false;
    const int error = relabel_pack(root_node()->fd, fd, file->pack, renamer, &shelved->is_gone);
    file->is_present = error != 0;
    if (error == 0)
        note_deleted(directory, file);
    if (shelved->is_gone)
        close_pack(&shelved->opening);
    if (!unopened)
        unpin_pack(&shelved->opening);
    return error;
}

int delete_packed(struct node *directory, const char *name, const struct renamer *renamer,
                  bool *is_packed)
{
    struct shelf *shelf = inode_of(directory)->shelf;
    struct packed_file *file = seize_file(shelf, name);
    *is_packed = file != NULL;
    if (!file)
        return 0;
    const int fd = node_open(directory);
    const int error = fd < 0 ? errno : delete_file(directory, fd, file, renamer);
    if (fd >= 0)
        node_close(directory);
    unlock_shelf(shelf);
    return error;
}

void note_replaced(struct node *directory, const char *name)
{
    struct shelf *shelf = inode_of(directory)->shelf;
    struct packed_file *file = seize_file(shelf, name);
    if (!file)
        return;
    file->is_present = false;
    note_deleted(directory, file);
    settle(shelf, directory);
    unlock_shelf(shelf);
}
