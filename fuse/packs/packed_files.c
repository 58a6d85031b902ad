#include "packs/packed_files.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "packs/packed_nodes.h"
#include "packs/scan.h"
#include "store/pack_xattrs.h"
#include "store/solid_mark.h"

static BWZ_FileOptions file_options;
static bool expects_writer;

void packed_files_init(const BWZ_FileOptions *options, bool is_read_only)
{
    expects_writer = is_read_only;
    file_options = *options;
}

/* ---- Reading ---- */

/* A packed file, with its catalog locked. `directory` is NULL if it has been deleted. */
struct hold {
    struct inode *inode;
    struct node *directory;
};

/* Returns false, and holds nothing, if it is not packed. */
static bool take_hold(struct hold *hold, struct inode *inode, void (*lock)(struct catalog *))
{
    if (!is_packed(inode))
        return false;
    *hold = (struct hold){inode, node_parent(&inode->node)};
    /* After a failure we go on with what is known. */
    if (hold->directory)
        update_catalog(hold->directory);
    lock(inode->packing.catalog);
    if (is_packed(inode))
        return true;
    unlock_catalog(inode->packing.catalog);
    if (hold->directory)
        node_release(hold->directory);
    return false;
}

static void let_go(const struct hold *hold)
{
    unlock_catalog(hold->inode->packing.catalog);
    if (hold->directory)
        node_release(hold->directory);
}

