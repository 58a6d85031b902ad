/* Sorting costs by the byte, and much of a text is a few thousand words. So those are replaced by
 * codes of two bytes first, which leaves about seven tenths to sort and to invert, and as much to
 * say.
 *
 * A word is a whole run of letters. A code is a lead byte and a trail byte, from two sets of the
 * block's rarest bytes. Where one of those does occur it gets a code too, as if it were a word. So
 * in the coded text a byte's value alone tells what it is, and whatever matches there matches in
 * the plain text; that keeps it searchable (search/finding.h). Codes ascend as their words do, so
 * words that start alike still sort together. */
#ifndef BWZ_BLOCK_WORDS_LEXICON_H
#define BWZ_BLOCK_WORDS_LEXICON_H

#include "base/pool.h"
#include "transform/column.h"

enum {
    WORD_MIN = 3,
    WORD_MAX = 15,
    CODE_BYTES_MAX = 128,
    /* The plain text's first bytes are kept as they are, for matches that cross into it. */
    LEXICON_HEAD = 32,
};

/* One vector. The bytes after the word are zeros. */
struct word {
    uint8_t bytes[WORD_MAX];
    uint8_t size;
};

enum byte_role { ROLE_OTHER, ROLE_LETTER, ROLE_TRAIL, ROLE_LEAD };

/* Entry `lead's number * trail_count + trail's number` is a code's. The first `code_count` entries
 * are the code bytes themselves, and the words follow, ascending. All zeros is no lexicon. */
struct lexicon {
    uint8_t codes[CODE_BYTES_MAX]; /* ascending: the trails, and then the leads */
    size_t code_count, trail_count;
    uint8_t roles[SYMBOLS];
    uint16_t shares[SYMBOLS]; /* what a code byte adds to the entry's number */
    struct word *entries;     /* one for each code; those that are not in use are empty */
    size_t entry_count;       /* that are in use */
    uint8_t head[LEXICON_HEAD];
    /* For each cursor, the plain size of all that starts before it in the coded text. */
    uint32_t marks[MAX_CURSORS];
    size_t mark_count;
};

static inline bool is_ascii_letter(unsigned byte)
{
    return (byte | 0x20) - 'a' < 26;
}

/* Newlines and NULs stay what they are, so that a search can count them in the directory. */
static inline bool may_be_code(unsigned byte)
{
    return (byte < ' ' && byte != '\0' && byte != '\n') || byte >= 0x7F;
}

static inline size_t lexicon_capacity(const struct lexicon *lexicon)
{
    return (lexicon->code_count - lexicon->trail_count) * lexicon->trail_count;
}

static inline uint8_t lead_of(const struct lexicon *lexicon, size_t entry)
{
    return lexicon->codes[lexicon->trail_count + entry / lexicon->trail_count];
}

static inline uint8_t trail_of(const struct lexicon *lexicon, size_t entry)
{
    return lexicon->codes[entry % lexicon->trail_count];
}

/* The entry of a code byte that stands for itself. */
static inline size_t own_entry(const struct lexicon *lexicon, uint8_t byte)
{
    const size_t share = lexicon->shares[byte];
    return lexicon->roles[byte] == ROLE_TRAIL ? share
                                              : lexicon->trail_count + share / lexicon->trail_count;
}

/* Any two bytes give an entry, so that a damaged text is harmless. */
static inline const struct word *word_of(const struct lexicon *lexicon, uint8_t lead, uint8_t trail)
{
    const size_t entry = (size_t)lexicon->shares[lead] + lexicon->shares[trail];
    return &lexicon->entries[MIN(entry, lexicon_capacity(lexicon) - 1)];
}

/* What a byte of the coded text stands for. A code counts at its lead. */
static inline uint32_t plain_size_of(const struct lexicon *lexicon, uint8_t byte, uint8_t next)
{
    const uint8_t role = lexicon->roles[byte];
    return role == ROLE_LEAD ? word_of(lexicon, byte, next)->size : role != ROLE_TRAIL;
}

/* Fills in the rest from `codes` and the two counts, with no words yet. */
bwz_status bwz_lexicon_start(struct lexicon *lexicon);
void bwz_lexicon_free(struct lexicon *lexicon);

bwz_status bwz_lexicon_write(const struct lexicon *lexicon, struct buffer *out,
                             struct worker *worker);

/* The reader's bytes have a buffer's margin. Free the lexicon whatever the result. */
bwz_status bwz_lexicon_read(struct lexicon *lexicon, struct byte_reader *reader);

#endif
