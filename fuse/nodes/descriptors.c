/* Opening nodes by their names, and how long they stay open. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/array.h"
#include "nodes/table.h"

static int pin(struct node *node)
{
    ASSERT_HELD(RANK_NODES);
    node->fd_users++;
    set_closable(node, false);
    return node->fd;
}

/* Returns a descriptor to close, or -1. */
static int unpin(struct node *node)
{
    ASSERT_HELD(RANK_NODES);
    if (--node->fd_users > 0 || !node->names)
        return -1;
    const struct spares *spares = spares_for(node);
    if (!node->is_foreign && (S_ISDIR(node->identity.type) ||
                              (S_ISREG(node->identity.type) && node->filesystem.reports_changes))) {
        set_closable(node, true);
        if (spares->count <= spares->limit)
            return -1;
        node = TAILQ_FIRST(&spares->nodes);
        set_closable(node, false);
    }
    const int fd = node->fd;
    node->fd = -1;
    return fd;
}

void node_close(struct node *node)
{
    const int error = errno;
    struct stat now;
    const bool may_have_moved = node->filesystem.copies_up && fstat(node->fd, &now) == 0;
    lock_table();
    if (may_have_moved && node->is_listed &&
        (now.st_ino != node->identity.inode || now.st_dev != node->identity.device))
        list_as(node, identity_of(&now, node->identity.is_expanded));
    const int unused = unpin(node);
    unlock_table();
    if (unused >= 0)
        close(unused);
    errno = error;
}

int node_open_with(struct node *node, int fd)
{
    lock_table();
    if (node->fd < 0)
        node->fd = fd;
    const int pinned = pin(node);
    unlock_table();
    if (pinned != fd)
        close(fd);
    return pinned;
}

static void drop_stale_name(struct name *name)
{
    if (name)
        node_table.settings.on_stale_name(name->parent, name->text);
    free_names(name);
}

enum step { STEP_OPENED, STEP_NEEDS_PARENT, STEP_AGAIN, STEP_FAILED };

/* With the lock held, which it lets go of. */
static enum step open_by_name(struct node *node)
{
    ASSERT_HELD(RANK_NODES);
    struct node *parent = node->names->parent;
    const uint32_t renamings = node->renamings;
    char text[NAME_MAX + 1] = "";
    strncat(text, node->names->text, NAME_MAX);
    parent->references++;
    const int directory = pin(parent);
    unlock_table();

    const int fd = open_entry(directory, text);
    struct status status;
    const int error = fd >= 0 && read_status(fd, "", &status) ? 0 : errno;
    node_close(parent);
    node_release(parent);

    lock_table();
    const bool is_found = fd >= 0 && error == 0 && node_is(node, &status);
    const bool is_outrun = node->fd >= 0 || node->renamings != renamings;
    const bool is_stale = !is_found && !is_outrun && (error == 0 || error == ENOENT);
    /* Its last name stays, for messages. */
    struct name *stale = is_stale && node->names->next ? take_name(node, &node->names) : NULL;
    unlock_table();
    if (is_found) {
        node_open_with(node, fd);
        return STEP_OPENED;
    }
    if (fd >= 0)
        close(fd);
    const bool has_other_name = stale != NULL;
    drop_stale_name(stale);
    errno = is_stale ? ESTALE : error;
    return is_outrun || has_other_name ? STEP_AGAIN : STEP_FAILED;
}

/* Pins the node; or gives its parent, with a reference, if that must be opened first. */
static enum step try_to_open(struct node *node, struct node **parent)
{
    lock_table();
    enum step step = STEP_FAILED;
    if (node->fd >= 0) {
        pin(node);
        step = STEP_OPENED;
    } else if (node->names && node->is_listed) {
        *parent = node->names->parent;
        if ((*parent)->fd >= 0)
            return open_by_name(node);
        (*parent)->references++;
        step = STEP_NEEDS_PARENT;
    }
    unlock_table();
    errno = ESTALE;
    return step;
}

/* The ancestors that wait for their own parents, the highest last. */
struct ancestors {
    struct node **nodes;
    size_t count;
};

static bool push_ancestor(struct ancestors *ancestors, struct node *node)
{
    struct node **nodes = room_for_item(ancestors->nodes, ancestors->count, sizeof(struct node *));
    if (!nodes) {
        node_release(node);
        return false;
    }
    ancestors->nodes = nodes;
    ancestors->nodes[ancestors->count++] = node;
    return true;
}

static void let_go(struct node *node)
{
    if (node) {
        node_close(node);
        node_release(node);
    }
}

/* Up to the nearest open ancestor, and down again; each stays open until its child is. */
static int open_by_first_name(struct node *node)
{
    struct ancestors waiting = {0};
    struct node *held = NULL;
    enum step step;
    for (;;) {
        struct node *next = waiting.count > 0 ? waiting.nodes[waiting.count - 1] : node, *parent;
        step = try_to_open(next, &parent);
        if (step == STEP_NEEDS_PARENT && !push_ancestor(&waiting, parent))
            step = STEP_FAILED;
        if (step == STEP_FAILED || (step == STEP_OPENED && waiting.count == 0))
            break;
        if (step == STEP_OPENED) {
            let_go(held);
            held = waiting.nodes[--waiting.count];
        }
    }
    let_go(held);
    while (waiting.count > 0)
        node_release(waiting.nodes[--waiting.count]);
    free(waiting.nodes);
    return step == STEP_OPENED ? node->fd : -1;
}

int node_open(struct node *node)
{
    for (;;) {
        const int fd = open_by_first_name(node);
        if (fd >= 0 || errno != ESTALE)
            return fd;
        /* A directory on the way has gone. A hard link may have another way. */
        lock_table();
        struct name *stale =
            node->names && node->names->next ? take_name(node, &node->names) : NULL;
        unlock_table();
        if (!stale)
            return -1;
        drop_stale_name(stale);
    }
}

void node_shut(struct node *node)
{
    lock_table();
    const bool is_unreachable = !node->names && node->lookups == 0 && node->fd_users == 0;
    const int fd = node->is_closable || is_unreachable ? node->fd : -1;
    if (fd >= 0) {
        set_closable(node, false);
        node->fd = -1;
    }
    unlock_table();
    if (fd >= 0)
        close(fd);
}

size_t node_spare_count(enum spare_kind kind)
{
    lock_table();
    const size_t count = node_table.spares[kind].count;
    unlock_table();
    return count;
}

struct node *node_next_spare(enum spare_kind kind)
{
    lock_table();
    struct node *node = TAILQ_FIRST(&node_table.spares[kind].nodes);
    if (node) {
        set_closable(node, true);
        node->references++;
    }
    unlock_table();
    return node;
}

int node_open_directory(struct node *node, int flags)
{
    const int path_fd = node_open(node);
    if (path_fd < 0)
        return -1;
    const struct proc_path path = proc_path(path_fd);
    flags |= O_RDONLY | O_DIRECTORY | O_CLOEXEC;
    const int fd =
        flags & O_NOATIME ? open_quietly(AT_FDCWD, path.text, flags) : open(path.text, flags);
    node_close(node);
    return fd;
}

DIR *node_list(struct node *node)
{
    const int fd = node_open_directory(node, O_NOATIME);
    DIR *stream = fd < 0 ? NULL : fdopendir(fd);
    if (!stream)
        close_keeping_errno(fd);
    return stream;
}
