#include "content.h"

#include <stdlib.h>

uint64_t next_random(struct rng *rng)
{
    uint64_t value = rng->state += 0x9E3779B97F4A7C15U;
    value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9U;
    value = (value ^ value >> 27) * 0x94D049BB133111EBU;
    return value ^ value >> 31;
}

size_t below(struct rng *rng, size_t limit)
{
    return limit ? (size_t)(next_random(rng) % limit) : 0;
}

size_t skewed(struct rng *rng, size_t limit)
{
    const size_t magnitude = (size_t)1 << below(rng, bit_length(limit) + 1);
    return below(rng, MIN(magnitude, limit) + 1);
}

/* Generators append one piece at a time; what does not fit is dropped. */
struct generator {
    struct rng *rng;
    uint8_t *to;
    size_t size, filled;
    uint64_t setting; /* drawn once */
    uint64_t state;
};

static void emit(struct generator *generator, uint64_t value, size_t bytes)
{
    for (size_t i = 0; i < bytes && generator->filled < generator->size; i++)
        generator->to[generator->filled++] = (uint8_t)(value >> 8 * (i % 8));
}

static void emit_copy(struct generator *generator, size_t from, size_t bytes)
{
    for (size_t i = 0; i < bytes && generator->filled < generator->size; i++)
        emit(generator, generator->to[from + i], 1);
}

static void word(struct generator *generator)
{
    struct rng spelling = {skewed(generator->rng, 2000)};
    for (size_t letters = 2 + below(&spelling, 7); letters > 0; letters--)
        emit(generator, 'a' + skewed(&spelling, 25), 1);
    emit(generator, below(generator->rng, 9) ? ' ' : '\n', 1);
}

static void noise(struct generator *generator)
{
    emit(generator, next_random(generator->rng), 8);
}

static void zeros(struct generator *generator)
{
    emit(generator, 0, generator->size);
}

static void one_byte(struct generator *generator)
{
    emit(generator, generator->setting | 1, 1);
}

static void period(struct generator *generator)
{
    emit(generator, generator->setting, 2 + generator->setting % 13);
}

/* Each Fibonacci word is the last one followed by the one before, which is its own prefix. */
static void fibonacci(struct generator *generator)
{
    const size_t length = generator->filled;
    if (length == 0)
        emit(generator, 'a' | 'b' << 8, 2);
    else
        emit_copy(generator, 0, (size_t)generator->state);
    generator->state = MAX(length, 1);
}

static void few_symbols(struct generator *generator)
{
    emit(generator, 254 + below(generator->rng, 2 + generator->setting % 3), 1);
}

static void run(struct generator *generator)
{
    const uint64_t symbol = below(generator->rng, SYMBOLS);
    emit(generator, symbol * 0x0101010101010101U, 1 + skewed(generator->rng, 9000));
}

static uint64_t distance_to_function(struct generator *generator, size_t from)
{
    return 52 * below(generator->rng, 40) - (uint64_t)from;
}

static void x86_code(struct generator *generator)
{
    for (size_t count = below(generator->rng, 6); count > 0; count--)
        emit(generator, 0xC08948 + (skewed(generator->rng, 63) << 16), 3);
    emit(generator, 0xE8, 1);
    emit(generator, distance_to_function(generator, generator->filled + 4), 4);
}

static void arm64_code(struct generator *generator)
{
    for (size_t count = below(generator->rng, 6); count > 0; count--)
        emit(generator, 0xAA0003E0 + skewed(generator->rng, 31), 4);
    emit(generator,
         0x94000000 | (distance_to_function(generator, generator->filled) >> 2 & 0x3FFFFFF), 4);
}

static void record(struct generator *generator)
{
    generator->state += 8;
    emit(generator, generator->state, 8);
    emit(generator, 8, 4);
    emit(generator, 1000 * generator->state + below(generator->rng, 3), 8);
}

static void sample(struct generator *generator)
{
    generator->state += 300 + below(generator->rng, 9);
    emit(generator, generator->state, 2);
}

/* Copies of one sequence that start at different columns. */
static void wrapped_line(struct generator *generator)
{
    if (below(generator->rng, 50) == 0) {
        word(generator);
        emit(generator, '\n', 1);
        generator->state = below(generator->rng, 500);
    }
    for (unsigned column = 0; column < 60; column++)
        emit(generator, (uint8_t) "ACGT"[below(&(struct rng){generator->state++}, 4)], 1);
    emit(generator, '\n', 1);
}

static void repeat(struct generator *generator)
{
    if (generator->filled < 2000)
        noise(generator);
    else
        emit_copy(generator, below(generator->rng, generator->filled),
                  300 + below(generator->rng, 3000));
}

static void mixture(struct generator *generator)
{
    const size_t left = generator->size - generator->filled;
    const size_t wanted = 1 + below(generator->rng, generator->size / 3 + 1);
    const size_t size = MIN(wanted, left);
    fill_content(generator->rng, (enum content_kind)below(generator->rng, CONTENT_MIXED),
                 generator->to + generator->filled, size);
    generator->filled += size;
}

void fill_content(struct rng *rng, enum content_kind kind, uint8_t *to, size_t size)
{
    static void (*const pieces[CONTENT_KINDS])(struct generator *) = {
        word,     noise,      zeros,  one_byte, period,       fibonacci, few_symbols, run,
        x86_code, arm64_code, record, sample,   wrapped_line, repeat,    mixture};
    struct generator generator = {.rng = rng, .to = to, .size = size, .setting = next_random(rng)};
    while (generator.filled < size)
        pieces[kind](&generator);
}

struct buffer make_content(struct rng *rng, enum content_kind kind, size_t size)
{
    struct buffer content = {0};
    if (bwz_buffer_reserve(&content, size) != BWZ_OK)
        abort();
    fill_content(rng, kind, content.data, size);
    content.size = size;
    return content;
}

struct buffer make_prose(struct rng *rng, size_t size)
{
    struct buffer text = make_content(rng, CONTENT_TEXT, size);
    for (size_t i = 0; i + 1 < size; i++) {
        uint8_t *byte = text.data + i;
        if (byte[0] == 'c' && byte[1] == 'a')
            byte[0] = 0xC3, byte[1] = 0xA9;
        else if (byte[0] == ' ' && byte[1] >= 'a' && below(rng, 20) == 0)
            byte[below(rng, 2)] = (uint8_t)(byte[1] - 'a' + 'A');
    }
    for (size_t i = 0; i < size / 700; i++)
        text.data[700 * i] = (uint8_t)(i % 70 < 8 ? i % 70 : 0xB8 + i % 70);
    return text;
}
