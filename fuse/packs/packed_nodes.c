#include "packs/packed_nodes.h"

#include <errno.h>

#include "nodes/kernel.h"

static struct status made_up_status(const struct packed_file *file)
{
    const BWZ_Member *member = file->member;
    const struct pack *pack = file->pack;
    /* Its share of the pack's space. Programs take a file with no blocks for one big hole. */
    const uint64_t all = pack->files[pack->count - 1].member->end;
    const uint64_t blocks = (uint64_t)pack->status.st_blocks * (member->end - member->offset) / all;
    const struct timespec time = {member->seconds, member->nanoseconds};
    return (struct status){.stat = {.st_dev = pack->status.st_dev,
                                    .st_ino = listed_pack_of(file)->first_number + file->number,
                                    .st_mode = S_IFREG | member->mode,
                                    .st_nlink = file->is_present,
                                    .st_uid = pack->status.st_uid,
                                    .st_gid = pack->status.st_gid,
                                    .st_size = (off_t)member->size,
                                    .st_blksize = pack->status.st_blksize,
                                    .st_blocks = blocks > 0 ? (blkcnt_t)blocks : 1,
                                    .st_atim = time,
                                    .st_mtim = time,
                                    /* Its own moves with each deletion of a neighbour. */
                                    .st_ctim = pack->status.st_mtim}};
}

struct stat packed_status(const struct packed_file *file)
{
    return made_up_status(file).stat;
}

static struct inode *node_for(struct node *(*how)(const struct dentry *), struct node *directory,
                              const struct packed_file *file)
{
    struct status status = made_up_status(file);
    status.stat.st_dev = directory->identity.device;
    return inode_of(
        how(&(struct dentry){directory, -1, file->member->name, &status, .twin = (uintptr_t)file}));
}

struct inode *enter_packed(struct node *directory, struct packed_file *file)
{
    ASSERT_HELD(RANK_CATALOG);
    struct inode *inode = node_for(node_enter, directory, file);
    if (!inode)
        return NULL;
    struct catalog *catalog = listed_pack_of(file)->catalog, *none = NULL;
    if (atomic_compare_exchange_strong(&inode->packing.catalog, &none, catalog))
        catalog->references++;
    inode->packing.file = file;
    inode->content.state = CONTENT_PACKED;
    return inode;
}

struct inode *find_packed(struct node *directory, const struct packed_file *file)
{
    ASSERT_HELD(RANK_CATALOG);
    return node_for(node_find, directory, file);
}

bool keep_pack_open(struct node *directory, const struct packed_file *file)
{
    struct listed_pack *listed = listed_pack_of(file);
    const int error = pin_pack(&listed->opening, file->pack, directory);
    if (error == 0)
        unpin_pack(&listed->opening);
    if (error == ESTALE)
        listed->catalog->is_unsure = true;
    return error != ESTALE;
}

void note_extracted(struct node *directory, const struct packed_file *file,
                    const struct status *status)
{
    ASSERT_SOLE_HOLDER(RANK_CATALOG);
    keep_number(&status->stat, packed_status(file).st_ino);
    struct inode *inode = find_packed(directory, file);
    if (!inode)
        return;
    node_become(&inode->node, status);
    inode->content.state = CONTENT_CLOSED;
    kernel_drop_attributes(&inode->node);
    node_release(&inode->node);
}

void note_deleted(struct node *directory, const struct packed_file *file)
{
    ASSERT_SOLE_HOLDER(RANK_CATALOG);
    struct inode *inode = find_packed(directory, file);
    if (!inode)
        return;
    inode->packing.pins += pin_pack(&listed_pack_of(file)->opening, file->pack, directory) == 0;
    node_lose_name(&inode->node, directory, file->member->name);
    node_release(&inode->node);
}

void finish_packed(struct inode *inode)
{
    for (; inode->packing.pins > 0; inode->packing.pins--)
        unpin_pack(&listed_pack_of(inode->packing.file)->opening);
    release_catalog(inode->packing.catalog);
}
