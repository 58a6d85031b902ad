#include "block/block.h"

#include "base/check.h"
#include "block/noise.h"
#include "block/pages.h"
#include "block/payload.h"
#include "block/transforms.h"

/* The fast coder's tables outweigh its speed in a block smaller than this. */
#define FAST_CODER_FROM (64 * KIB)

static bwz_status encode_payload(struct span content, const struct block_method *method,
                                 struct buffer *payload, struct worker *worker)
{
    struct directory directory = {.column_size = (uint32_t)content.size};
    TRY(bwz_transform_block(method->transform, method->sorter, content, &directory.cursors,
                            worker));

    const bool too_small = method->coder == CODER_FAST && content.size < FAST_CODER_FROM;
    const enum coder_id coder = too_small ? CODER_ADAPTIVE : method->coder;
    const uint8_t ids[] = {0, (uint8_t)method->transform, (uint8_t)coder};
    payload->size = 0;
    TRY(bwz_buffer_append(payload, (struct span){ids, sizeof ids}, 0));
    const bwz_status status =
        bwz_pages_encode(&directory, coder, payload, content.size - 1, worker);
    bwz_directory_free(&directory);
    return status;
}

void bwz_block_store(struct span content, struct block_info *info)
{
    *info = all_zero(content) ? (struct block_info){BLOCK_ZEROS, content.size, 0, 0, 0}
                              : (struct block_info){BLOCK_STORED, content.size, content.size,
                                                    check_of(content, 0), 0};
}

bwz_status bwz_block_encode(struct span content, const struct block_method *method,
                            struct block_info *info, struct buffer *payload, struct worker *worker)
{
    bool is_hopeless = all_zero(content);
    if (!is_hopeless)
        TRY(bwz_detect_noise(content, &worker->scratch, &is_hopeless));
    const bwz_status status =
        is_hopeless ? BWZ_error_dstSize_tooSmall : encode_payload(content, method, payload, worker);
    if (status == BWZ_error_dstSize_tooSmall) {
        bwz_block_store(content, info);
        return BWZ_OK;
    }
    TRY(status);
    *info = (struct block_info){BLOCK_CODED, content.size, payload->size,
                                check_of(buffer_span(payload), 0), check_of(content, 0)};
    return BWZ_OK;
}

bool bwz_block_is_plausible(const struct block_info *info)
{
    if (info->content_size == 0)
        return false;
    if (info->kind == BLOCK_ZEROS)
        return info->payload_size == 0;
    if (info->content_size > BWZ_BLOCKSIZE_MAX)
        return false;
    return info->kind == BLOCK_STORED
               ? info->payload_size == info->content_size
               : info->payload_size > 0 && info->payload_size < info->content_size;
}

bwz_status bwz_block_check_payload(const struct block_info *info, struct span payload)
{
    return check_matches(info->payload_check, check_of(payload, 0)) ? BWZ_OK
                                                                    : BWZ_error_checksum_wrong;
}

bwz_status bwz_payload_read(struct payload_layout *layout, const struct block_info *info,
                            const struct buffer *payload)
{
    *layout = (struct payload_layout){.directory.column_size = (uint32_t)info->content_size};
    TRY(bwz_block_check_payload(info, buffer_span(payload)));
    struct byte_reader reader = {.bytes = buffer_span(payload)};
    const uint8_t filter = read_byte(&reader);
    const uint8_t transform = read_byte(&reader);
    const uint8_t coder = read_byte(&reader);
    if (filter != 0 || !bwz_is_transform(transform) || coder >= CODER_COUNT)
        return BWZ_NEEDS_NEWER;
    layout->transform = (BWZ_Transform)transform;
    layout->coder = (enum coder_id)coder;
    return bwz_directory_read(&layout->directory, reader_rest(&reader));
}

static bwz_status decode_payload(struct payload_layout *layout, struct buffer *content,
                                 struct worker *worker)
{
    struct directory *directory = &layout->directory;
    TRY(bwz_buffer_renew(content, directory->column_size));
    TRY(bwz_pages_decode(directory, layout->coder, content->data, worker));
    const struct column column = {content->data, directory->column_size, directory->checkpoints,
                                  directory->page_count + 1};
    TRY(bwz_restore_block(layout->transform, &column, &directory->cursors, worker));
    content->size = column.size;
    return BWZ_OK;
}

bwz_status bwz_block_decode(const struct block_info *info, struct buffer *payload,
                            struct buffer *content, struct worker *worker)
{
    if (info->kind == BLOCK_STORED) {
        TRY(bwz_block_check_payload(info, buffer_span(payload)));
        const struct buffer spare = *content;
        *content = *payload;
        *payload = spare;
        return BWZ_OK;
    }
    struct payload_layout layout;
    bwz_status status = bwz_payload_read(&layout, info, payload);
    if (status == BWZ_OK)
        status = decode_payload(&layout, content, worker);
    bwz_directory_free(&layout.directory);
    TRY(status);
    return check_matches(info->content_check, check_of(buffer_span(content), 0))
               ? BWZ_OK
               : BWZ_error_checksum_wrong;
}
