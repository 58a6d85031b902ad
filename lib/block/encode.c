/* From a block's content to its payload. */
#include "base/check.h"
#include "block/noise.h"
#include "block/pages.h"
#include "block/payload.h"
#include "block/transforms.h"

/* In a smaller block the adaptive coder, which starts from priors, beats the fast coder's tables at
 * little cost in time, and may beat the mixing coders, which start from nothing. */
#define SMALL_BLOCK (64 * KIB)
#define MIXING_SURELY_WINS (512 * KIB)

enum { FILTERS_AT, TRANSFORM_AT, CODER_AT, ID_COUNT };

#define NO_GAIN BWZ_error_dstSize_tooSmall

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

static bwz_status code_column(struct directory *directory, enum coder_id *coder, struct span *coded,
                              struct worker *worker)
{
    if (*coder == CODER_FAST && directory->column_size < SMALL_BLOCK)
        *coder = CODER_ADAPTIVE;
    else if (*coder == CODER_ADAPTIVE && directory->column_size >= SMALL_BLOCK &&
             is_shapeless((struct span){worker->workspace.data, directory->column_size}))
        *coder = CODER_FAST;
    if (*coder <= CODER_ADAPTIVE || directory->column_size >= MIXING_SURELY_WINS)
        return bwz_pages_encode(directory, *coder, coded, worker);
    TRY(bwz_pages_encode(directory, CODER_ADAPTIVE, coded, worker));
    const size_t adaptive_size = coded->size;
    TRY(bwz_pages_encode(directory, *coder, coded, worker));
    if (coded->size < adaptive_size)
        return BWZ_OK;
    *coder = CODER_ADAPTIVE;
    return bwz_pages_encode(directory, *coder, coded, worker);
}

/* `head` receives the ids and the filters' edits. With NO_GAIN, the block is left filtered. */
static bwz_status encode_payload(struct buffer *block, const struct block_method *method,
                                 struct buffer *head, struct worker *worker)
{
    const size_t content_size = block->size;
    TRY(bwz_buffer_append(head, (struct span){(const uint8_t[ID_COUNT]){0}, ID_COUNT}, 0));
    TRY(bwz_filters_apply(block, method->filters, head, worker));
    struct directory directory = {.column_size = (uint32_t)block->size};
    TRY(bwz_transform_block(method->transform, method->sorter, buffer_span(block),
                            &directory.cursors, worker));
    enum coder_id coder = method->coder;
    struct span coded;
    TRY(code_column(&directory, &coder, &coded, worker));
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
                           struct worker *worker)
{
    struct filter_chain chain;
    struct byte_reader reader = {.bytes = buffer_span(head), .position = ID_COUNT};
    TRY(bwz_filters_read(&chain, head->data[FILTERS_AT], content_size, &reader));
    block->size = content_size;
    return bwz_filters_undo(&chain, block->data, &worker->workspace);
}

void bwz_block_store(struct span content, struct block_info *info)
{
    *info = all_zero(content) ? (struct block_info){BLOCK_ZEROS, content.size, 0, 0, 0}
                              : (struct block_info){BLOCK_STORED, content.size, content.size,
                                                    check_of(content, 0), 0};
}

bwz_status bwz_block_encode(struct buffer *block, const struct block_method *method,
                            struct block_info *info, struct worker *worker)
{
    bwz_block_store(buffer_span(block), info);
    if (info->kind == BLOCK_ZEROS)
        return BWZ_OK;
    enum noise noise;
    TRY(bwz_detect_noise(buffer_span(block), &worker->scratch, &noise));
    if (noise == NOISE_PURE)
        return BWZ_OK;
    /* Low levels leave repeats in for the sake of search, which noise has no use for. */
    struct block_method chosen = *method;
    if (noise == NOISE_REPEATED)
        chosen.filters |= FILTER_REPEATS;

    /* The content's check is from before any filter, so that it covers their work too. */
    struct buffer head = {0};
    bwz_status status = encode_payload(block, &chosen, &head, worker);
    if (status == BWZ_OK)
        *info = (struct block_info){BLOCK_CODED, info->content_size, block->size,
                                    check_of(buffer_span(block), 0), info->payload_check};
    else if (status == NO_GAIN)
        status = unfilter(block, (size_t)info->content_size, &head, worker);
    bwz_buffer_free(&head);
    return status;
}
