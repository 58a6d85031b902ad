/* Listing directories. */
#include <dirent.h>
#include <stdlib.h>
#include <unistd.h>

#include "caches/invalidation.h"
#include "caches/watches.h"
#include "daemon/caching.h"
#include "daemon/requests.h"
#include "packs/listing.h"
#include "packs/scan.h"
#include "store/expand.h"

enum { BATCH_SIZE = 8 << 10 };

/* An open directory of the store, which is read straight on: see `bounds_listings`. The kernel
 * sends one request at a time for a handle, but not always to the same thread. */
struct listing {
    pthread_mutex_t lock;
    int fd;
    off_t offset; /* of the first entry that has not been given out */
    /* What getdents has returned. The entries before `next` have been given out, and the sizes of
     * those before `requested` have been asked for. */
    _Alignas(struct dirent) char batch[BATCH_SIZE];
    size_t next, requested, end;
    _Atomic uint64_t moment; /* the watches', at the listing's start */
    LIST_ENTRY(listing) link;
};

/* Unmounting may drop the last releases. */
static LIST_HEAD(, listing) listings = LIST_HEAD_INITIALIZER(listings);
static pthread_mutex_t listings_lock = PTHREAD_MUTEX_INITIALIZER;

static struct listing *listing_of(const struct fuse_file_info *handle)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel hands back the number we gave it. */
    return (struct listing *)(uintptr_t)handle->fh;
}

static void close_listing(struct listing *listing)
{
    lock_mutex(&listings_lock, RANK_LISTS);
    LIST_REMOVE(listing, link);
    unlock_mutex(&listings_lock, RANK_LISTS);
    pthread_mutex_lock(&listing->lock);
    close(listing->fd);
    pthread_mutex_unlock(&listing->lock);
    free(listing);
}

void close_all_directories(void)
{
    for (struct listing *listing = LIST_FIRST(&listings), *next; listing; listing = next) {
        next = LIST_NEXT(listing, link);
        close_listing(listing);
    }
}

static void handle_opendir(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    /* The kernel takes this for success, and sends no more. Its requests then have no handle. */
    if (caching()->skips_directory_opens) {
        fuse_reply_err(request, ENOSYS);
        return;
    }
    const int fd = node_open_directory(node_of(id), 0);
    struct listing *listing = fd >= 0 ? malloc(sizeof *listing) : NULL;
    if (!listing) {
        close_keeping_errno(fd);
        fuse_reply_err(request, errno);
        return;
    }
    *listing = (struct listing){.lock = PTHREAD_MUTEX_INITIALIZER, .fd = fd};
    handle->cache_readdir = handle->keep_cache = caching()->keeps_listings;
    lock_mutex(&listings_lock, RANK_LISTS);
    LIST_INSERT_HEAD(&listings, listing, link);
    unlock_mutex(&listings_lock, RANK_LISTS);
    handle->fh = (uintptr_t)listing;
    if (fuse_reply_open(request, handle) != 0)
        close_listing(listing);
}

struct reply {
    fuse_req_t request;
    struct node *parent;
    bool with_attributes;
    char *bytes;
    size_t size, used;
    uint64_t moment;
    bool is_from_catalog; /* the entries come from the catalog */
    bool is_brief;        /* it must not outlast a second in the kernel */
};

/* Returns false if the entry does not fit. */
static bool add_entry(struct reply *reply, int directory, const struct dirent *found)
{
    entry_name shown;
    const struct options *options = options_of(reply->request);
    const bool is_expanded = options->expand &&
                             expanded_name(&options->expansion, directory, found->d_name, shown) &&
                             !is_packed_name(reply->parent, shown);
    const char *name = is_expanded ? shown : found->d_name;
    char *at = reply->bytes + reply->used;
    const size_t room = reply->size - reply->used;
    const size_t needed = reply->with_attributes
                              ? fuse_add_direntry_plus(reply->request, NULL, 0, name, NULL, 0)
                              : fuse_add_direntry(reply->request, NULL, 0, name, NULL, 0);
    if (needed > room)
        return false;

    /* An entry without a node is still listed; the kernel looks it up if it needs to. */
    struct fuse_entry_param entry = {0};
    const struct dentry dentry = {reply->parent, directory, found->d_name,
                                  .is_expanded = is_expanded};
    if (reply->with_attributes && (reply->is_from_catalog ? look_up_anywhere : look_up_entry)(
                                      reply->request, dentry, reply->moment, &entry) == 0) {
        inode_of(node_of(entry.ino))->content.place_after =
            reply->is_from_catalog ? 0 : found->d_off;
        node_lend(node_of(entry.ino));
    } else {
        entry = (struct fuse_entry_param){
            .attr = {.st_ino = reply->is_from_catalog
                                   ? found->d_ino
                                   : shown_inode(reply->parent->identity.device, found->d_ino),
                     .st_mode = DTTOIF((mode_t)found->d_type)}};
    }
    /* Listing again is the cheapest way to renew brief entries. And a link that is named like an
     * archive is expanded or not by what happens in another directory. */
    reply->is_brief |= entry.ino != 0 && entry.attr_timeout <= attribute_timeout(options, false);
    entry_name unused;
    reply->is_brief |=
        options->expand && found->d_type != DT_REG && is_archive_name(found->d_name, unused);
    reply->used +=
        reply->with_attributes
            ? fuse_add_direntry_plus(reply->request, at, room, name, &entry, found->d_off)
            : fuse_add_direntry(reply->request, at, room, name, &entry.attr, found->d_off);
    return true;
}

static const struct dirent *entry_at(const struct listing *listing, size_t at)
{
    return (const void *)(listing->batch + at);
}

