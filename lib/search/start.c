/* What the content starts with. The first byte of an indexed block is the one whose rows hold the
 * primary row, which its directory tells. Only a pattern that starts with that byte costs pages. */
#include <stdlib.h>

#include "search/sweep.h"

static bwz_status compare_bytes(struct view *view, BWZ_Pattern pattern, bool *starts)
{
    *starts = pattern.size <= view->info.contentSize;
    /* Byte by byte, so that a block is decoded only if all before it has matched. */
    for (size_t i = 0; *starts && i < pattern.size; i++) {
        uint8_t byte;
        TRY(bwz_view_read(view, &byte, 1, i));
        *starts = byte == ((const uint8_t *)pattern.bytes)[i];
    }
    return BWZ_OK;
}

static bwz_status ask_index(struct view *view, struct fm_index *index, BWZ_Pattern pattern,
                            bool *starts)
{
    const struct lexicon *lexicon = lexicon_of(index);
    if (lexicon) {
        *starts =
            memcmp(lexicon->head, pattern.bytes, MIN(pattern.size, (size_t)LEXICON_HEAD)) == 0;
        return *starts && pattern.size > LEXICON_HEAD ? compare_bytes(view, pattern, starts)
                                                      : BWZ_OK;
    }
    const struct directory *directory = &index->layout.directory;
    const uint8_t first = *(const uint8_t *)pattern.bytes;
    *starts =
        directory->cursors.rows[0] - index->first_rows[first] < symbol_totals(directory)[first];
    if (!*starts)
        return BWZ_OK;
    struct finding finding;
    TRY(bwz_fm_find(index, &(struct needle){.bytes = {pattern.bytes, pattern.size}}, 1, &finding));
    *starts = finding.starts;
    return BWZ_OK;
}

static bwz_status find_start(struct view *view, struct fm_index *index, const BWZ_Pattern *patterns,
                             size_t count, size_t *which)
{
    const struct extent *first = bwz_extents_find(&view->map, 0);
    if (first && first->start == 0) {
        TRY(view_check_block(view, first->block));
        if (is_whole_coded_block(&(struct piece){.size = first->end, .block = first->block}))
            TRY(bwz_fm_open(index, &view->source.io, &first->block->place));
    }
    for (*which = 0; *which < count; ++*which) {
        const BWZ_Pattern pattern = patterns[*which];
        if (!pattern.bytes || pattern.size == 0)
            return BWZ_error_parameter_outOfBound;
        bool starts;
        TRY(index->is_searchable && pattern.size <= index->layout.directory.column_size
                ? ask_index(view, index, pattern, &starts)
                : compare_bytes(view, pattern, &starts));
        if (starts)
            break;
    }
    return BWZ_OK;
}

static void free_kept_index(struct keepsake *keepsake)
{
    struct kept_index *kept = (struct kept_index *)keepsake;
    bwz_fm_close(&kept->index);
    free(kept);
}

/* Content starts with as many bytes of its text as a margin has, and only the text has an index. */
static struct view *view_to_ask(struct view *view, const BWZ_Pattern *patterns, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (patterns[i].size > COPY_MARGIN)
            return view;
    return is_covered_by_text(view) ? view->text : view;
}

size_t BWZ_Search_startsWith(BWZ_Reader *reader, const BWZ_Pattern *patterns, size_t count)
{
    struct kept_index *kept = calloc(1, sizeof *kept);
    if (!kept)
        return to_result(BWZ_NO_MEMORY);
    kept->keepsake.free = free_kept_index;
    struct view *view = view_to_ask(&reader->view, patterns, count);
    size_t which;
    const bwz_status status = find_start(view, &kept->index, patterns, count, &which);
    if (status == BWZ_OK && kept->index.is_searchable)
        bwz_view_keep(view, &kept->keepsake);
    else
        free_kept_index(&kept->keepsake);
    return status == BWZ_OK ? which : to_result(status);
}
