/* What an entry's headers say of a member. Like tar itself, this passes over what it does not know
 * or cannot parse: the framer has settled where the member lies. */
#ifndef BWZ_ARCHIVE_HEADERS_H
#define BWZ_ARCHIVE_HEADERS_H

#include "archive/arena.h"
#include "tar/framer.h"

/* The values of the pax records that we know. One that was not given has no `data`. */
enum pax_key {
    PAX_PATH,
    PAX_LINK,
    PAX_USER,
    PAX_GROUP,
    PAX_USER_NAME,
    PAX_GROUP_NAME,
    PAX_TIME,
    PAX_MAJOR,
    PAX_MINOR,
    PAX_SPARSE_NAME,
    PAX_SPARSE_SIZE,
    PAX_SPARSE_REAL_SIZE,
    PAX_KEYS,
};

struct pax_values {
    struct span of[PAX_KEYS];
};

/* From the headers of a global entry. The values are copies. */
struct pax_values bwz_read_globals(struct span headers, struct arena *arena);

/* Fills in all that the headers tell. `previous` may be NULL; it lends its strings. The arena's
 * status is the result. */
void bwz_describe_member(BWZ_Member *member, const struct framer *entry,
                         const struct pax_values *globals, const BWZ_Member *previous,
                         struct arena *arena);

#endif
