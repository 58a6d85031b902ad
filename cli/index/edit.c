#include <bwz/index.h>

#include "commands.h"
#include "edits.h"

enum { INDEX_LINE_MAX = 24 };

static bool adopt(struct lines *lines, BWZ_Index **index)
{
    struct text all;
    if (!lines_rest(lines, (size_t)BWZ_INDEX_SIZE_MAX + INDEX_LINE_MAX, &all))
        return false;
    const char *newline = memchr(all.bytes, '\n', MIN(all.size, INDEX_LINE_MAX));
    size_t primary;
    if (!newline ||
        !parse_decimal((struct text){all.bytes, (size_t)(newline - all.bytes)}, &primary))
        return complain(lines->name,
                        "the first line must be the index, in decimal; a transform is "
                        "binary, and does not survive a byte order mark, UTF-16 or CR LF");
    const size_t size = (size_t)(all.bytes + all.size - newline) - 1;
    if (size > BWZ_INDEX_SIZE_MAX)
        return lines_reject_size(lines);
    progress_announce(&lines->progress, "indexing");
    const size_t result = BWZ_Index_fromTransform(index, newline + 1, size, primary);
    progress_clear(&lines->progress);
    if (BWZ_getErrorCode(result) == BWZ_error_corruption_detected)
        return complain(lines->name, "no input transforms to this index and these %zu bytes", size);
    return !BWZ_isError(result) || complain(lines->name, "%s", describe_result(result));
}

static void apply_edits(struct lines *lines, BWZ_Index *index)
{
    struct edit edit = {0};
    while (next_edit(lines, &edit)) {
        const size_t size = BWZ_Index_size(index);
        const size_t result = BWZ_Index_edit(index, edit.offset, edit.length,
                                             (BWZ_Symbols){edit.bytes.bytes, edit.bytes.size});
        if (edit.offset > size || edit.length > size - edit.offset)
            lines_reject(lines, "this reaches beyond the text, which has %zu bytes now", size);
        else if (BWZ_getErrorCode(result) == BWZ_error_parameter_outOfBound)
            lines_reject_size(lines);
        else if (BWZ_isError(result))
            lines_reject(lines, "%s", describe_result(result));
        progress_update(&lines->progress, lines->read_size - (lines->buffer.size - lines->start));
    }
    array_free(&edit.bytes);
}

bool run_edit(const struct options *options)
{
    struct lines *edits = lines_open(options->files[0], options->shows_progress);
    struct lines *transform = edits ? lines_open(options->files[1], options->shows_progress) : NULL;
    BWZ_Index *index = NULL;
    bool done = transform && adopt(transform, &index);
    done &= lines_close(transform);
    if (done)
        apply_edits(edits, index);
    done &= lines_close(edits);
    if (done) {
        char *column = or_exit(malloc(BWZ_Index_size(index) + 1));
        printf("%zu\n", BWZ_Index_toTransform(index, column));
        fwrite(column, 1, BWZ_Index_size(index), stdout);
        free(column);
    }
    BWZ_Index_free(index);
    return done;
}
