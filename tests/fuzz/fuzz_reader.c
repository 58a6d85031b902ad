/* The reader, and recovery. */
#include <bwz/recover.h>

#include "fuzz.h"

static int count_salvage(void *opaque, const BWZ_Salvage *salvage)
{
    REQUIRE((salvage->kind == BWZ_salvage_bytes) == (salvage->bytes != NULL));
    return ++*(unsigned *)opaque > 8;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span file = {data, size};
    const BWZ_IO io = memory_io(&file);
    const BWZ_ReaderOptions options = {.blockSizeMax = BLOCK_LIMIT};
    static BWZ_DDict *ddict;
    ddict = ddict ? ddict : BWZ_createDDict(fuzzing_dictionary().data, fuzzing_dictionary().size);
    BWZ_Reader *reader;
    if (!BWZ_isError(BWZ_Reader_open(&reader, &io, &options))) {
        BWZ_Reader_refDDict(reader, ddict);
        const uint64_t content_size = BWZ_Reader_size(reader);
        uint8_t bytes[3000];
        for (uint64_t offset = 0, step = 0; offset < content_size && step < 8; step++) {
            const size_t got = BWZ_Reader_pread(reader, bytes, sizeof bytes, offset);
            REQUIRE(BWZ_isError(got) || got == MIN(sizeof bytes, content_size - offset));
            const uint64_t end = BWZ_Reader_extent(reader, offset).end;
            REQUIRE(end > offset && end <= content_size);
            offset = end;
        }
        BWZ_Reader_close(reader);
    }
    if (size < 4000) {
        BWZ_recover_usingDDict(&io, &options, ddict, count_salvage, &(unsigned){0});
        BWZ_isStoreRemnant(&io);
    }
    return 0;
}
