/* Looking up names, and listing directories. */
#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backing.h"
#include "expand.h"
#include "requests.h"

bool is_reserved_name(const struct node *parent, const char *name)
{
    return parent == root_node() && strcmp(name, WORK_DIRECTORY) == 0;
}

static bool is_dots(const char *name)
{
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0;
}

int make_entry(struct node *parent, int parent_fd, const char *name, bool is_expanded,
               struct fuse_entry_param *entry)
{
    *entry =
        (struct fuse_entry_param){.attr_timeout = TRUST_SECONDS, .entry_timeout = TRUST_SECONDS};
    /* ".." would lead out of the store. The kernel resolves it by itself. */
    if (is_dots(name) || is_reserved_name(parent, name))
        return ENOENT;
    if (fstatat(parent_fd, name, &entry->attr, AT_SYMLINK_NOFOLLOW) != 0)
        return errno;
    struct node *node = node_enter(parent, name, &entry->attr, is_expanded);
    if (!node)
        return ENOMEM;
    const int fd = node_open(node);
    const int error = fd < 0 ? errno : content_stat(node, fd, &entry->attr);
    if (fd >= 0)
        node_close(node);
    if (error == 0)
        entry->ino = (uintptr_t)node;
    else
        node_release(node, 1);
    return error;
}

void reply_entry(fuse_req_t request, int error, const struct fuse_entry_param *entry)
{
    if (error != 0)
        fuse_reply_err(request, error);
    else if (fuse_reply_entry(request, entry) != 0)
        node_release(node_of(entry->ino), 1);
}

static void handle_lookup(fuse_req_t request, fuse_ino_t parent_id, const char *name)
{
    struct node *parent = node_of(parent_id);
    const int fd = node_open(parent);
    if (fd < 0) {
        fuse_reply_err(request, errno);
        return;
    }
    struct fuse_entry_param entry = {0};
    entry_name other;
    const bool expands = options_of(request)->expand;
    int error = ENOENT;
    if (expands && stored_name(fd, name, other))
        error = make_entry(parent, fd, other, true, &entry);
    else if (!expands || !expanded_name(fd, name, other))
        error = make_entry(parent, fd, name, false, &entry);
    node_close(parent);
    reply_entry(request, error, &entry);
}

static void handle_forget(fuse_req_t request, fuse_ino_t id, uint64_t count)
{
    node_release(node_of(id), count);
    fuse_reply_none(request);
}

/* The kernel sends one request at a time for a handle, but not always to the same thread. */
struct listing {
    pthread_mutex_t lock;
    DIR *stream;
    off_t offset;
    struct dirent *held; /* read from the stream, but it did not fit in the last reply */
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
    pthread_mutex_lock(&listings_lock);
    LIST_REMOVE(listing, link);
    pthread_mutex_unlock(&listings_lock);
    pthread_mutex_lock(&listing->lock);
    closedir(listing->stream);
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
    const int fd = node_open(node_of(id));
    DIR *stream = fd < 0 ? NULL : opendir(proc_path(fd).text);
    if (fd >= 0)
        node_close(node_of(id));
    struct listing *listing = stream ? malloc(sizeof *listing) : NULL;
    if (!listing) {
        fuse_reply_err(request, errno);
        if (stream)
            closedir(stream);
        return;
    }
    *listing = (struct listing){.lock = PTHREAD_MUTEX_INITIALIZER, .stream = stream};
    pthread_mutex_lock(&listings_lock);
    LIST_INSERT_HEAD(&listings, listing, link);
    pthread_mutex_unlock(&listings_lock);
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
};

