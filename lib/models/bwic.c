#include "models/bwic.h"

#include "entropy/flags.h"
#include "models/inversions.h"
#include "transform/sais/sais.h"

enum { LARGEST_ALPHABET = 1 << 16, MEAN_CLASSES = 64 };

struct bwic {
    struct number_model of_index, of_counts[NUMBER_BITS + 1];
    struct number_model of_zeros[MEAN_CLASSES], of_others[MEAN_CLASSES];
    uint32_t counts[LARGEST_ALPHABET], next[LARGEST_ALPHABET];
    uint32_t size, alphabet;
    uint32_t index;           /* the row of the whole text, as for `bwt` */
    uint32_t *first, *second; /* two arrays that the steps take turns with */
    uint16_t *column;
};

static bwz_status start(struct bwic **made, const struct image *image, size_t bytes,
                        struct buffer *scratch)
{
    const size_t size = bytes / sample_bytes(image),
                 alphabet = (size_t)1 << 8 * sample_bytes(image);
    const size_t words = sais_words_for_numbers(size, alphabet);
    TRY(bwz_buffer_renew(scratch, sizeof **made + (words + size + 1) * sizeof(uint32_t) +
                                      size * sizeof(uint16_t)));
    struct bwic *bwic = *made = memset(scratch->data, 0, sizeof *bwic);
    bwic->size = (uint32_t)size;
    bwic->alphabet = (uint32_t)alphabet;
    bwic->first = (void *)(bwic + 1);
    bwic->second = bwic->first + words;
    bwic->column = (void *)(bwic->second + size + 1);
    return BWZ_OK;
}

/* Down the first column, up the second, and so on. The last row may be short. */
static void scan_snake(const struct image *image, uint8_t *bytes, uint32_t *line, size_t size,
                       bool encodes)
{
    for (size_t x = 0; x < image->row; x++) {
        const size_t height = divide_up(size - x, image->row);
        for (size_t step = 0; step < height; step++, line++) {
            const size_t index = (x % 2 ? height - 1 - step : step) * image->row + x;
            if (encodes)
                *line = load_sample(bytes, image->type, index);
            else
                store_sample(bytes, image->type, index, *line);
        }
    }
}

/* From the text in `second` to the column. */
static bwz_status transform(struct bwic *bwic)
{
    const uint32_t *text = bwic->second, *suffixes = bwic->first;
    TRY(bwz_sais_suffixes(text, bwic->size, bwic->alphabet, bwic->first));
    bwic->column[0] = (uint16_t)text[bwic->size - 1];
    for (uint32_t i = 0, filled = 1; i < bwic->size; i++) {
        bwic->counts[text[i]]++;
        if (suffixes[i] == 0)
            bwic->index = i + 1;
        else
            bwic->column[filled++] = (uint16_t)text[suffixes[i] - 1];
    }
    return BWZ_OK;
}

static bool invert(struct bwic *bwic)
{
    uint32_t *links = bwic->first, *text = bwic->second;
    for (uint32_t symbol = 0, row = 1; symbol < bwic->alphabet; row += bwic->counts[symbol++])
        bwic->next[symbol] = row;
    for (uint32_t i = 0; i < bwic->size; i++)
        links[i] = bwic->next[bwic->column[i]]++;
    for (uint32_t left = bwic->size, row = 0; left-- > 0;) {
        if (row == bwic->index)
            return false;
        const uint32_t offset = column_offset(row, bwic->index);
        text[left] = bwic->column[offset];
        row = links[offset];
    }
    return true;
}

/* The numbers in `first`, as runs of zeros that each end in another number. Those of the greatest
 * symbol are zeros. */
ALWAYS_INLINE bool code_numbers(struct range_coder *coder, bool encodes, struct bwic *bwic)
{
    bwic->index = (uint32_t)code_count(coder, encodes, &bwic->of_index, bwic->index);
    uint64_t total = 0, count = 0;
    for (uint32_t symbol = 0; total < bwic->size && symbol < bwic->alphabet; symbol++) {
        count = code_count(coder, encodes, &bwic->of_counts[bit_length(count >> 1)],
                           bwic->counts[symbol]);
        bwic->counts[symbol] = (uint32_t)count;
        total += count;
    }
    if (total != bwic->size || bwic->index == 0 || bwic->index > bwic->size)
        return false;
    uint32_t *numbers = bwic->first, mean = 0; /* eight times that of their bit lengths */
    for (uint32_t done = 0; done < bwic->size && !is_range_overrun(coder);) {
        const size_t class = MIN(mean / 2, MEAN_CLASSES - 1);
        uint64_t zeros = 0;
        while (encodes && done + zeros < bwic->size && numbers[done + zeros] == 0)
            zeros++;
        zeros = code_count(coder, encodes, &bwic->of_zeros[class], zeros);
        if (zeros > bwic->size - done)
            return false;
        memset(numbers + done, 0, (size_t)zeros * sizeof *numbers);
        if ((done += (uint32_t)zeros) == bwic->size)
            break;
        numbers[done] = (uint32_t)code_count(coder, encodes, &bwic->of_others[class],
                                             encodes ? numbers[done] - 1 : 0) +
                        1;
        mean += bit_length(numbers[done++]) - mean / 8;
    }
    return true;
}

static struct symbol_counts counts_of(const struct bwic *bwic)
{
    return (struct symbol_counts){bwic->counts, bwic->alphabet, bwic->size};
}

static bwz_status encode(const struct image *image, struct span samples, struct buffer *coded,
                         struct buffer *scratch)
{
    struct bwic *bwic;
    TRY(start(&bwic, image, samples.size, scratch));
    scan_snake(image, (uint8_t *)samples.data, bwic->second, bwic->size, true);
    TRY(transform(bwic));
    bwz_to_inversions(bwic->column, counts_of(bwic), bwic->first, bwic->second, bwic->next);
    TRY(bwz_buffer_reserve(coded, coded->size + samples.size));
    struct range_coder coder = start_range_writing(coded, samples.size);
    code_numbers(&coder, true, bwic);
    return finish_range_writing(&coder, coded);
}

static bwz_status decode(const struct image *image, struct span coded, uint8_t *samples,
                         size_t size, struct buffer *scratch)
{
    struct bwic *bwic;
    TRY(start(&bwic, image, size, scratch));
    struct range_coder coder = start_range_reading(coded);
    if (!code_numbers(&coder, false, bwic))
        return BWZ_CORRUPT;
    TRY(finish_range_reading(&coder));
    if (!bwz_from_inversions(bwic->first, counts_of(bwic), bwic->column, bwic->second) ||
        !invert(bwic))
        return BWZ_CORRUPT;
    scan_snake(image, samples, bwic->second, bwic->size, false);
    return BWZ_OK;
}

const struct pixel_coder bwz_bwic_coder = {encode, decode};
