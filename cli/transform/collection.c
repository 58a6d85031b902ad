#include "collection.h"

#include <stdlib.h>
#include <string.h>

#include "common/messages.h"
#include "common/tree.h"

bool is_collection_name(const char *name, BWZ_ReadOrder *order)
{
    *order = strcmp(name, "collection:rlo") == 0 ? BWZ_order_rlo : BWZ_order_input;
    return *order == BWZ_order_rlo || strcmp(name, "collection") == 0;
}

static size_t print_sap(struct contents column)
{
    unsigned char *bits = or_exit(malloc(column.size + 1));
    const size_t result = BWZ_collectionSap(bits, column.bytes, column.size);
    for (size_t i = 0; result == 0 && i < column.size; i++)
        bits[i] += '0';
    bits[column.size] = '\n';
    if (result == 0)
        fwrite(bits, 1, column.size + 1, stderr);
    free(bits);
    return result;
}

bool transform_collection(BWZ_ReadOrder order, bool prints_sap, const char *name,
                          struct contents input)
{
    if (input.size > 0 && input.bytes[input.size - 1] != '\n')
        input.bytes[input.size++] = '\n';
    size_t result = BWZ_collectionForward(order, input.bytes, input.bytes, input.size);
    if (result == 0 && prints_sap)
        result = print_sap(input);
    if (BWZ_isError(result))
        return complain(name, "%s", describe_result(result));
    fwrite(input.bytes, 1, input.size, stdout);
    return true;
}

bool restore_collection(const char *name, struct contents input)
{
    const size_t result = BWZ_collectionInverse(input.bytes, input.bytes, input.size);
    if (BWZ_getErrorCode(result) == BWZ_error_corruption_detected)
        return complain(name, "no reads transform to these %zu bytes", input.size);
    if (BWZ_isError(result))
        return complain(name, "%s", describe_result(result));
    fwrite(input.bytes, 1, input.size, stdout);
    return true;
}
