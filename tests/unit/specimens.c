#include "specimens.h"

#include <stdio.h>

#include "support.h"

static void put_text(struct buffer *out, const char *text)
{
    append(out, (struct span){(const uint8_t *)text, strlen(text)});
}

static void put_byte(struct buffer *out, size_t byte)
{
    assert_ok(bwz_buffer_append(out, (struct span){&(uint8_t){(uint8_t)byte}, 1}, SIZE_MAX));
}

static void put_bases(struct buffer *out, struct rng *rng, size_t length, const char *letters)
{
    const size_t start = below(rng, 3000);
    for (size_t i = 0; i < length; i++)
        put_byte(out, (uint8_t)letters[below(rng, 90) ? below(&(struct rng){start + i}, 4) : 4]);
}

static void make_name(char name[200], struct rng *rng, size_t style, size_t index)
{
    if (style == 0)
        snprintf(name, 200, "SRR7.%zu.%zu HW-9:1:%zu:%zu length=72", index / 2, index % 2,
                 index / 90, below(rng, 2000));
    else if (style == 1)
        snprintf(name, 200, "%08zx-%04zx run=%03zu start=%zu", below(rng, UINT32_MAX),
                 below(rng, 65536), 99 + index / 40, 999999 - 7 * index);
    else if (style == 2)
        snprintf(name, 200,
                 "r%zu00000000000000000%zu:a:b:c:d:e:f:g:h:i:j:k:l:m:n:o:p:q:r:s:t:u:v:w:%zu:y:a:b:"
                 "c:d:e:f:g:h:i:j:k:l:m:n:o:p:q:r:s:t:u:v:w:x",
                 index, index, index);
    else
        name[0] = '\0';
}

struct buffer make_fastq(struct rng *rng, size_t records, bool is_odd)
{
    struct buffer out = {0};
    const size_t style = below(rng, 4), values = (size_t[]){4, 40, 40, 94}[below(rng, 4)];
    const bool repeats_name = below(rng, 2), varies = below(rng, 2);
    const char *end = below(rng, 4) ? "\n" : "\r\n", *letters = below(rng, 4) ? "ACGTN" : "acgtn";
    for (size_t index = 0; index < records; index++) {
        char name[200], line[220];
        make_name(name, rng, style, index);
        const size_t length = !varies ? 72 : below(rng, 50) ? below(rng, 150) : skewed(rng, 3000);
        snprintf(line, sizeof line, "@%s%s", name, end);
        put_text(&out, line);
        put_bases(&out, rng, length, letters);
        snprintf(line, sizeof line, "%s+%s%s", end, repeats_name ? name : "", end);
        put_text(&out, line);
        for (size_t i = 0, level = below(rng, values); i < length; i++) {
            level = below(rng, 9) ? level : (level + 1) % values;
            put_byte(&out, '!' + (level + skewed(rng, values / 3)) % values);
        }
        put_text(&out, end);
        if (is_odd && below(rng, 20) == 0)
            out.data[out.size - 1 - below(rng, MIN(out.size, 200))] =
                (uint8_t)(below(rng, 2) ? next_random(rng) : (uint8_t) "\n\r@+"[below(rng, 5)]);
    }
    return out;
}

struct buffer make_read_lines(struct rng *rng, size_t count)
{
    struct buffer out = {0};
    while (count-- > 0) {
        put_bases(&out, rng, below(rng, 30) ? 40 : below(rng, 60), "ACGTN");
        put_byte(&out, '\n');
    }
    return out;
}

/* From 0 to 255 * 256: random heights on a grid, with straight lines between. */
static size_t height_at(uint64_t seed, size_t x, size_t y)
{
    size_t sum = 0;
    for (size_t corner = 0; corner < 4; corner++) {
        const size_t right = corner % 2, down = corner / 2;
        sum +=
            below(&(struct rng){seed + (x / 16 + right) * 7919 + (y / 16 + down) * 104729}, 256) *
            (right ? x % 16 : 16 - x % 16) * (down ? y % 16 : 16 - y % 16);
    }
    return sum;
}

struct buffer make_image(struct rng *rng, const struct image *image, size_t rows)
{
    struct buffer out = make_content(rng, CONTENT_ZEROS, rows * image->row * sample_bytes(image));
    const uint64_t seed = next_random(rng);
    const bool is_wide = image->type & BWZ_image_16bit;
    const size_t floor = !is_wide ? 0 : image->type & BWZ_image_signed ? 31000 : 100;
    for (size_t i = 0; i < rows * image->row; i++) {
        const size_t in_slice = image->slice ? i % image->slice : i, channel = i % image->channels;
        const size_t x = i % image->row / image->channels +
                         (image->slice ? i / image->slice / 2 : 0),
                     y = in_slice / image->row;
        const size_t height = (2 * height_at(seed, x, y) + height_at(seed + channel + 1, x, y)) / 3;
        store_sample(
            out.data, image->type, i,
            (uint32_t)(floor + height / (is_wide ? 16 : 270) + below(rng, is_wide ? 9 : 3)));
    }
    return out;
}

struct image any_image(struct rng *rng, size_t widest)
{
    const unsigned channels = (unsigned[]){1, 1, 1, 3, 4, 2}[below(rng, 6)];
    const unsigned width =
        (unsigned[]){0, BWZ_image_16bit, BWZ_image_16bit | BWZ_image_bigEndian}[below(rng, 3)];
    return (struct image){width | (below(rng, 3) ? 0 : BWZ_image_signed), channels,
                          channels * (NARROWEST + below(rng, widest)), 0};
}
