/* A name is a series of fields, and each is coded against the same field of the name before. A
 * field is letters and digits, up to and including any other byte; digits at its end are its
 * number.
 *
 *     SRR059298.  17.  1_  HWUSI-  EAS591:  1:  4:  1003_  length=  72$
 *
 * Most fields repeat, and cost one flag. Most others change only in their number. */
#include "models/names.h"

#include "entropy/flags.h"

enum {
    FIELDS = 48, /* later ones share the last one's place */
    MOST_DIGITS = 15,
    SPELLING_BITS = 16,
    SPELLING_INPUTS = 3,
    SPELLING_MEMORY = 255,
};

struct field {
    struct span text; /* without the number and the ending */
    bool has_number;
    uint64_t number;
    uint8_t ending;
};

/* For one place in a name, and for whether the field before has changed. */
struct field_model {
    struct flag is_same[2], keeps_text, has_number, falls;
    struct number_model of_number, of_change;
    /* Moving sums of the bit lengths that each way of giving the number has needed. */
    uint32_t number_cost, change_cost;
};

struct name_model {
    struct curves curves;
    struct field_model models[FIELDS][2];
    struct field last[FIELDS];
    bool has_changed[FIELDS];
    counter spelling[SPELLING_INPUTS][1 << SPELLING_BITS];
    struct weights weights[FIELDS];
    struct flag is_same_shape;
    struct number_model of_length, of_flags;
    uint32_t last_shape;
};

struct naming {
    struct range_coder coder;
    struct name_model *model;
    uint8_t *next, *end; /* of the names */
    bool is_full;        /* when decoding, more came than there is room for */
};

static bool is_digit(uint8_t byte)
{
    return (uint8_t)(byte - '0') < 10;
}

static bool is_ending(uint8_t byte)
{
    return !is_digit(byte) && (uint8_t)((byte | 0x20) - 'a') >= 26;
}

/* Takes the field off the names. Zeros before a number stay in the text. */
static struct field parse_field(struct naming *naming)
{
    const uint8_t *start = naming->next;
    while (!is_ending(*naming->next))
        naming->next++;
    const uint8_t *end = naming->next++, *digits = end;
    while (digits > start && end - digits < MOST_DIGITS && is_digit(digits[-1]))
        digits--;
    while (end - digits > 1 && *digits == '0')
        digits++;
    struct field field = {{start, (size_t)(digits - start)}, digits < end, 0, *end};
    for (; digits < end; digits++)
        field.number = 10 * field.number + (uint64_t)(*digits - '0');
    return field;
}

static void put_bytes(struct naming *naming, struct span bytes)
{
    naming->is_full |= bytes.size > (size_t)(naming->end - naming->next);
    for (size_t i = 0; !naming->is_full && i < bytes.size; i++)
        *naming->next++ = bytes.data[i];
}

static void put_number_and_ending(struct naming *naming, const struct field *field)
{
    uint8_t bytes[sizeof "18446744073709551615"], *start = bytes + sizeof bytes;
    *--start = field->ending;
    for (uint64_t rest = field->number; field->has_number; rest /= 10) {
        *--start = (uint8_t)('0' + rest % 10);
        if (rest < 10)
            break;
    }
    put_bytes(naming, (struct span){start, (size_t)(bytes + sizeof bytes - start)});
}

ALWAYS_INLINE uint32_t hash_on(uint32_t hash, size_t value)
{
    return (hash + (uint32_t)value + 1) * GOLDEN_32;
}

/* The text and the ending, a bit at a time. When decoding it writes the text. */
static void spell(struct naming *naming, bool encodes, size_t place, struct field *field)
{
    struct name_model *model = naming->model;
    const struct span expected = model->last[place].text;
    const uint8_t *start = encodes ? field->text.data : naming->next;
    const uint32_t of_place = hash_on(0, place);
    uint32_t so_far = of_place;
    for (size_t at = 0; !naming->is_full; at++) {
        const uint32_t contexts[SPELLING_INPUTS] = {
            hash_on(of_place, at), hash_on(of_place, at < expected.size ? expected.data[at] : 0),
            so_far};
        const unsigned given = encodes && at < field->text.size ? start[at] : field->ending;
        unsigned node = 1;
        for (unsigned left = 8; left-- > 0;) {
            struct input inputs[SPELLING_INPUTS];
            for (size_t i = 0; i < SPELLING_INPUTS; i++)
                inputs[i] =
                    (struct input){&model->spelling[i][contexts[i] >> (32 - SPELLING_BITS) ^ node],
                                   SPELLING_MEMORY};
            node =
                node << 1 | mix_and_code(&naming->coder, encodes, given >> left & 1, &model->curves,
                                         inputs, SPELLING_INPUTS, &model->weights[place]);
        }
        const uint8_t byte = (uint8_t)node;
        if (is_ending(byte)) {
            field->text = (struct span){start, at};
            field->ending = byte;
            return;
        }
        if (!encodes)
            put_bytes(naming, (struct span){&byte, 1});
        so_far = hash_on(so_far, byte);
    }
}

