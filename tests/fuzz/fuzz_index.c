/* The parsers of bwz-index, and an index from any column, which is then edited. */
#include <bwz/index.h>
#include <bwz/transform.h>
#include <sys/mman.h>
#include <unistd.h>

#include "cli/index/edits.h"
#include "cli/index/sequences.h"
#include "common/descriptors.h"
#include "common/formats.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check_transform(const BWZ_Index *index)
{
    const size_t size = BWZ_Index_size(index);
    char *text = or_exit(malloc(2 * size + 1)), *column = text + size;
    BWZ_Index_extract(index, text, 0, size);
    if (BWZ_Index_toTransform(index, column) !=
            BWZ_transformForward(BWZ_transform_bwt, text, text, size) ||
        memcmp(text, column, size) != 0)
        abort();
    free(text);
}

static void take_edits(struct lines *lines, const uint8_t *data, size_t size)
{
    BWZ_Index *index;
    if (BWZ_isError(BWZ_Index_fromTransform(&index, data, size, size / 2)) &&
        BWZ_isError(BWZ_Index_build(&index, BWZ_index_bytes, data, size)))
        abort();
    struct edit edit = {0};
    while (next_edit(lines, &edit))
        BWZ_Index_edit(index, edit.offset, edit.length,
                       (BWZ_Symbols){edit.bytes.bytes, edit.bytes.size});
    check_transform(index);
    array_free(&edit.bytes);
    BWZ_Index_free(index);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* That would start another program, or could stand for any amount. */
    if (find_foreign_format(data, size, NULL) || (size > 0 && data[0] == bwz_magic[0]) ||
        BWZ_isStoreFile(data, size))
        return 0;
    const int fd = memfd_create("input", MFD_CLOEXEC);
    if (!write_all(fd, data, size))
        abort();
    for (int way = 0; way < 2; way++) {
        struct lines *lines = or_exit(lines_open(proc_path(fd).text, false));
        struct sequences sequences = {0};
        if (way == 0)
            take_edits(lines, data, size);
        while (way == 1 && read_sequence(lines, true, &sequences))
            if (sequences.qualities.size > sequences.bases.size)
                abort();
        free_sequences(&sequences);
        lines_close(lines);
    }
    close(fd);
    return 0;
}
