/* The inverse transforms on any column and index; and each transform's round trip. */
#include "block/transforms.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span input = {data, size};
    const int id = take_byte(&input) % (BWZ_transform_twist4 + 1);
    const size_t low = take_byte(&input), index = low + (size_t)take_byte(&input) * 256;
    if (!bwz_is_transform(id))
        return 0;
    const BWZ_Transform transform = (BWZ_Transform)id;
    uint8_t *bytes = malloc(input.size + 1);
    BWZ_transformInverse(transform, bytes, input.data, input.size, index);
    const size_t true_index = BWZ_transformForward(transform, bytes, input.data, input.size);
    REQUIRE(BWZ_transformInverse(transform, bytes, bytes, input.size, true_index) == 0);
    REQUIRE(memcmp(bytes, input.data, input.size) == 0);
    free(bytes);
    return 0;
}
