/* The golden files that show one kind of block each. */
#include <bwz/transform.h>
#include <stdio.h>

#include "base/check.h"
#include "block/filters/numbers.h"
#include "block/models/stretches.h"
#include "block/pages.h"
#include "block/payload.h"
#include "frame/ledger.h"
#include "generate.h"

/* Of a frame's first block. */
static struct buffer read_payload(struct span file, struct payload_layout *layout)
{
    struct frame_header header;
    struct record record;
    struct buffer payload = {0};
    assert_ok(bwz_header_parse(&header, file));
    const uint8_t *start = file.data + header.encoded.size;
    assert_ok(bwz_record_parse(&record, (struct span){start, ENCODED_MAX}, 0));
    append(&payload, (struct span){start + record.encoded.size, (size_t)record.block.payload_size});
    assert_ok(bwz_payload_read(layout, &record.block, &payload));
    return payload;
}

static struct buffer compress_as_1_0(struct span content, struct settings settings)
{
    settings.compat = BWZ_COMPAT_1_0;
    return compress_with(content, settings);
}

/* A file must really hold what its name says. */
struct expectation {
    unsigned filters;
    enum coder_id coder;
    size_t pages;
};

static void save_block(const char *name, struct buffer content, struct settings settings,
                       struct expectation expected)
{
    struct buffer file = compress_as_1_0(buffer_span(&content), settings);
    struct payload_layout layout;
    struct buffer payload = read_payload(buffer_span(&file), &layout);
    if (layout.filters.used != expected.filters || layout.coder != expected.coder ||
        layout.directory.page_count != expected.pages)
        fail_msg("%s has filters %u, coder %u, %zu pages", name, layout.filters.used, layout.coder,
                 layout.directory.page_count);

    char file_name[60];
    snprintf(file_name, sizeof file_name, "good-%s.bwz", name);
    save(file_name, buffer_span(&file), buffer_span(&content));
    bwz_payload_free(&layout);
    bwz_buffer_free(&payload);
    bwz_buffer_free(&file);
    bwz_buffer_free(&content);
}

/* A skew that the adaptive coder's priors do not expect, so that a mixing coder wins. */
static struct buffer mixable_content(void)
{
    struct buffer content = content_of_kind(CONTENT_FEW_SYMBOLS, 9000);
    fill_content(&(struct rng){1}, CONTENT_TEXT, content.data + 7000, 700);
    memset(content.data + 8000, 'x', 500);
    return content;
}

/* Twenty symbols in turn, which the adaptive coder codes as echoes of one rank. */
static struct buffer counting_content(size_t size)
{
    struct buffer content = content_of_kind(CONTENT_FEW_SYMBOLS, size);
    for (size_t i = 0; i < 3000; i++)
        content.data[i] = (uint8_t)(i % 3 == 0   ? 'A' + i / 3 % 20
                                    : i % 3 == 1 ? '='
                                                 : 'a' + i / 30 % 26);
    for (size_t i = 3000; i < 6000; i += 3)
        store32(content.data + i,
                (uint32_t)('0' + i / 3 % 40) | '#' << 8 | (uint32_t)(i / 24 & 255) << 16);
    return content;
}

static struct buffer with_returns(struct buffer lines)
{
    for (size_t i = 1; i < lines.size; i++)
        if (lines.data[i] == '\n')
            lines.data[i - 1] = '\r';
    return lines;
}

