/* What the libFuzzer targets share. Their library accepts nearly any check (see base/check.h), so
 * that changed bytes reach the inner decoders. */
#ifndef BWZ_TESTS_FUZZ_H
#define BWZ_TESTS_FUZZ_H

#include "disk.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

/* A few bytes can stand for any amount of content, so the work on one input is bounded. */
enum { BLOCK_LIMIT = 300 << 10, OUTPUT_LIMIT = 1 << 20 };

/* Choices come from the input's size, so that its bytes stay a file that seeds can start from. */
static inline struct rng choices_for(size_t size)
{
    return (struct rng){size};
}

/* Like any check here, that of a dictionary nearly always passes. */
static inline struct span fuzzing_dictionary(void)
{
    static uint8_t bytes[9000] = {1, 2, 3};
    return (struct span){bytes, sizeof bytes};
}

/* Takes a byte off the front. */
static inline uint8_t take_byte(struct span *input)
{
    if (input->size == 0)
        return 0;
    input->size--;
    return *input->data++;
}

#endif
