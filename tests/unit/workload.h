/* Random operations on an updatable file, and the same on plain memory. */
#ifndef BWZ_TESTS_WORKLOAD_H
#define BWZ_TESTS_WORKLOAD_H

#include "disk.h"

enum { MODEL_CAPACITY = 10 * TEST_BLOCK };

/* Beyond `size` it is all zeros. */
struct model {
    size_t size;
    uint8_t bytes[MODEL_CAPACITY];
};

enum operation_kind {
    OPERATION_WRITE,
    OPERATION_TRUNCATE,
    OPERATION_PUNCH,
    OPERATION_COMMIT,
    OPERATION_SYNC,
    OPERATION_COMPACT,
};

struct operation {
    enum operation_kind kind;
    size_t offset, size;
    uint8_t bytes[3 * TEST_BLOCK];
};

void choose_operation(struct operation *operation, const struct model *model, struct rng *rng);

/* Changes the model as far as the file says that it has changed. Returns the file's status. */
bwz_status perform(const struct operation *operation, BWZ_File *file, struct model *model);

static inline struct span model_span(const struct model *model)
{
    return (struct span){model->bytes, model->size};
}

#endif
