/* What an entry's headers say of a member, as GNU tar reads them: of several extensions of one kind
 * only the last counts, a pax record goes before a long name, and what cannot be parsed is passed
 * over. */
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
    PAX_SIZE,
    PAX_ACCESS_ACL,
    PAX_DEFAULT_ACL,
    PAX_NFS4_ACL,
    PAX_VOLUME_LABEL,
    PAX_SPARSE_NAME,
    PAX_SPARSE_SIZE,
    PAX_SPARSE_REAL_SIZE,
    PAX_KEYS,
};

struct pax_values {
    struct span of[PAX_KEYS];
};

/* From the records of a global header. The values are copies. */
struct pax_values bwz_read_globals(struct span records, struct arena *arena);

/* Fills in all that the headers tell, and moves `end` past the data. `previous` may be NULL; it
 * lends its strings. The arena's status is the result. */
void bwz_describe_member(BWZ_Member *member, struct span headers, const struct pax_values *globals,
                         const BWZ_Member *previous, struct arena *arena);

/* The same for the volume's label that a global header has given. */
void bwz_describe_label(BWZ_Member *member, const uint8_t *header, const struct pax_values *globals,
                        struct arena *arena);

#endif
