#include "content/content.h"

#include <errno.h>
#include <unistd.h>

#include "content/attributes.h"
#include "content/conversion.h"
#include "content/open_list.h"
#include "content/opening.h"

static bool is_ready(const struct inode *inode, int flags)
{
    return inode->content.fd >= 0 && !inode->content.is_outdated &&
           (inode->content.is_writable || !writes(flags));
}

bool content_has_changed(struct inode *inode)
{
    ASSERT_HELD(RANK_CONTENT);
    struct stat status;
    lock_attributes(inode);
    look_for_change(inode, &status);
    unlock_attributes(inode);
    return inode->content.is_outdated;
}

/* The content is open, and locked either way. */
static void count_handle(struct inode *inode, int flags)
{
    ASSERT_HELD(RANK_CONTENT);
    lock_attributes(inode);
    inode->attributes.handles++;
    inode->attributes.writers += writes(flags);
    inode->attributes.mappers += (flags & O_ACCMODE) == O_RDWR;
    if (writes(flags))
        take_ownership(inode);
    update_list(inode);
    unlock_attributes(inode);
}

/* A reader of a file that is known to be sound needs nothing until it asks for data, and often the
 * kernel has that. */
static bool add_idle_reader(struct inode *inode, int path_fd)
{
    struct stat status;
    lock_attributes(inode);
    const bool is_added = inode->content.fd < 0 && inode->attributes.size_source != SIZE_UNKNOWN &&
                          fstat(path_fd, &status) == 0 && !notice_change(inode, &status);
    inode->attributes.handles += is_added;
    unlock_attributes(inode);
    return is_added;
}

/* A writer cannot come while the file is being converted. */
static void lock_for_handle(struct inode *inode, int flags, void (*lock)(struct inode *))
{
    enum { PAUSE_MICROSECONDS = 500 };
    for (lock(inode); writes(flags) && inode->content.state == CONTENT_CONVERTING; lock(inode)) {
        interrupt_conversion(inode, flags & O_TRUNC);
        unlock_content(inode);
        usleep(PAUSE_MICROSECONDS);
    }
}

/* Most opens only share the lock, so they do not wait for the reads of others. */
static int add_handle(struct inode *inode, int flags)
{
    lock_for_handle(inode, flags, lock_content_shared);
    int error = 0;
    if (inode->content.fd < 0 || content_has_changed(inode) || !is_ready(inode, flags) ||
        (flags & O_TRUNC)) {
        unlock_content(inode);
        lock_for_handle(inode, flags, lock_content);
        error = bring_up_to_date(inode, flags);
    }
    if (error == 0)
        count_handle(inode, flags);
    unlock_content(inode);
    return error;
}

/* A handle holds the node open, in case it loses its name; and holds a reference, since the kernel
 * may forget the node before the release arrives. */
int content_add_handle(struct inode *inode, int flags)
{
    assert(writes(flags) || !(flags & O_TRUNC));
    const int path_fd = node_open(&inode->node);
    if (path_fd < 0)
        return errno;
    const int error =
        !writes(flags) && add_idle_reader(inode, path_fd) ? 0 : add_handle(inode, flags);
    if (error == 0)
        node_retain(&inode->node);
    else
        node_close(&inode->node);
    return error;
}

static void close_unless_used(struct inode *inode, const unsigned *users)
{
    lock_attributes(inode);
    const bool is_worth_locking = inode->content.fd >= 0 && *users == 0;
    unlock_attributes(inode);
    if (!is_worth_locking)
        return;
    lock_content(inode);
    lock_attributes(inode);
    const bool closes = inode->content.fd >= 0 && *users == 0;
    unlock_attributes(inode);
    if (closes)
        close_content(inode);
    unlock_content(inode);
}

void content_close_if_idle(struct inode *inode)
{
    close_unless_used(inode, &inode->attributes.handles);
}

static void trim_idle(void)
{
    struct inode *oldest =
        open_list_length(USE_IDLE) > content_settings.idle_limit ? open_list_next(USE_IDLE) : NULL;
    if (oldest) {
        content_close_if_idle(oldest);
        node_release(&oldest->node);
    }
}

void content_remove_handle(struct inode *inode, int flags)
{
    struct stat status = {.st_nlink = 1};
    /* Until the next writer comes, nothing may be uncommitted. */
    lock_content_shared(inode);
    const bool has_failed =
        writes(flags) &&
        (inode->content.state == CONTENT_BROKEN ||
         (inode->content.file && BWZ_isError(BWZ_File_commit(inode->content.file))));
    const bool is_plain = inode->content.state == CONTENT_PLAIN;
    lock_attributes(inode);
    inode->attributes.handles--;
    inode->attributes.writers -= writes(flags);
    inode->attributes.mappers -= (flags & O_ACCMODE) == O_RDWR;
    if (writes(flags) && inode->attributes.writers == 0 && !has_failed)
        give_up_ownership(inode, &status);
    update_list(inode);
    unlock_attributes(inode);
    unlock_content(inode);

    /* Data that cannot be written must not sit in memory for ever. close(2) has reported it. */
    if (has_failed)
        close_unless_used(inode, &inode->attributes.writers);
    else if (is_plain || status.st_nlink == 0 || inode->node.is_foreign)
        content_close_if_idle(inode);
    node_close(&inode->node);
    node_release(&inode->node);
    trim_idle();
}

int use_content(struct inode *inode)
{
    /* Under a busy writer it is out of date again at once; one opening is as fresh as can be. */
    for (bool has_opened = false;; has_opened = true) {
        lock_content_shared(inode);
        const bool is_broken = inode->content.state == CONTENT_BROKEN;
        if (!is_broken && inode->content.fd >= 0 && (has_opened || !inode->content.is_outdated))
            return 0;
        unlock_content(inode);
        if (is_broken)
            return EIO;
        lock_content(inode);
        const int error = bring_up_to_date(inode, O_RDONLY);
        unlock_content(inode);
        if (error != 0)
            return error;
        trim_idle();
    }
}

void contents_close_all(void)
{
    for (enum use use = 0; use < USE_COUNT; use++) {
        for (struct inode *inode; (inode = open_list_next(use));) {
            lock_content(inode);
            close_content(inode);
            unlock_content(inode);
            node_release(&inode->node);
        }
    }
}

/* The file's size matters little: the test pads with zeros. */
static bool would_pass_for_ours(int fd, const char *bytes, uint64_t size, uint64_t offset)
{
    char start[BWZ_STORE_HEADER_SIZE] = {0};
    if (pread(fd, start, sizeof start, 0) < 0)
        return true;
    for (uint64_t i = 0; i < size && offset + i < sizeof start; i++)
        start[offset + i] = (char)(bytes ? bytes[i] : 0);
    return BWZ_isStoreFile(start, sizeof start);
}

int use_content_for_change(struct inode *inode, const char *bytes, uint64_t size, uint64_t offset)
{
    /* A writer's handle keeps the content open, and ours. */
    lock_content_shared(inode);
    assert(inode->content.is_writable);
    int error = 0;
    if (!inode->content.file && offset < BWZ_STORE_HEADER_SIZE) {
        unlock_content(inode);
        lock_content(inode);
        if (inode->content.state == CONTENT_PLAIN &&
            would_pass_for_ours(inode->content.fd, bytes, size, offset))
            error = convert_for_writer(inode);
    }
    inode->content.change_count++;
    if (error == 0 && inode->content.state == CONTENT_BROKEN)
        error = EIO;
    if (error != 0)
        unlock_content(inode);
    return error;
}
