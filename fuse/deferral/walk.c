#include "deferral/walk.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/array.h"

/* A directory on the way down. Only the lowest is open. */
struct level {
    struct node *node;
    off_t place; /* where its listing goes on */
};

static bool is_plain_file(int directory, const char *name, const struct stat *status)
{
    const int fd =
        S_ISREG(status->st_mode) && status->st_size > 0 ? open_backing_entry(directory, name) : -1;
    enum backing_kind kind;
    const bool is = fd >= 0 && classify_backing(fd, &kind) && kind != BACKING_STORE;
    close_keeping_errno(fd);
    return is;
}

static bool is_left_out(const struct node *parent, const char *name)
{
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0 || is_draft_name(name) ||
           parse_pack_name(name, &(struct pack_label){0}) ||
           (parent == root_node() && is_work_name(name));
}

/* Returns a subdirectory, with a reference; or NULL. */
static struct node *take_entry(struct node *parent, int directory, const char *name,
                               plain_file_visitor *visit)
{
    struct status status;
    if (is_left_out(parent, name) || !read_status(directory, name, &status) ||
        !(S_ISDIR(status.stat.st_mode) || is_plain_file(directory, name, &status.stat)))
        return NULL;
    struct node *node = node_enter(&(struct dentry){parent, directory, name, &status, .twin = 0});
    if (!node || (S_ISDIR(status.stat.st_mode) && !node->is_foreign))
        return node;
    if (!node->is_foreign)
        visit(inode_of(node), &status.stat);
    node_release(node);
    return NULL;
}

/* Goes on until the next subdirectory, which it returns; or to the end. */
static struct node *go_through(struct level *level, plain_file_visitor *visit,
                               const atomic_bool *stops)
{
    DIR *stream = node_list(level->node);
    if (!stream)
        return NULL;
    if (level->place != 0)
        seekdir(stream, level->place);
    struct node *below = NULL;
    for (const struct dirent *found; !below && !*stops && (found = readdir(stream));) {
        level->place = found->d_off;
        below = take_entry(level->node, dirfd(stream), found->d_name, visit);
    }
    closedir(stream);
    return below;
}

void walk_plain_files(plain_file_visitor *visit, const atomic_bool *stops)
{
    struct level *levels = NULL;
    size_t depth = 0;
    struct node *below = root_node();
    node_retain(below);
    while (below || depth > 0) {
        struct level *more = below ? room_for_item(levels, depth, sizeof *levels) : NULL;
        if (more) {
            levels = more;
            levels[depth++] = (struct level){below, 0};
        } else {
            node_release(below ? below : levels[--depth].node);
        }
        below = depth > 0 ? go_through(&levels[depth - 1], visit, stops) : NULL;
    }
    free(levels);
}
