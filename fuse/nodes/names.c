/* The names by which nodes can be opened again. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "nodes/table.h"

struct name **find_name(struct node *node, const struct node *parent, const char *text)
{
    ASSERT_HELD(RANK_NODES);
    struct name **link = &node->names;
    while (*link && ((*link)->parent != parent || strcmp((*link)->text, text) != 0))
        link = &(*link)->next;
    return link;
}

struct name *take_name(struct node *node, struct name **link)
{
    ASSERT_HELD(RANK_NODES);
    struct name *name = *link;
    if (name) {
        *link = name->next;
        name->next = NULL;
        node->renamings++;
    }
    return name;
}

static bool is_at_or_above(const struct node *node, const struct node *below)
{
    while (below != node && below->names)
        below = below->names->parent;
    return below == node;
}

/* Returns 0 or an errno. A directory has one name; the one that it had is left in `dropped`. */
int add_name(struct node *node, struct node *parent, const char *text, struct name **dropped)
{
    ASSERT_HELD(RANK_NODES);
    struct name **link = find_name(node, parent, text), *known = *link;
    if (known && link != &node->names) {
        /* The latest to be seen is the likeliest to hold. */
        take_name(node, link);
        known->next = node->names;
        node->names = known;
    }
    if (known)
        return 0;
    const bool is_directory = S_ISDIR(node->identity.type);
    /* Without another reference it has no children, which saves the walk for a new directory. */
    if (is_directory && node->references > 1 && is_at_or_above(node, parent))
        return ELOOP;
    const size_t size = strlen(text) + 1;
    struct name *name = malloc(sizeof *name + size);
    if (!name)
        return ENOMEM;
    if (is_directory)
        *dropped = take_name(node, &node->names);
    *name = (struct name){parent, node->names};
    memcpy(name->text, text, size);
    node->names = name;
    node->renamings++;
    parent->references++;
    if (node_table.settings.keeps_nodes && !node->is_kept) {
        node->is_kept = true;
        node->references++;
    }
    return 0;
}

static void change_name(struct node *node, struct node *parent, const char *name,
                        struct node *new_parent, const char *new_name)
{
    lock_table();
    struct name *old = take_name(node, find_name(node, parent, name)), *dropped = NULL;
    /* If there is no memory for the new name, the node keeps its descriptor instead. */
    if (new_parent)
        add_name(node, new_parent, new_name, &dropped);
    if (node->is_kept && !node->names) {
        node->is_kept = false;
        node->references--;
    }
    unlock_table();
    free_names(old);
    free_names(dropped);
}

void node_rename(struct node *node, struct node *parent, const char *name, struct node *new_parent,
                 const char *new_name)
{
    assert(node->fd >= 0);
    change_name(node, parent, name, new_parent, new_name);
}

void node_lose_name(struct node *node, struct node *parent, const char *name)
{
    change_name(node, parent, name, NULL, NULL);
}

struct node *node_parent(const struct node *node)
{
    lock_table();
    struct node *parent = node->names ? node->names->parent : NULL;
    if (parent)
        parent->references++;
    unlock_table();
    return parent;
}

void node_visit_names(struct node *node, name_visitor *visit)
{
    struct name *copies = NULL;
    lock_table();
    for (const struct name *name = node->names; name; name = name->next) {
        const size_t size = sizeof *name + strlen(name->text) + 1;
        struct name *copy = malloc(size);
        if (!copy)
            break;
        memcpy(copy, name, size);
        copy->next = copies;
        copy->parent->references++;
        copies = copy;
    }
    unlock_table();
    for (const struct name *name = copies; name; name = name->next)
        visit(node, name->parent, name->text);
    free_names(copies);
}

void node_path(const struct node *node, char *path, size_t size)
{
    char *start = path + size - 1;
    *start = '\0';
    lock_table();
    for (; node->names; node = node->names->parent) {
        const size_t length = strlen(node->names->text);
        if (length >= (size_t)(start - path))
            break;
        if (*start)
            *--start = '/';
        start = memcpy(start - length, node->names->text, length);
    }
    unlock_table();
    memmove(path, start, strlen(start) + 1);
}