/* As it is, or as a change from the last, whichever has been shorter of late. */
ALWAYS_INLINE uint64_t code_field_number(struct range_coder *coder, bool encodes,
                                         struct field_model *model, uint64_t last, uint64_t number)
{
    if (model->number_cost <= model->change_cost) {
        number = code_count(coder, encodes, &model->of_number, number);
    } else if (code_flag(coder, encodes, &model->falls, number < last)) {
        number = last - code_count(coder, encodes, &model->of_change, last - number);
    } else {
        number = last + code_count(coder, encodes, &model->of_change, number - last);
    }
    model->number_cost += 16 * bit_length(number) - model->number_cost / 16;
    model->change_cost += 16 * (bit_length(number < last ? last - number : number - last) + 1) -
                          model->change_cost / 16;
    return number;
}

static bool has_same_text(const struct field *a, const struct field *b)
{
    return a->ending == b->ending && a->has_number == b->has_number &&
           a->text.size == b->text.size &&
           (a->text.size == 0 || memcmp(a->text.data, b->text.data, a->text.size) == 0);
}

/* Leaves the field in `last`, and returns whether it has changed. */
ALWAYS_INLINE bool code_field(struct naming *naming, bool encodes, size_t place,
                              bool follows_change)
{
    struct name_model *all = naming->model;
    struct range_coder *coder = &naming->coder;
    struct field_model *model = &all->models[place][follows_change];
    struct field *last = &all->last[place], field = encodes ? parse_field(naming) : *last;
    const bool has_text = encodes && has_same_text(&field, last);
    const bool is_same = code_flag(coder, encodes, &model->is_same[all->has_changed[place]],
                                   has_text && field.number == last->number);
    if (is_same || code_flag(coder, encodes, &model->keeps_text, has_text)) {
        if (!encodes)
            put_bytes(naming, field.text);
    } else {
        spell(naming, encodes, place, &field);
        field.has_number = code_flag(coder, encodes, &model->has_number, field.has_number);
    }
    if (!is_same)
        field.number = field.has_number
                           ? code_field_number(coder, encodes, model, last->number, field.number)
                           : 0;
    if (!encodes)
        put_number_and_ending(naming, &field);
    *last = field;
    return all->has_changed[place] = !is_same;
}

ALWAYS_INLINE uint32_t code_shape(struct naming *naming, bool encodes, uint32_t shape)
{
    enum { FLAGS = (1 << SHAPE_FLAG_BITS) - 1 };
    struct name_model *model = naming->model;
    struct range_coder *coder = &naming->coder;
    if (!code_flag(coder, encodes, &model->is_same_shape, shape == model->last_shape)) {
        const uint64_t length =
            code_count(coder, encodes, &model->of_length, shape >> SHAPE_FLAG_BITS);
        model->last_shape = (uint32_t)(length << SHAPE_FLAG_BITS |
                                       code_count(coder, encodes, &model->of_flags, shape & FLAGS));
    }
    return model->last_shape;
}

ALWAYS_INLINE bwz_status code_names(struct naming *naming, bool encodes, const struct reads *reads,
                                    struct buffer *scratch)
{
    TRY(bwz_buffer_renew(scratch, sizeof *naming->model));
    naming->model = memset(scratch->data, 0, sizeof *naming->model);
    naming->next = reads->names.data;
    naming->end = naming->next + reads->names.size;
    bwz_curves_init(&naming->model->curves);
    uint32_t *shapes = (void *)reads->shapes.data;
    for (size_t i = 0;
         i < read_count(reads) && !naming->is_full && !is_range_overrun(&naming->coder); i++) {
        shapes[i] = code_shape(naming, encodes, encodes ? shapes[i] : 0);
        bool has_changed = false;
        for (size_t place = 0; !naming->is_full; place += place + 1 < FIELDS) {
            has_changed = code_field(naming, encodes, place, has_changed);
            if (naming->model->last[place].ending == '\n')
                break;
        }
    }
    return BWZ_OK;
}

bwz_status bwz_names_encode(const struct reads *reads, struct buffer *coded, struct buffer *scratch)
{
    const size_t room = reads->names.size + reads->shapes.size;
    TRY(bwz_buffer_reserve(coded, coded->size + room));
    struct naming naming = {.coder = start_range_writing(coded, room)};
    TRY(code_names(&naming, true, reads, scratch));
    return finish_range_writing(&naming.coder, coded);
}

bwz_status bwz_names_decode(struct span coded, const struct reads *reads, struct buffer *scratch)
{
    struct naming naming = {.coder = start_range_reading(coded)};
    TRY(code_names(&naming, false, reads, scratch));
    return naming.is_full || naming.next != naming.end ? BWZ_CORRUPT
                                                       : finish_range_reading(&naming.coder);
}