/* Returns false if the entry does not fit. */
static bool add_entry(struct reply *reply, int directory, const struct dirent *found)
{
    entry_name shown;
    const bool is_expanded =
        options_of(reply->request)->expand && expanded_name(directory, found->d_name, shown);
    const char *name = is_expanded ? shown : found->d_name;
    char *at = reply->bytes + reply->used;
    const size_t room = reply->size - reply->used;
    const size_t needed = reply->with_attributes
                              ? fuse_add_direntry_plus(reply->request, NULL, 0, name, NULL, 0)
                              : fuse_add_direntry(reply->request, NULL, 0, name, NULL, 0);
    if (needed > room)
        return false;

    /* An entry without a node is still listed; the kernel looks it up if it needs to. */
    struct fuse_entry_param entry;
    if (!reply->with_attributes ||
        make_entry(reply->parent, directory, found->d_name, is_expanded, &entry) != 0)
        entry = (struct fuse_entry_param){
            .attr = {.st_ino = shown_inode(reply->parent->device, found->d_ino),
                     .st_mode = DTTOIF((mode_t)found->d_type)}};
    reply->used +=
        reply->with_attributes
            ? fuse_add_direntry_plus(reply->request, at, room, name, &entry, found->d_off)
            : fuse_add_direntry(reply->request, at, room, name, &entry.attr, found->d_off);
    return true;
}

static bool is_known(const struct node *parent, const struct dirent *found)
{
    struct node *node = node_find(
        &(struct stat){.st_dev = parent->device, .st_ino = found->d_ino, .st_mode = S_IFREG});
    if (node)
        node_release(node, 1);
    return node != NULL;
}

/* A file's size is in its first and last bytes. Asking for those of all files in a reply lets the
 * disk work on them together, instead of making us wait for each. */
static void request_sizes(const struct reply *reply, DIR *stream)
{
    const size_t least = fuse_add_direntry_plus(reply->request, NULL, 0, "name", NULL, 0);
    const long position = telldir(stream);
    const struct dirent *found;
    for (size_t left = reply->size / least; left > 0 && (found = readdir(stream)); left--)
        if (found->d_type == DT_REG && !is_known(reply->parent, found))
            request_ends(dirfd(stream), found->d_name);
    seekdir(stream, position);
}

static int fill_reply(struct reply *reply, struct listing *listing, off_t offset)
{
    if (offset != listing->offset || offset == 0 || reply->with_attributes) {
        seekdir(listing->stream, offset);
        listing->offset = offset;
        listing->held = NULL;
    }
    if (reply->with_attributes)
        request_sizes(reply, listing->stream);
    for (;; listing->held = NULL) {
        errno = 0;
        if (!listing->held && !(listing->held = readdir(listing->stream)))
            return reply->used > 0 ? 0 : errno;
        if (!is_reserved_name(reply->parent, listing->held->d_name) &&
            !add_entry(reply, dirfd(listing->stream), listing->held))
            return 0;
        listing->offset = listing->held->d_off;
    }
}

static void list_entries(struct reply reply, off_t offset, struct listing *listing)
{
    reply.bytes = malloc(reply.size);
    pthread_mutex_lock(&listing->lock);
    const int error = reply.bytes ? fill_reply(&reply, listing, offset) : ENOMEM;
    pthread_mutex_unlock(&listing->lock);
    if (error == 0)
        fuse_reply_buf(reply.request, reply.bytes, reply.used);
    else
        fuse_reply_err(reply.request, error);
    free(reply.bytes);
}

static void handle_readdir(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                           struct fuse_file_info *handle)
{
    list_entries((struct reply){request, node_of(id), false, NULL, size, 0}, offset,
                 listing_of(handle));
}

static void handle_readdirplus(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                               struct fuse_file_info *handle)
{
    list_entries((struct reply){request, node_of(id), true, NULL, size, 0}, offset,
                 listing_of(handle));
}

static void handle_fsyncdir(fuse_req_t request, fuse_ino_t id, int data_only,
                            struct fuse_file_info *handle)
{
    (void)id;
    (void)data_only;
    fuse_reply_err(request, fsync(dirfd(listing_of(handle)->stream)) == 0 ? 0 : errno);
}

static void handle_releasedir(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *handle)
{
    (void)id;
    close_listing(listing_of(handle));
    fuse_reply_err(request, 0);
}

void add_directory_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->lookup = handle_lookup;
    handlers->forget = handle_forget;
    handlers->opendir = handle_opendir;
    handlers->readdir = handle_readdir;
    handlers->readdirplus = handle_readdirplus;
    handlers->fsyncdir = handle_fsyncdir;
    handlers->releasedir = handle_releasedir;
}