static void save_blocks(void)
{
    char name[40];
    for (int level = 1; level <= 9; level++) {
        snprintf(name, sizeof name, "level-%d", level);
        const enum coder_id coder =
            level <= 2 ? CODER_FAST : (enum coder_id)MAX(CODER_ADAPTIVE, level - 5);
        save_block(name,
                   level >= 7 ? mixable_content()
                              : content_of_kind(CONTENT_TEXT, level <= 2 ? 66000 : 5000),
                   (struct settings){.level = level}, (struct expectation){0, coder, 1});
    }
    const struct settings fast = {.level = 1}, usual = {.level = 6}, best = {.level = 9};
    save_block("pages-fast", counting_content(280000), fast,
               (struct expectation){0, CODER_FAST, 2});
    save_block("pages-adaptive", counting_content(140000), usual,
               (struct expectation){0, CODER_ADAPTIVE, 2});
    save_block("long-runs", content_of_kind(CONTENT_PERIODIC, 90000), usual,
               (struct expectation){0, CODER_ADAPTIVE, 1});

    const struct expectation numbers = {FILTER_NUMBERS, CODER_ADAPTIVE, 1};
    save_block("filter-x86", content_of_kind(CONTENT_X86, 17001), usual, numbers);
    save_block("filter-arm64", content_of_kind(CONTENT_ARM64, 17002), usual, numbers);
    save_block("filter-records", content_of_kind(CONTENT_RECORDS, 17003), usual, numbers);
    save_block("filter-samples", content_of_kind(CONTENT_SAMPLES, 17005), usual, numbers);
    save_block("filter-lines-repeats", content_of_kind(CONTENT_WRAPPED, 17000),
               (struct settings){.level = 7},
               (struct expectation){FILTER_LINES | FILTER_REPEATS, CODER_MIXING_LIGHT, 1});
    save_block("filter-lines-crlf", with_returns(content_of_kind(CONTENT_WRAPPED, 17000)),
               (struct settings){.level = 7},
               (struct expectation){FILTER_LINES, CODER_MIXING_LIGHT, 1});
    save_block("filter-repeats-predictions", content_of_kind(CONTENT_REPEATS, 30000), best,
               (struct expectation){FILTER_REPEATS | FILTER_PREDICTIONS, CODER_MIXING_FULL, 1});

    static const char *const transforms[] = {"rotation", "bijective", "st:1",    "st:2",   "st:3",
                                             "st:4",     "st:5",      "st:6",    "st:7",   "st:8",
                                             "twist:1",  "twist:2",   "twist:3", "twist:4"};
    for (size_t i = 0; i < COUNT_OF(transforms); i++) {
        snprintf(name, sizeof name, "transform-%s", transforms[i]);
        *strchrnul(name, ':') = strchr(name, ':') ? '-' : '\0';
        save_block(name, content_of_kind(CONTENT_TEXT, 1500),
                   (struct settings){.transform = (int)BWZ_transformFromName(transforms[i])},
                   (struct expectation){0, CODER_ADAPTIVE, 1});
    }
}

/* ---- Blocks that the encoder makes only of content too large to keep here, or not at all ---- */

static struct buffer forge_coded(struct span payload, struct span content)
{
    return forge(
        (struct block_info){BLOCK_CODED, content.size, payload.size, 0, check_of(content, 0)},
        payload);
}

static void save_forged(const char *name, struct span payload, struct span content)
{
    struct buffer file = forge_coded(payload, content);
    save_in("files", name, buffer_span(&file));
    if (strncmp(name, "good-", 5) == 0)
        save_in("content", name, content);
    bwz_buffer_free(&file);
}

static struct buffer payload_for(struct span content, struct payload_layout *layout)
{
    struct buffer file = compress_as_1_0(content, (struct settings){.level = 6});
    const struct buffer payload = read_payload(buffer_span(&file), layout);
    assert_int_equal(layout->filters.used, 0);
    bwz_buffer_free(&file);
    return payload;
}

static void save_all_ways_of_numbers(void)
{
    enum { GAP = 12, STRETCH = 988, FIXED_PART = 3 };
    const uint32_t ways[] = {WAY_X86,         WAY_ARM64,        delta_way(3, 0),
                             delta_way(2, 1), delta_way(12, 2), delta_way(16, 3)};
    struct buffer content = content_of_kind(CONTENT_X86, COUNT_OF(ways) * (GAP + STRETCH));
    fill_content(&(struct rng){1}, CONTENT_ARM64, content.data + GAP + STRETCH + GAP, STRETCH);
    struct payload_layout layout;
    struct buffer plain = payload_for(buffer_span(&content), &layout), payload = {0};
    uint8_t head[100] = {FILTER_NUMBERS, plain.data[1], plain.data[2], COUNT_OF(ways)};
    uint8_t *next = head + FIXED_PART + 1;
    for (uint32_t i = 0; i < COUNT_OF(ways); i++) {
        const uint32_t start = i * (GAP + STRETCH) + GAP;
        next = store_varint(store_varint(store_varint(next, GAP), STRETCH), ways[i]);
        bwz_rewrite_numbers(ways[i], content.data + start, STRETCH, start, true);
    }
    append(&payload, (struct span){head, (size_t)(next - head)});
    append(&payload, (struct span){plain.data + FIXED_PART, plain.size - FIXED_PART});
    save_forged("good-filter-all-numbers.bwz", buffer_span(&payload), buffer_span(&content));

    static const char *const unknown[FIXED_PART] = {
        "unsupported-filter.bwz", "unsupported-transform.bwz", "unsupported-coder.bwz"};
    for (size_t i = 0; i < FIXED_PART; i++) {
        plain.data[i] ^= 0x80;
        save_forged(unknown[i], buffer_span(&plain), buffer_span(&content));
        plain.data[i] ^= 0x80;
    }
    bwz_payload_free(&layout);
    bwz_buffer_free(&plain);
    bwz_buffer_free(&payload);
    bwz_buffer_free(&content);
}