/* A file's size is in its first and last bytes. Asking for those of all files in a reply lets the
 * disk work on them together, instead of making us wait for each. */
static void request_sizes(const struct reply *reply, struct listing *listing)
{
    const size_t least = fuse_add_direntry_plus(reply->request, NULL, 0, "name", NULL, 0);
    listing->requested = listing->next;
    for (size_t left = (reply->size - reply->used) / least;
         left > 0 && listing->requested < listing->end; left--) {
        const struct dirent *found = entry_at(listing, listing->requested);
        listing->requested += found->d_reclen;
        struct node *known =
            found->d_type == DT_REG ? node_beside(reply->parent, found->d_ino, S_IFREG) : NULL;
        if (known)
            node_release(known);
        else if (found->d_type == DT_REG)
            request_ends(listing->fd, found->d_name);
    }
}

static int fill_from_catalog(struct reply *reply, int directory, off_t offset)
{
    enum { MOST_ENTRIES = 256 };
    size_t count = MOST_ENTRIES;
    struct dirent *entries = malloc(count * sizeof *entries);
    int error = entries ? 0 : ENOMEM;
    /* Only the end may give an empty reply. */
    for (bool is_full = false; error == 0 && !is_full && count > 0 && reply->used == 0;) {
        error = list_catalog(reply->parent, offset, entries, &count);
        for (size_t i = 0; error == 0 && !is_full && i < count; offset = entries[i++].d_off)
            is_full = !is_reserved_name(reply->parent, entries[i].d_name) &&
                      !add_entry(reply, directory, &entries[i]);
    }
    free(entries);
    return error;
}

static int fill_reply(struct reply *reply, struct listing *listing, off_t offset)
{
    const int error =
        offset == 0 || inode_of(reply->parent)->packing.catalog ? update_catalog(reply->parent) : 0;
    reply->is_from_catalog = inode_of(reply->parent)->packing.catalog != NULL;
    if (error != 0 || reply->is_from_catalog)
        return error ? error : fill_from_catalog(reply, listing->fd, offset);
    if (offset != listing->offset || offset == 0) {
        if (lseek(listing->fd, offset, SEEK_SET) < 0)
            return errno;
        listing->offset = offset;
        listing->next = listing->end = 0;
    }
    for (;;) {
        if (listing->next == listing->end) {
            const ssize_t size = getdents64(listing->fd, listing->batch, sizeof listing->batch);
            /* A directory that has been removed says ENOENT. */
            if (size <= 0)
                return size == 0 || reply->used > 0 || errno == ENOENT ? 0 : errno;
            listing->next = listing->requested = 0;
            listing->end = (size_t)size;
        }
        if (reply->with_attributes && listing->requested <= listing->next)
            request_sizes(reply, listing);
        const struct dirent *found = entry_at(listing, listing->next);
        if (!is_reserved_name(reply->parent, found->d_name) &&
            !add_entry(reply, listing->fd, found))
            return 0;
        listing->offset = found->d_off;
        listing->next += found->d_reclen;
    }
}

static int list_by_handle(struct reply *reply, struct listing *listing, off_t offset)
{
    pthread_mutex_lock(&listing->lock);
    const int error = fill_reply(reply, listing, offset);
    pthread_mutex_unlock(&listing->lock);
    return error;
}

static int list_by_offset(struct reply *reply, off_t offset)
{
    struct listing listing = {.fd = node_open_directory(reply->parent, 0)};
    if (listing.fd < 0)
        return errno;
    const int error = fill_reply(reply, &listing, offset);
    close(listing.fd);
    return error;
}

static void list_entries(struct reply reply, off_t offset, struct listing *listing)
{
    reply.bytes = malloc(reply.size);
    reply.moment = watches_moment();
    if (listing && offset == 0)
        listing->moment = reply.moment;
    const int error = !reply.bytes ? ENOMEM
                      : listing    ? list_by_handle(&reply, listing, offset)
                                   : list_by_offset(&reply, offset);
    if (caching()->keeps_listings &&
        (reply.is_brief ||
         !watch_covers(inode_of(reply.parent), listing ? listing->moment : reply.moment)))
        expire_listing_soon(inode_of(reply.parent));
    if (error == 0)
        fuse_reply_buf(reply.request, reply.bytes, reply.used);
    else
        fuse_reply_err(reply.request, error);
    free(reply.bytes);
}

static void handle_readdir(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                           struct fuse_file_info *handle)
{
    list_entries((struct reply){request, node_of(id), false, .size = size}, offset,
                 listing_of(handle));
}

static void handle_readdirplus(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                               struct fuse_file_info *handle)
{
    list_entries((struct reply){request, node_of(id), true, .size = size}, offset,
                 listing_of(handle));
}

static void handle_fsyncdir(fuse_req_t request, fuse_ino_t id, int data_only,
                            struct fuse_file_info *handle)
{
    (void)data_only;
    const struct listing *listing = listing_of(handle);
    const int fd = listing ? listing->fd : node_open_directory(node_of(id), 0);
    const int error = fd >= 0 && fsync(fd) == 0 ? 0 : errno;
    if (!listing)
        close_keeping_errno(fd);
    fuse_reply_err(request, error);
}

static void handle_releasedir(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    (void)id;
    if (listing_of(handle))
        close_listing(listing_of(handle));
    fuse_reply_err(request, 0);
}

void add_directory_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->opendir = handle_opendir;
    handlers->readdir = handle_readdir;
    handlers->readdirplus = handle_readdirplus;
    handlers->fsyncdir = handle_fsyncdir;
    handlers->releasedir = handle_releasedir;
}
