/* The updatable file: whatever opens must take a write, and give it back. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct rng rng = choices_for(size);
    struct disk disk = {.capacity = 4 * (size_t)OUTPUT_LIMIT};
    const BWZ_IO io = disk_io(&disk);
    io.write(&disk, data, size, 0);
    BWZ_File_probe(&io, &(uint64_t){0});
    BWZ_File *file;
    const BWZ_FileOptions options = {.blockSizeMax = 30000, .blockSize = TEST_BLOCK};
    if (!BWZ_isError(BWZ_File_open(&file, &io, &options))) {
        uint8_t written[100], bytes[2000];
        fill_content(&rng, CONTENT_TEXT, written, sizeof written);
        const uint64_t offset = skewed(&rng, 40000);
        BWZ_File_pread(file, bytes, sizeof bytes, offset);
        BWZ_File_seek(file, &(uint64_t){offset}, size % 2);
        if (below(&rng, 4) == 0)
            BWZ_File_truncate(file, skewed(&rng, 40000));
        BWZ_File_punch(file, skewed(&rng, 40000), 100);
        if (BWZ_File_pwrite(file, written, sizeof written, offset) == sizeof written) {
            const size_t finished = below(&rng, 4) ? BWZ_File_sync(file) : BWZ_File_compact(file);
            const size_t got = BWZ_File_pread(file, bytes, sizeof written, offset);
            REQUIRE(BWZ_isError(finished) ||
                    (got == sizeof written && memcmp(bytes, written, got) == 0));
        }
        BWZ_File_close(file);
    }
    disk_free(&disk);
    return 0;
}
