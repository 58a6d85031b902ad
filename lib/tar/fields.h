/* The fields of a tar header, and the records of a pax header. */
#ifndef BWZ_TAR_FIELDS_H
#define BWZ_TAR_FIELDS_H

#include "base/bytes.h"

/* What tar calls a block. Here that word is taken. */
enum { SECTOR = 512 };

struct field {
    uint16_t offset, size;
};

#define FIELD_NAME ((struct field){0, 100})
#define FIELD_MODE ((struct field){100, 8})
#define FIELD_USER ((struct field){108, 8})
#define FIELD_GROUP ((struct field){116, 8})
#define FIELD_SIZE ((struct field){124, 12})
#define FIELD_TIME ((struct field){136, 12})
#define FIELD_CHECKSUM ((struct field){148, 8})
#define FIELD_LINK ((struct field){157, 100})
#define FIELD_MAGIC ((struct field){257, 6})
#define FIELD_VERSION ((struct field){263, 2})
#define FIELD_USER_NAME ((struct field){265, 32})
#define FIELD_GROUP_NAME ((struct field){297, 32})
#define FIELD_MAJOR ((struct field){329, 8})
#define FIELD_MINOR ((struct field){337, 8})
#define FIELD_PREFIX ((struct field){345, 155})
#define FIELD_CONTINUED_AT ((struct field){369, 12})
#define FIELD_SPARSE_SIZE ((struct field){483, 12})

enum {
    TYPE_AT = 156,
    /* A GNU sparse header, and each sector that continues its map, says whether another follows. */
    HEADER_CONTINUES_AT = 482,
    MAP_CONTINUES_AT = 504,
};

enum tar_type {
    TYPE_HARD_LINK = '1',
    TYPE_SYMBOLIC_LINK = '2',
    TYPE_CHARACTER_DEVICE = '3',
    TYPE_BLOCK_DEVICE = '4',
    TYPE_DIRECTORY = '5',
    TYPE_FIFO = '6',
    TYPE_DUMPED_DIRECTORY = 'D',
    TYPE_LONG_LINK = 'K',
    TYPE_LONG_NAME = 'L',
    TYPE_CONTINUED = 'M',
    TYPE_SPARSE = 'S',
    TYPE_VOLUME = 'V',
    TYPE_OLD_PAX = 'X',
    TYPE_GLOBAL = 'g',
    TYPE_PAX = 'x',
};

/* So that no sum of offsets overflows. */
#define DATA_SIZE_MAX ((uint64_t)1 << 62)

static inline bool has_data(uint8_t type)
{
    return type < TYPE_HARD_LINK || type > TYPE_FIFO;
}

static inline bool is_pax_type(uint8_t type)
{
    return type == TYPE_PAX || type == TYPE_OLD_PAX;
}

/* An extension's data says more about the headers that follow. */
static inline bool is_extension_type(uint8_t type)
{
    return is_pax_type(type) || type == TYPE_GLOBAL || type == TYPE_LONG_NAME ||
           type == TYPE_LONG_LINK;
}

static inline uint64_t whole_sectors(uint64_t size)
{
    return (size + SECTOR - 1) / SECTOR * SECTOR;
}

static inline struct span before_nul(struct span text)
{
    return (struct span){text.data, text.size ? strnlen((const char *)text.data, text.size) : 0};
}

static inline struct span field_text(const uint8_t *sector, struct field field)
{
    return before_nul((struct span){sector + field.offset, field.size});
}

static inline bool span_is(struct span text, const char *word)
{
    return text.size == strlen(word) && (text.size == 0 || memcmp(text.data, word, text.size) == 0);
}

/* The sum of a header's bytes, with its checksum counted as blanks. */
int32_t bwz_tar_checksum(const uint8_t *sector);

/* Whether the checksum holds. */
bool bwz_tar_is_header(const uint8_t *sector);

/* Octal, or GNU's base 256. A blank field is 0. */
bool bwz_tar_number(const uint8_t *sector, struct field field, int64_t *value);

/* Takes one or more digits off the front of `text`. The value is below 2^63. */
bool bwz_tar_decimal(struct span *text, uint64_t *value);

/* Takes a record, "LENGTH KEY=VALUE\n", off the front. Returns false if there is none; what is left
 * is then padding, or malformed. */
bool bwz_pax_next(struct span *records, struct span *key, struct span *value);

#endif