bool attributes_of_packed(struct inode *inode, struct stat *status)
{
    struct hold hold;
    if (!take_hold(&hold, inode, lock_catalog_shared))
        return false;
    *status = packed_status(inode->packing.file);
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
        if (!take_hold(&hold, inode, lock_catalog_shared))
            return false;
        const struct packed_file *file = inode->packing.file;
        struct pack_opening *opening = &listed_pack_of(file)->opening;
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

bool read_packed_xattr(struct inode *inode, const char *name, char *to, size_t size,
                       ssize_t *length)
{
    if (!is_packed(inode))
        return false;
    const struct packed_file *file = inode->packing.file;
    struct pack_opening *opening = &listed_pack_of(file)->opening;
    *length = name ? -1 : 0;
    errno = ENODATA;
    if (!file->pack->shares_xattrs || (name && !is_shared_xattr(name)))
        return true;
    struct hold hold;
    if (!take_hold(&hold, inode, lock_catalog_shared))
        return false;
    int error = pin_pack(opening, file->pack, hold.directory);
    *length = -1;
    if (error == 0) {
        *length = name ? fgetxattr(opening->fd, name, to, size) : flistxattr(opening->fd, to, size);
        error = errno;
        unpin_pack(opening);
    }
    let_go(&hold);
    errno = error;
    return true;
}

/* The kernel may forget the node before the release arrives, so a handle has a reference. */
bool open_packed(struct inode *inode)
{
    struct hold hold;
    if (expects_writer && take_hold(&hold, inode, lock_catalog_shared)) {
        /* If this fails, so does reading, and says why. */
        const struct packed_file *file = inode->packing.file;
        inode->packing.pins +=
            pin_pack(&listed_pack_of(file)->opening, file->pack, hold.directory) == 0;
        let_go(&hold);
    } else if (expects_writer || !is_packed(inode)) {
        return false;
    }
    node_retain(&inode->node);
    return true;
}

void release_packed(struct inode *inode)
{
    unsigned pins = expects_writer ? inode->packing.pins : 0;
    while (pins > 0 && !atomic_compare_exchange_weak(&inode->packing.pins, &pins, pins - 1))
        continue;
    if (pins > 0)
        unpin_pack(&listed_pack_of(inode->packing.file)->opening);
    node_release(&inode->node);
}

/* ---- Changing packs, with the catalog locked exclusively ---- */

/* To the user, the directory does not change: it keeps its times, and need not be writable. */
struct directory_edit {
    struct node *node;
    int fd;
    struct stat before;
    bool has_widened;
};

static int begin_edit(struct directory_edit *edit, struct node *directory)
{
    *edit = (struct directory_edit){.node = directory, .fd = node_open(directory)};
    if (edit->fd < 0)
        return errno;
    if (fstat(edit->fd, &edit->before) != 0) {
        node_close(directory);
        return errno;
    }
    const struct proc_path path = proc_path(edit->fd);
    edit->has_widened = faccessat(AT_FDCWD, path.text, W_OK | X_OK, AT_EACCESS) != 0 &&
                        chmod(path.text, (edit->before.st_mode & ALLPERMS) | S_IRWXU) == 0;
    return 0;
}

static void end_edit(const struct directory_edit *edit)
{
    const struct proc_path path = proc_path(edit->fd);
    if (edit->has_widened)
        chmod(path.text, edit->before.st_mode & ALLPERMS);
    utimensat(AT_FDCWD, path.text,
              (struct timespec[]){{.tv_nsec = UTIME_OMIT}, edit->before.st_mtim}, 0);
    struct stat shown = edit->before, after;
    apply_kept(&shown);
    if (fstat(edit->fd, &after) == 0)
        keep_change_time(&after, shown.st_ctim);
    node_close(edit->node);
}

static bool is_unsettled(const struct catalog *catalog)
{
    for (size_t i = 0; i < catalog->count; i++)
        if (!catalog->packs[i]->is_gone && is_mislabelled(&catalog->packs[i]->pack))
            return true;
    return false;
}

static int record_all(const struct catalog *catalog, int directory)
{
    ASSERT_SOLE_HOLDER(RANK_CATALOG);
    int first_error = 0;
    for (size_t i = 0; i < catalog->count; i++) {
        struct listed_pack *listed = catalog->packs[i];
        if (listed->is_gone)
            continue;
        const int error =
            record_hidden_files(root_node()->fd, directory, &listed->pack, &listed->is_gone);
        first_error = first_error ? first_error : error;
        if (listed->is_gone)
            close_pack(&listed->opening);
    }
    return first_error;
}

static int settle(const struct catalog *catalog, struct node *directory)
{
    if (!is_unsettled(catalog))
        return 0;
    struct directory_edit edit;
    int error = begin_edit(&edit, directory);
    if (error == 0) {
        error = record_all(catalog, edit.fd);
        end_edit(&edit);
    }
    return error;
}

static void take_placed(void *directory, struct packed_file *file, const struct status *status)
{
    keep_change_time(&status->stat, packed_status(file).st_ctim);
    note_extracted(directory, file, status);
}

static int extract_one(const struct extraction *extraction)
{
    int error;
    while ((error = extract_files(extraction)) != 0 && extraction->empties)
        if ((error != ENOSPC && error != EDQUOT) || !release_emergency_space(root_node()->fd))
            break;
    return error;
}

static int extract_present(struct node *directory, const struct packed_file *file, bool empties)
{
    ASSERT_SOLE_HOLDER(RANK_CATALOG);
    struct listed_pack *listed = listed_pack_of(file);
    const int unopened = pin_pack(&listed->opening, file->pack, directory);
    struct directory_edit edit;
    int error = unopened && !empties ? unopened : begin_edit(&edit, directory);
    if (error == 0) {
        struct extraction extraction = {.directory = edit.fd,
                                        .pack = file->pack,
                                        .pack_fd = unopened ? -1 : listed->opening.fd,
                                        .reader = unopened ? NULL : listed->opening.reader,
                                        .options = &file_options,
                                        .only = file,
                                        .shown_number = packed_status(file).st_ino,
                                        .on_placed = take_placed,
                                        .context = directory};
        /* With its content if that can be had, since the caller may yet be refused. */
        error = unopened ? unopened : extract_one(&extraction);
        extraction.empties = empties;
        if (error != 0 && empties)
            error = extract_one(&extraction);
        /* The new name must be on disk, or an fsync of the file would prove nothing. If only the
         * pack's name cannot be changed, settle_packs tries again when that matters. */
        if (record_all(listed->catalog, edit.fd) != 0 && error == 0 && !sync_directory(edit.fd))
            error = errno;
        end_edit(&edit);
    }
    if (!unopened)
        unpin_pack(&listed->opening);
    return error;
}

/* A deleted file has no place in the store, and is small. */
static int extract_into_memory(struct inode *inode)
{
    ASSERT_SOLE_HOLDER(RANK_CATALOG);
    const struct packed_file *file = inode->packing.file;
    if (inode->packing.pins == 0)
        return ESTALE;
    const int fd = memfd_create("deleted", MFD_CLOEXEC);
    if (fd < 0)
        return errno;
    struct status status;
    int error =
        write_packed_file(&(struct extraction){.pack_fd = listed_pack_of(file)->opening.fd,
                                               .reader = listed_pack_of(file)->opening.reader},
                          file, fd);
    if (error == 0 && !read_status(fd, "", &status))
        error = errno;
    if (error != 0) {
        close(fd);
        return error;
    }
    keep_number(&status.stat, packed_status(file).st_ino);
    node_become(&inode->node, &status);
    node_open_with(&inode->node, fd);
    node_close(&inode->node);
    inode->content.state = CONTENT_CLOSED;
    return 0;
}

int extract_inode(struct inode *inode, bool empties)
{
    struct hold hold;
    if (!take_hold(&hold, inode, lock_catalog))
        return 0;
    const struct packed_file *file = inode->packing.file;
    const int error = !file->is_present ? extract_into_memory(inode)
                      : hold.directory  ? extract_present(hold.directory, file, empties)
                                        : ESTALE;
    let_go(&hold);
    return error;
}

/* Most names are not packed, and finding that out holds up nobody. With a result, the catalog is
 * locked exclusively. */
static struct packed_file *lock_packed_file(struct catalog *catalog, const char *name)
{
    lock_catalog_shared(catalog);
    const bool was_packed = present_file(catalog, name) != NULL;
    unlock_catalog(catalog);
    if (!was_packed)
        return NULL;
    lock_catalog(catalog);
    struct packed_file *file = present_file(catalog, name);
    if (!file)
        unlock_catalog(catalog);
    return file;
}

int extract_name(struct node *directory, const char *name)
{
    struct catalog *catalog = inode_of(directory)->packing.catalog;
    const struct packed_file *file = lock_packed_file(catalog, name);
    if (!file)
        return 0;
    const int error = extract_present(directory, file, false);
    unlock_catalog(catalog);
    return error;
}

int settle_packs(struct node *directory)
{
    int error = update_catalog(directory);
    struct catalog *catalog = inode_of(directory)->packing.catalog;
    if (error != 0 || !catalog)
        return error;
    lock_catalog_shared(catalog);
    const bool has_work = is_unsettled(catalog);
    unlock_catalog(catalog);
    if (has_work) {
        lock_catalog(catalog);
        error = settle(catalog, directory);
        unlock_catalog(catalog);
    }
    return error;
}

static int delete_file(struct node *directory, int fd, struct packed_file *file,
                       const struct renamer *renamer)
{
    ASSERT_SOLE_HOLDER(RANK_CATALOG);
    struct listed_pack *listed = listed_pack_of(file);
    /* Going on without a descriptor would strand those who have the file open. */
    const int unopened = pin_pack(&listed->opening, file->pack, directory);
    if (unopened == EMFILE || unopened == ENFILE || unopened == ENOMEM)
        return unopened;
    file->is_present = false;
    const int error = relabel_pack(root_node()->fd, fd, file->pack, renamer, &listed->is_gone);
    file->is_present = error != 0;
    if (error == 0)
        note_deleted(directory, file);
    if (listed->is_gone)
        close_pack(&listed->opening);
    if (!unopened)
        unpin_pack(&listed->opening);
    return error;
}

int delete_packed(struct node *directory, const char *name, const struct renamer *renamer,
                  bool *was_packed)
{
    struct catalog *catalog = inode_of(directory)->packing.catalog;
    struct packed_file *file = lock_packed_file(catalog, name);
    *was_packed = file != NULL;
    if (!file)
        return 0;
    const int fd = node_open(directory);
    const int error = fd < 0 ? errno : delete_file(directory, fd, file, renamer);
    if (fd >= 0)
        node_close(directory);
    unlock_catalog(catalog);
    return error;
}

void note_replaced(struct node *directory, const char *name)
{
    struct catalog *catalog = inode_of(directory)->packing.catalog;
    struct packed_file *file = lock_packed_file(catalog, name);
    if (!file)
        return;
    file->is_present = false;
    note_deleted(directory, file);
    settle(catalog, directory);
    unlock_catalog(catalog);
}