static void save_pages_with(const char *name, enum coder_id coder)
{
    struct buffer content = counting_content(140000), pages = {0}, scratch = {0};
    struct payload_layout layout;
    struct buffer payload = payload_for(buffer_span(&content), &layout);
    struct directory *directory = &layout.directory;
    static uint8_t column[140000];
    struct worker worker = {0};
    assert_true(directory->page_count > 1);
    assert_ok(bwz_pages_decode(directory, layout.coder, column, &worker));
    for (size_t i = 0; i < directory->page_count; i++) {
        struct page page;
        struct span coded;
        bwz_directory_page(directory, i, column + directory->checkpoints[i].offset, &page);
        assert_ok(bwz_page_coder(coder)->encode(&page, &scratch, &coded));
        append(&pages, coded);
        directory->coded_starts[i + 1] = (uint32_t)pages.size;
    }
    payload.data[CODER_AT] = (uint8_t)coder;
    payload.size = (size_t)(bwz_directory_write(directory, payload.data + 3) - payload.data);
    append(&payload, buffer_span(&pages));
    save_forged(name, buffer_span(&payload), buffer_span(&content));
    bwz_directory_free(directory);
    struct buffer *const used[] = {&content, &pages, &scratch, &payload, &worker.scratch};
    for (size_t i = 0; i < COUNT_OF(used); i++)
        bwz_buffer_free(used[i]);
}

/* ---- What came with 1.1 ---- */

/* `ids` are the payload's first bytes. */
static void save_method(const char *name, struct buffer content, struct block_method method,
                        const uint8_t ids[ID_COUNT])
{
    struct buffer file = encode_with(buffer_span(&content), method);
    struct payload_layout layout;
    struct buffer payload = read_payload(buffer_span(&file), &layout);
    assert_memory_equal(payload.data, ids, ID_COUNT);
    save(name, buffer_span(&file), buffer_span(&content));
    bwz_payload_free(&layout);
    bwz_buffer_free(&payload);
    bwz_buffer_free(&file);
    bwz_buffer_free(&content);
}

static void save_newer_blocks(void)
{
    save_method("good-words.bwz", make_prose(&(struct rng){1}, 50000),
                (struct block_method){.coder = CODER_ADAPTIVE, .words_from = 1},
                (const uint8_t[]){FILTER_WORDS, 0, CODER_ADAPTIVE});
    struct buffer twice = make_prose(&(struct rng){2}, 60000);
    memcpy(twice.data + 40000, twice.data, 20000);
    save_method(
        "good-words-repeats-list.bwz", twice,
        (struct block_method){.coder = CODER_LIST, .filters = FILTER_REPEATS, .words_from = 1},
        (const uint8_t[]){FILTER_WORDS | FILTER_REPEATS, 0, CODER_LIST});
    save_method("good-coder-list.bwz", mixable_content(),
                (struct block_method){.coder = CODER_LIST}, (const uint8_t[]){0, 0, CODER_LIST});
    save_method("good-coder-wide.bwz", mixable_content(),
                (struct block_method){.coder = CODER_MIXING_WIDE},
                (const uint8_t[]){0, 0, CODER_MIXING_WIDE});
}

