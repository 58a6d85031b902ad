#include "reference.h"

#include "sequences.h"
#include "vocabulary.h"

#define LARGEST_REFERENCE ((uint64_t)8 << 30)

/* SAM's rules are stricter, but its readers get only these wrong: "*" means no place, "=" the same
 * one, and a NUL ends the name. */
static bool is_sam_name(struct text name)
{
    for (size_t i = 0; i < name.size; i++)
        if ((unsigned char)name.bytes[i] < '!')
            return false;
    return name.bytes[0] != '*' && name.bytes[0] != '=';
}

static void read_records(struct lines *lines, struct reference *reference,
                         struct sequences *sequences)
{
    struct vocabulary seen = {0};
    struct array *bases = &sequences->bases, *names = &sequences->names;
    for (;;) {
        const size_t name_start = names->size, start = bases->size + (bases->size > 0),
                     known = word_count(&seen);
        const uint64_t line_before = lines->number;
        array_add(bases, "N", start - bases->size);
        const bool has_come = read_sequence(lines, false, sequences);
        const struct record record = {name_start, names->size - name_start, (uint32_t)start,
                                      (uint32_t)(bases->size - start)};
        /* SAM has no place for an empty one. */
        bases->size -= record.size == 0 && start > 0;
        if (!has_come)
            break;
        const struct text name = {names->bytes + name_start, record.name_size};
        if (name.size == 0 || !is_sam_name(name) || learn_word(&seen, name) < known) {
            lines->number = line_before + 1;
            lines_reject(lines,
                         name.size == 0       ? "the record has no name%.*s"
                         : !is_sam_name(name) ? "SAM forbids the name %.*s: it must not start with "
                                                "* or =, or have control characters"
                                              : "another record is named %.*s too",
                         (int)MIN(name.size, 100), name.bytes);
        }
        if (record.size > 0)
            array_add(&reference->records, &record, sizeof record);
    }
    free_vocabulary(&seen);
}

bool load_reference(struct reference *reference, const char *path, bool shows_progress)
{
    struct lines *lines = lines_open(path, shows_progress);
    if (!lines)
        return false;
    lines->longest_line = BWZ_INDEX_SIZE_MAX;
    lines->size_limit = LARGEST_REFERENCE;
    struct sequences sequences = {0};
    read_records(lines, reference, &sequences);
    const char *name = lines->name;
    struct progress progress = lines->progress;
    bool done =
        lines_close(lines) && (record_count(reference) > 0 || complain(name, "has no bases"));
    if (done) {
        /* The library would have to copy the text to do this. */
        char *bases = sequences.bases.bytes;
        for (size_t i = 0; i < sequences.bases.size; i++)
            bases[i] = (char)(((bases[i] == 'A') | (bases[i] == 'C') | (bases[i] == 'G') |
                               (bases[i] == 'T'))
                                  ? bases[i]
                                  : 'N');
        progress_announce(&progress, "indexing");
        const size_t result =
            BWZ_Index_build(&reference->index, BWZ_index_dna, bases, sequences.bases.size);
        progress_clear(&progress);
        done = !BWZ_isError(result) || complain(name, "%s", describe_result(result));
    }
    reference->names = sequences.names;
    array_free(&sequences.bases);
    return done;
}

void free_reference(struct reference *reference)
{
    BWZ_Index_free(reference->index);
    array_free(&reference->names);
    array_free(&reference->records);
}

const struct record *record_holding(const struct reference *reference, uint32_t position)
{
    size_t low = 0, high = record_count(reference);
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        *(record_at(reference, middle)->start <= position ? &low : &high) = middle;
    }
    return record_at(reference, low);
}
