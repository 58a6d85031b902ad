#include "workload.h"

void choose_operation(struct operation *operation, const struct model *model, struct rng *rng)
{
    static const enum operation_kind kinds[] = {
        OPERATION_WRITE,  OPERATION_WRITE, OPERATION_WRITE,    OPERATION_WRITE,  OPERATION_WRITE,
        OPERATION_WRITE,  OPERATION_WRITE, OPERATION_TRUNCATE, OPERATION_PUNCH,  OPERATION_COMMIT,
        OPERATION_COMMIT, OPERATION_SYNC,  OPERATION_SYNC,     OPERATION_COMPACT};
    operation->kind = kinds[below(rng, COUNT_OF(kinds))];
    operation->size = below(rng, 3) ? 1 + skewed(rng, sizeof operation->bytes - 1)
                                    : 1 + below(rng, sizeof operation->bytes);
    const size_t last = MODEL_CAPACITY - operation->size;
    operation->offset = below(rng, 3) ? below(rng, last) : MIN(model->size, last);
    if (operation->kind == OPERATION_TRUNCATE && below(rng, 5) == 0)
        operation->offset = 0;
    if (operation->kind == OPERATION_WRITE)
        fill_content(rng, (enum content_kind)below(rng, CONTENT_ONE_BYTE + 1), operation->bytes,
                     operation->size);
}

static bwz_status write_all(const struct operation *operation, BWZ_File *file, struct model *model)
{
    for (size_t done = 0; done < operation->size;) {
        const size_t offset = operation->offset + done;
        const size_t put =
            BWZ_File_pwrite(file, operation->bytes + done, operation->size - done, offset);
        TRY(BWZ_getErrorCode(put));
        memcpy(model->bytes + offset, operation->bytes + done, put);
        model->size = MAX(model->size, offset + put);
        done += put;
    }
    return BWZ_OK;
}

bwz_status perform(const struct operation *operation, BWZ_File *file, struct model *model)
{
    size_t result;
    switch (operation->kind) {
    case OPERATION_WRITE:
        return write_all(operation, file, model);
    case OPERATION_TRUNCATE:
        result = BWZ_File_truncate(file, operation->offset);
        if (BWZ_File_size(file) == operation->offset) {
            model->size = operation->offset;
            memset(model->bytes + model->size, 0, MODEL_CAPACITY - model->size);
        }
        return BWZ_getErrorCode(result);
    case OPERATION_PUNCH:
        TRY(BWZ_getErrorCode(BWZ_File_punch(file, operation->offset, operation->size)));
        memset(model->bytes + operation->offset, 0, operation->size);
        return BWZ_OK;
    case OPERATION_COMMIT:
        return BWZ_getErrorCode(BWZ_File_tidy(file));
    case OPERATION_SYNC:
        return BWZ_getErrorCode(BWZ_File_sync(file));
    default:
        return BWZ_getErrorCode(BWZ_File_compact(file));
    }
}
