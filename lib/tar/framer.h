/* Cutting a tar into entries. An entry is its headers, and then its data:
 *
 *     [extension, its data]...  header  [more of a sparse map]...  data
 *
 * The framer is shown every sector but the entries' data, and says how much of that to pass over.
 * docs/format.md has its rules, which are part of the format: they decide what an outline holds.
 * What the headers mean is left to the archive's reader, which is free to learn more.
 *
 * libarchive is of no use here. It pulls its input, while a stream is pushed; it does not tell
 * where a member's data lies; and loading it takes longer than compressing a small file. */
#ifndef BWZ_TAR_FRAMER_H
#define BWZ_TAR_FRAMER_H

#include <bwz/archive.h>

#include "base/buffer.h"
#include "tar/fields.h"

enum framer_state {
    FRAMER_BETWEEN, /* entries: zeros may come, or the end */
    FRAMER_HEADER,  /* after an extension */
    FRAMER_EXTENSION,
    FRAMER_MAP,
};

/* Start from zeros, and free `headers` afterwards. */
struct framer {
    enum framer_state state;
    struct buffer headers; /* the entry's, so far */
    size_t header_at;      /* the last one among those */
    uint64_t stated_size;  /* in that one */
    bool has_pax_size;
    uint64_t pax_size;
    uint64_t data_size;
};

/* If that completes an entry's headers, `*is_entry` is set, and `headers`, `header_at` and
 * `data_size` describe it until the next call. Gives BWZ_error_not_tar or BWZ_error_tar_limit. */
bwz_status bwz_framer_take(struct framer *framer, const uint8_t *sector, bool *is_entry);

/* For the headers of a whole entry: takes the first extension off their front, if there is one. */
bool bwz_next_extension(struct span *headers, uint8_t *type, struct span *data);

/* An entry's headers, taken apart. An extension that it does not have is without `data`. */
struct entry_parts {
    struct span records, long_name, long_link; /* each from the last extension of its kind */
    struct span header;                        /* and the rest of a sparse map */
};

struct entry_parts bwz_entry_parts(struct span headers);

#endif
