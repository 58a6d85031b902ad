/* Each model's decoder, and the lexicon's: a true payload with the input's changes in it. And the
 * input as content, among a specimen, comes back. */
#include "base/check.h"
#include "fuzz.h"
#include "specimens.h"

static struct buffer make_specimen(uint8_t choice, struct block_method *method)
{
    struct rng rng = {choice};
    *method = (struct block_method){.coder = CODER_ADAPTIVE};
    switch (choice % 6) {
    case 0:
        method->model = BWZ_model_reads;
        return make_fastq(&rng, 30, false);
    case 1:
        method->reorders = true;
        return make_read_lines(&rng, 60);
    case 2:
        method->words_from = 1;
        return make_prose(&rng, 33000);
    default: {
        struct image image = any_image(&rng, 30);
        method->model = choice % 6 == 3 ? BWZ_model_bwic : BWZ_model_image;
        image.row += choice % 6 == 4 ? 30 * (size_t)image.channels : 0;
        if (choice % 6 != 4)
            method->image = (struct image_hint){(uint32_t)(image.row / image.channels), 4, 0};
        return make_image(&rng, &image, choice % 6 == 4 ? 90 : 30);
    }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span input = {data, size};
    struct block_method method;
    struct block_info info;
    struct worker worker = {0};
    struct buffer content = make_specimen(take_byte(&input), &method), payload = {0}, decoded = {0};
    const bool is_content = take_byte(&input) % 2;
    if (is_content)
        append(&content, input);
    append(&payload, buffer_span(&content));
    REQUIRE(bwz_block_encode(&payload, &method, &info, &worker) == BWZ_OK);
    while (!is_content && input.size > 0) {
        const size_t low = take_byte(&input), high = take_byte(&input);
        payload.data[(high << 8 | low) % payload.size] = take_byte(&input);
    }
    info.payload_check = check_of(buffer_span(&payload), 0);
    const bwz_status status = bwz_block_decode(&info, &payload, &decoded, &worker);
    REQUIRE(!is_content || (status == BWZ_OK && decoded.size == content.size));
    REQUIRE(!is_content || method.reorders ||
            memcmp(decoded.data, content.data, content.size) == 0);
    bwz_worker_free(&worker);
    bwz_buffer_free(&content);
    bwz_buffer_free(&payload);
    bwz_buffer_free(&decoded);
    return 0;
}
