/* The records of a FASTA file, joined by N in one index. */
#ifndef BWZ_CLI_REFERENCE_H
#define BWZ_CLI_REFERENCE_H

#include <bwz/index.h>

#include "lines.h"

struct record {
    size_t name_start, name_size;
    uint32_t start, size; /* in the index */
};

/* All zeros is empty. */
struct reference {
    BWZ_Index *index;
    struct array names;
    struct array records;
};

static inline size_t record_count(const struct reference *reference)
{
    return reference->records.size / sizeof(struct record);
}

static inline const struct record *record_at(const struct reference *reference, size_t number)
{
    return (const struct record *)(const void *)reference->records.bytes + number;
}

static inline struct text name_of(const struct reference *reference, const struct record *record)
{
    return (struct text){reference->names.bytes + record->name_start, record->name_size};
}

/* Complains if it fails. Free it either way. */
bool load_reference(struct reference *reference, const char *path, bool shows_progress);
void free_reference(struct reference *reference);

const struct record *record_holding(const struct reference *reference, uint32_t position);

#endif
