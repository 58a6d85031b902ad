/* Memory that grows. It exits if there is no more. */
#ifndef BWZ_CLI_ARRAY_H
#define BWZ_CLI_ARRAY_H

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/tree.h"

/* All zeros is empty. Sizes are in bytes. */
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
