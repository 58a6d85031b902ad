/* A doubly linked list, whose links live inside its items. All zeros is an empty list. */
#ifndef BWZ_BASE_LIST_H
#define BWZ_BASE_LIST_H

#include <stddef.h>

#define CONTAINER_OF(pointer, type, member)                                                        \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

struct list_link {
    struct list_link *previous, *next;
};

struct list {
    struct list_link *first, *last;
};

static inline void list_append(struct list *list, struct list_link *link)
{
    *link = (struct list_link){list->last, NULL};
    *(list->last ? &list->last->next : &list->first) = link;
    list->last = link;
}

static inline void list_remove(struct list *list, const struct list_link *link)
{
    *(link->previous ? &link->previous->next : &list->first) = link->next;
    *(link->next ? &link->next->previous : &list->last) = link->previous;
}

#endif
