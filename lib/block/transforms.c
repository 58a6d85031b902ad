#include "block/transforms.h"

#include <bwz.h>

#include "transform/variants.h"

enum { ONE_CURSOR_SHIFT = 30 };

static const struct family {
    const char *name;
    int base_id;
    int max_order; /* an id is the base plus the order; 0 if the family has no orders */
    bwz_status (*forward)(struct span, unsigned, uint32_t *, struct buffer *);
    bwz_status (*inverse)(uint8_t *, size_t, unsigned, uint32_t, struct buffer *);
} families[] = {
    {"bwt", BWZ_transform_bwt, 0, NULL, NULL},
    {"rotation", BWZ_transform_rotation, 0, bwz_twist_forward, bwz_twist_inverse},
    {"bijective", BWZ_transform_bijective, 0, bwz_bijective_forward, bwz_bijective_inverse},
    {"st", BWZ_transform_st1 - 1, 8, bwz_st_forward, bwz_st_inverse},
    {"twist", BWZ_transform_twist1 - 1, 4, bwz_twist_forward, bwz_twist_inverse},
};

static const struct family *family_of(int id)
{
    for (const struct family *family = families; family < families + COUNT_OF(families); family++)
        if (id >= family->base_id + (family->max_order > 0) &&
            id <= family->base_id + family->max_order)
            return family;
    return NULL;
}

bool bwz_is_transform(int id)
{
    return family_of(id) != NULL;
}

bwz_status bwz_transform_block(BWZ_Transform id, BWZ_Sorter sorter, struct span text,
                               struct cursors *cursors, struct worker *worker)
{
    const struct family *family = family_of((int)id);
    cursors->shift = family->forward ? ONE_CURSOR_SHIFT : bwz_cursor_shift(text.size);
    if (!family->forward)
        return bwz_bwt_forward(text, sorter, cursors, worker);
    TRY(family->forward(text, id - (unsigned)family->base_id, cursors->rows, &worker->workspace));
    cursors->rows[0]++;
    return BWZ_OK;
}

bwz_status bwz_restore_block(BWZ_Transform id, const struct column *column,
                             const struct cursors *cursors, struct worker *worker)
{
    const struct family *family = family_of((int)id);
    if (!family->inverse)
        return bwz_bwt_inverse(column, cursors, worker);
    return family->inverse(column->data, column->size, id - (unsigned)family->base_id,
                           cursors->rows[0] - 1, &worker->workspace);
}

size_t BWZ_transformFromName(const char *name)
{
    for (const struct family *family = families; family < families + COUNT_OF(families); family++) {
        const size_t length = strlen(family->name);
        if (strncmp(name, family->name, length) != 0)
            continue;
        const char *rest = name + length;
        if (family->max_order == 0 && rest[0] == '\0')
            return (size_t)family->base_id;
        if (rest[0] == ':' && rest[1] >= '1' && rest[1] <= '0' + family->max_order &&
            rest[2] == '\0')
            return (size_t)(family->base_id + rest[1] - '0');
    }
    return to_result(BWZ_error_parameter_unsupported);
}

static bwz_status check_arguments(BWZ_Transform transform, const void *dst, const void *src,
                                  size_t size)
{
    if (!bwz_is_transform((int)transform))
        return BWZ_error_parameter_unsupported;
    if (size > 0 && (!dst || !src))
        return dst ? BWZ_error_srcBuffer_wrong : BWZ_error_dstBuffer_wrong;
    return size <= BWZ_BLOCKSIZE_MAX ? BWZ_OK : BWZ_error_parameter_outOfBound;
}

size_t BWZ_transformForward(BWZ_Transform transform, void *dst, const void *src, size_t size)
{
    bwz_status status = check_arguments(transform, dst, src, size);
    if (status != BWZ_OK || size == 0)
        return to_result(status);
    struct worker worker = {0};
    struct cursors cursors;
    status = bwz_transform_block(transform, BWZ_sorter_sais, (struct span){src, size}, &cursors,
                                 &worker);
    if (status == BWZ_OK)
        memcpy(dst, worker.workspace.data, size);
    bwz_worker_free(&worker);
    return status == BWZ_OK ? cursors.rows[0] - (transform != BWZ_transform_bwt)
                            : to_result(status);
}

size_t BWZ_transformInverse(BWZ_Transform transform, void *dst, const void *src, size_t size,
                            size_t index)
{
    bwz_status status = check_arguments(transform, dst, src, size);
    if (status != BWZ_OK || (size == 0 && index == 0))
        return to_result(status);
    const size_t row = index + (transform != BWZ_transform_bwt);
    if (row == 0 || row > size || (transform == BWZ_transform_bijective && index != 0))
        return to_result(BWZ_CORRUPT);

    struct worker worker = {0};
    struct buffer bytes = {0};
    status = bwz_buffer_append(&bytes, (struct span){src, size}, size);
    if (status == BWZ_OK && transform == BWZ_transform_bwt)
        status =
            bwz_bwt_inverse_without_cursors(bytes.data, size, (uint32_t)row, &worker.workspace);
    else if (status == BWZ_OK)
        status = bwz_restore_block(transform, &(struct column){.data = bytes.data, .size = size},
                                   &(struct cursors){.rows[0] = (uint32_t)row}, &worker);
    if (status == BWZ_OK)
        memcpy(dst, bytes.data, size);
    bwz_buffer_free(&bytes);
    bwz_worker_free(&worker);
    return to_result(status);
}
