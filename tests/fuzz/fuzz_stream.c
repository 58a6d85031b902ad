/* The stream decoder, with buffers of any size. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t chunk[5000];
    struct rng rng = choices_for(size);
    BWZ_DCtx *dctx = make_decoder(below(&rng, 16) == 0 ? 2 : 0);
    BWZ_DCtx_setParameter(dctx, BWZ_d_blockSizeMax, BLOCK_LIMIT);
    BWZ_DCtx_refPrefix(dctx, fuzzing_dictionary().data, fuzzing_dictionary().size);
    BWZ_getDictID_fromFrame(data, size);
    BWZ_getFrameContentSize(data, size);
    const size_t frame_size = BWZ_findFrameCompressedSize(data, size);
    REQUIRE(BWZ_isError(frame_size) || frame_size <= size);
    BWZ_inBuffer in = {data, 0, 0};
    for (size_t total = 0; total < OUTPUT_LIMIT;) {
        const size_t step = 1 + skewed(&rng, size), taken = in.pos;
        in.size = MIN(size, in.size + step);
        BWZ_outBuffer out = {chunk, 1 + skewed(&rng, sizeof chunk - 1), 0};
        if (BWZ_isError(BWZ_decompressStream(dctx, &out, &in)) || (taken == size && out.pos == 0))
            break;
        REQUIRE(in.pos <= in.size && out.pos <= out.size);
        total += out.pos;
    }
    BWZ_freeDCtx(dctx);
    return 0;
}
