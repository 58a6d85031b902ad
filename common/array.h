/* Arrays that grow. */
#ifndef BWZ_COMMON_ARRAY_H
#define BWZ_COMMON_ARRAY_H

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/tree.h"

/* Returns the array with room for one more item, or NULL with the old one as it was. Only this may
 * have allocated it: its capacity is not stored, but follows from the count. */
static inline void *room_for_item(void *items, size_t count, size_t item_size)
{
    return (count & (count - 1)) == 0 ? reallocarray(items, 2 * count + 1, item_size) : items;
}

/* For bytes, any number at a time. All zeros is empty. It exits if memory is short. */
struct array {
    char *bytes;
    size_t size, capacity;
};

/* Returns the end, after which `more` bytes fit. */
static inline char *array_room(struct array *array, size_t more)
{
    if (!array->bytes || more > array->capacity - array->size) {
        array->capacity = MAX(2 * array->capacity, array->size + more + 1);
        array->bytes = or_exit(realloc(array->bytes, array->capacity));
    }
    return array->bytes + array->size;
}

static inline void array_add(struct array *array, const void *bytes, size_t size)
{
    char *end = array_room(array, size);
    if (size > 0)
        memcpy(end, bytes, size);
    array->size += size;
}

static inline void array_free(struct array *array)
{
    free(array->bytes);
    *array = (struct array){0};
}

#endif