static void save_model(const char *name, struct buffer content, struct block_method method,
                       enum stretch_kind kind)
{
    method.coder = CODER_ADAPTIVE;
    save_method(name, content, method, (const uint8_t[]){FILTER_MODELS, 1, (uint8_t)kind});
}

static void save_image(const char *name, struct image image, BWZ_Model model)
{
    struct buffer content = make_image(&(struct rng){image.row}, &image, 61);
    memset(content.data + content.size / 3, 0xFF, 3);
    memset(content.data + content.size / 2 + 99, 0x80, 5);
    content.size -= 3;
    const struct image_hint hint = {(uint32_t)(image.row / image.channels),
                                    (uint32_t)(image.slice / image.row),
                                    image.type | image.channels};
    save_model(name, content, (struct block_method){.model = model, .image = hint},
               model == BWZ_model_bwic ? STRETCH_BWIC : STRETCH_PIXELS);
}

static void save_models(void)
{
    const unsigned wide = BWZ_image_16bit;
    save_image("good-image-grey.bwz", (struct image){0, 1, 50, 0}, BWZ_model_image);
    save_image("good-image-long.bwz", (struct image){0, 1, 1100, 0}, BWZ_model_image);
    save_image("good-image-colour.bwz", (struct image){0, 3, 99, 0}, BWZ_model_image);
    save_image("good-image-volume.bwz", (struct image){wide | BWZ_image_signed, 1, 40, 480},
               BWZ_model_image);
    save_image("good-image-rgba16.bwz", (struct image){wide | BWZ_image_bigEndian, 4, 80, 0},
               BWZ_model_image);
    save_image("good-bwic-8.bwz", (struct image){BWZ_image_signed, 1, 51, 0}, BWZ_model_bwic);
    save_image("good-bwic-16.bwz", (struct image){wide, 1, 52, 0}, BWZ_model_bwic);

    struct buffer reads = {0};
    for (uint64_t seed = 0; seed < 8; seed++) {
        struct buffer more = make_fastq(&(struct rng){seed}, 20, false);
        append(&reads, buffer_span(&more));
        bwz_buffer_free(&more);
    }
    reads.size -= 9;
    save_model("good-reads.bwz", reads, (struct block_method){.model = BWZ_model_reads},
               STRETCH_READS);
    reads = make_fastq(&(struct rng){9}, 30, false);
    struct buffer more = make_fastq(&(struct rng){10}, 30, false);
    append(&reads, (struct span){(const uint8_t[99]){0}, 99});
    append(&reads, buffer_span(&more));
    bwz_buffer_free(&more);
    save_method("good-reads-two.bwz", reads,
                (struct block_method){.coder = CODER_ADAPTIVE, .model = BWZ_model_reads},
                (const uint8_t[]){FILTER_MODELS, 2, STRETCH_READS});

    struct buffer lines = make_read_lines(&(struct rng){1}, 200), file = {0}, reordered = {0};
    BWZ_CCtx *cctx = make_encoder((struct settings){0});
    assert_ok(BWZ_CCtx_setParameter(cctx, BWZ_c_reorder, 1));
    assert_ok(bwz_buffer_reserve(&file, lines.size));
    file.size = BWZ_compress2(cctx, file.data, lines.size, lines.data, lines.size);
    assert_ok(read_whole(buffer_span(&file), &reordered));
    save("good-reordered.bwz", buffer_span(&file), buffer_span(&reordered));
    BWZ_freeCCtx(cctx);
    bwz_buffer_free(&lines);
    bwz_buffer_free(&file);
    bwz_buffer_free(&reordered);
}

static void save_unknown_record(void)
{
    struct buffer file = forge((struct block_info){.kind = (enum block_kind)9},
                               (struct span){(const uint8_t *)"", 0});
    save_in("files", "unsupported-record.bwz", buffer_span(&file));
    bwz_buffer_free(&file);
}

void save_each_kind_of_block(void)
{
    save_blocks();
    save_all_ways_of_numbers();
    save_pages_with("good-pages-mixing.bwz", CODER_MIXING_LIGHT);
    save_pages_with("good-pages-list.bwz", CODER_LIST);
    save_newer_blocks();
    save_models();
    save_unknown_record();
}
