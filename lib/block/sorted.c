#include "block/sorted.h"

#include "block/noise.h"
#include "block/pages.h"
#include "block/transforms.h"
#include "block/words/words.h"

/* In a smaller block the adaptive coder, which starts from priors, beats the fast coder's tables at
 * little cost in time, and may beat the mixing coders, which start from nothing. */
#define SMALL_BLOCK (64 * KIB)
#define MIXING_SURELY_WINS (512 * KIB)

/* Below this, setting up the list coder's tables would be most of the work. */
#define TINY_BLOCK (16 * KIB)

/* With hardly any runs, as from base64 of compressed data, the adaptive coder has nothing to learn,
 * and is at its slowest. */
static bool is_shapeless(struct span column)
{
    enum { SAMPLES = 64, SAMPLE = SMALL_BLOCK / SAMPLES };
    size_t changes = 0;
    for (size_t i = 0; i < SAMPLES; i++)
        changes +=
            bwz_count_changes((struct span){column.data + i * (column.size / SAMPLES), SAMPLE});
    return changes > SMALL_BLOCK - SMALL_BLOCK / 14;
}

static enum coder_id choose_coder(const struct block_method *method, struct span column)
{
    enum coder_id coder = method->coder;
    if (method->is_for_1_0 && coder > CODER_MIXING_FULL)
        return coder == CODER_LIST ? CODER_MIXING_LIGHT : CODER_MIXING_FULL;
    if (coder == CODER_FAST)
        return column.size < SMALL_BLOCK ? CODER_ADAPTIVE : CODER_FAST;
    if (coder != CODER_ADAPTIVE)
        return coder;
    return column.size >= SMALL_BLOCK && is_shapeless(column) ? CODER_FAST : CODER_ADAPTIVE;
}

/* Small blocks of the high levels are tried with a coder that has priors, too. */
static bwz_status code_column(struct directory *directory, const struct block_method *method,
                              enum coder_id *coder, struct span *coded, struct worker *worker)
{
    *coder = choose_coder(method, (struct span){worker->workspace.data, directory->column_size});
    if (method->coder <= CODER_ADAPTIVE || directory->column_size >= MIXING_SURELY_WINS)
        return bwz_pages_encode(directory, *coder, coded, worker);
    const bool lists =
        !method->is_for_1_0 && *coder != CODER_LIST && directory->column_size >= TINY_BLOCK;
    const enum coder_id rival = lists ? CODER_LIST : CODER_ADAPTIVE;
    TRY(bwz_pages_encode(directory, rival, coded, worker));
    const size_t rival_size = coded->size;
    TRY(bwz_pages_encode(directory, *coder, coded, worker));
    if (coded->size < rival_size)
        return BWZ_OK;
    *coder = rival;
    return bwz_pages_encode(directory, *coder, coded, worker);
}

/* `head` receives the ids and the filters' edits. With NO_GAIN, the block is left filtered. */
static bwz_status encode_payload(struct buffer *block, const struct block_method *method,
                                 struct buffer *head, struct lexicon *lexicon,
                                 struct worker *worker)
{
    const size_t content_size = block->size;
    TRY(bwz_buffer_append(head, (struct span){(const uint8_t[ID_COUNT]){0}, ID_COUNT}, 0));
    TRY(bwz_filters_apply(block, method->filters, head, worker));
    if (method->words_from != 0 && block->size >= method->words_from && !method->is_for_1_0)
        TRY(bwz_words_apply(block, lexicon, head, worker));
    head->data[FILTERS_AT] |= lexicon->entries ? FILTER_WORDS : 0;
    struct directory directory = {.column_size = (uint32_t)block->size};
    TRY(bwz_transform_block(method->transform, method->sorter, buffer_span(block),
                            &directory.cursors, worker));
    enum coder_id coder;
    struct span coded;
    TRY(code_column(&directory, method, &coder, &coded, worker));
    if (head->size + coded.size >= content_size)
        return NO_GAIN;

    head->data[TRANSFORM_AT] = (uint8_t)method->transform;
    head->data[CODER_AT] = (uint8_t)coder;
    memcpy(block->data, head->data, head->size);
    memcpy(block->data + head->size, coded.data, coded.size);
    block->size = head->size + coded.size;
    return BWZ_OK;
}

static bwz_status unfilter(struct buffer *block, size_t content_size, const struct buffer *head,
                           const struct lexicon *lexicon, struct worker *worker)
{
    struct filter_chain chain;
    struct byte_reader reader = {.bytes = buffer_span(head), .position = ID_COUNT};
    TRY(bwz_filters_read(&chain, head->data[FILTERS_AT] & ALL_FILTERS, content_size, &reader));
    if (lexicon->entries)
        TRY(bwz_words_undo(lexicon, block->data, block->size, chain.sizes[FILTER_COUNT],
                           &worker->workspace));
    block->size = content_size;
    return bwz_filters_undo(&chain, block->data, &worker->workspace);
}

bwz_status bwz_sorted_encode(struct buffer *block, const struct block_method *method,
                             enum block_kind *kind, struct worker *worker)
{
    *kind = all_zero(buffer_span(block)) ? BLOCK_ZEROS : BLOCK_STORED;
    enum noise noise = NOISE_PURE;
    if (*kind == BLOCK_STORED)
        TRY(bwz_detect_noise(buffer_span(block), &worker->scratch, &noise));
    if (noise == NOISE_PURE)
        return BWZ_OK;
    /* Low levels leave repeats in for the sake of search, which noise has no use for. */
    struct block_method chosen = *method;
    if (noise == NOISE_REPEATED)
        chosen.filters |= FILTER_REPEATS;

    const size_t content_size = block->size;
    struct buffer head = {0};
    struct lexicon lexicon = {0};
    bwz_status status = encode_payload(block, &chosen, &head, &lexicon, worker);
    if (status == BWZ_OK)
        *kind = BLOCK_CODED;
    else if (status == NO_GAIN)
        status = unfilter(block, content_size, &head, &lexicon, worker);
    bwz_lexicon_free(&lexicon);
    bwz_buffer_free(&head);
    return status;
}

bwz_status bwz_sorted_decode(struct payload_layout *layout, struct buffer *content,
                             struct worker *worker)
{
    struct directory *directory = &layout->directory;
    TRY(bwz_buffer_renew(content, layout->filters.sizes[0]));
    TRY(bwz_pages_decode(directory, layout->coder, content->data, worker));
    const struct column column = {content->data, directory->column_size, directory->checkpoints,
                                  directory->page_count + 1};
    TRY(bwz_restore_block(layout->transform, &column, &directory->cursors, worker));
    if (layout->lexicon.entries)
        TRY(bwz_words_undo(&layout->lexicon, content->data, column.size,
                           layout->filters.sizes[FILTER_COUNT], &worker->workspace));
    TRY(bwz_filters_undo(&layout->filters, content->data, &worker->workspace));
    content->size = layout->filters.sizes[0];
    return BWZ_OK;
}
