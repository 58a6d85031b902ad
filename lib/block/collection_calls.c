/* The public calls for the transform of a collection. */
#include <bwz.h>
#include <bwz/transform.h>

#include "transform/collection.h"

static bwz_status check_arguments(const void *dst, const void *src, size_t size)
{
    if (size > 0 && (!dst || !src))
        return dst ? BWZ_error_srcBuffer_wrong : BWZ_error_dstBuffer_wrong;
    return size <= BWZ_BLOCKSIZE_MAX ? BWZ_OK : BWZ_error_parameter_outOfBound;
}

static bwz_status forward(BWZ_ReadOrder order, uint8_t *bytes, size_t size,
                          struct buffer *workspace)
{
    if (order == BWZ_order_rlo)
        TRY(bwz_sort_lines_backwards(bytes, size, workspace));
    TRY(bwz_collection_forward((struct span){bytes, size}, workspace));
    memcpy(bytes, workspace->data, size);
    return BWZ_OK;
}

size_t BWZ_collectionForward(BWZ_ReadOrder order, void *dst, const void *src, size_t size)
{
    bwz_status status = (unsigned)order > BWZ_order_rlo ? BWZ_error_parameter_unsupported
                                                        : check_arguments(dst, src, size);
    if (status != BWZ_OK || size == 0)
        return to_result(status);
    if (((const uint8_t *)src)[size - 1] != '\n')
        return to_result(BWZ_error_srcSize_wrong);
    struct buffer workspace = {0};
    status = forward(order, memmove(dst, src, size), size, &workspace);
    bwz_buffer_free(&workspace);
    return to_result(status);
}

static size_t on_column(bwz_status (*work)(struct span, uint8_t *, struct buffer *), void *dst,
                        const void *src, size_t size)
{
    bwz_status status = check_arguments(dst, src, size);
    struct buffer workspace = {0};
    if (status == BWZ_OK && size > 0)
        status = work((struct span){src, size}, dst, &workspace);
    bwz_buffer_free(&workspace);
    return to_result(status);
}

size_t BWZ_collectionInverse(void *dst, const void *src, size_t size)
{
    return on_column(bwz_collection_inverse, dst, src, size);
}

size_t BWZ_collectionSap(unsigned char *bits, const void *column, size_t size)
{
    return on_column(bwz_collection_same_as_previous, bits, column, size);
}
