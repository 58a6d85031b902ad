/* Other compressors' formats, by their first bytes. */
#ifndef BWZ_COMMON_FORMATS_H
#define BWZ_COMMON_FORMATS_H

#include <bwz/search.h>
#include <stdbool.h>
#include <stddef.h>

extern const uint8_t bwz_magic[4];

struct foreign_format {
    const char *name;  /* such as "gzip (.gz) data" */
    const char *tool;  /* that decodes it with -dc; NULL if there is none */
    const char *magic; /* in which '?' stands for any byte */
    size_t magic_size;
    /* For a magic that proves too little: the name must end so, or so and .bwz. */
    const char *suffix;
};

enum { FOREIGN_FORMAT_COUNT = 31, LONGEST_MAGIC = 10 };
extern const struct foreign_format foreign_formats[FOREIGN_FORMAT_COUNT];

/* Whether a file of this name, which may be NULL, can have the format. */
bool suits_name(const struct foreign_format *format, const char *name);

/* The format of data that starts with these bytes, or NULL. */
const struct foreign_format *find_foreign_format(const void *start, size_t size, const char *name);

/* Whether only its name can show that a file of this name is compressed. */
bool may_be_known_by_name(const char *name);

/* Fills in strings of which all other data that we can decode holds one, within its first bytes.
 * Returns how many there are. */
enum { MOST_SIGNATURES = FOREIGN_FORMAT_COUNT + 1 };
size_t list_signatures(BWZ_Pattern signatures[MOST_SIGNATURES]);

/* Whether more bytes could make these a magic. No magic holds a newline. */
bool may_become_foreign(const void *start, size_t size);

#endif
