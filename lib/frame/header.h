/* The header that opens a frame. docs/format.md specifies the bytes of this directory. */
#ifndef BWZ_FRAME_HEADER_H
#define BWZ_FRAME_HEADER_H

#include "base/bytes.h"
#include "base/status.h"

/* No frame header, record header or trailer is longer. */
enum { ENCODED_MAX = 80 };

enum { WINDOW_LOG_MAX = 31 };

/* One of those three, as it stands in the file. */
struct encoded {
    size_t size;
    uint8_t bytes[ENCODED_MAX];
};

static inline struct span encoded_span(const struct encoded *encoded)
{
    return (struct span){encoded->bytes, encoded->size};
}

static inline void encoded_set(struct encoded *encoded, const uint8_t *bytes, size_t size)
{
    memcpy(encoded->bytes, bytes, size);
    encoded->size = size;
}

/* The parsers here give BWZ_error_truncated when more bytes could still make theirs valid. */
static inline bwz_status parse_status(const struct byte_reader *reader)
{
    if (reader->malformed)
        return BWZ_CORRUPT;
    return reader->exhausted ? BWZ_error_truncated : BWZ_OK;
}

struct frame_header {
    bool has_content_size;
    bool is_store;     /* updates may follow the frame; excludes a content size */
    bool is_reordered; /* the lines may not be in the order in which they were given */
    uint64_t content_size;
    /* If not 0, the frame may have segments, whose blocks are no larger than `block_size`. */
    uint64_t window, block_size;
    uint32_t dictionary_check, dictionary_id; /* 0: none is named */
    uint32_t id; /* part of every record's check; random in a store, 0 elsewhere */
    struct encoded encoded;
};

/* Whether it has what came with 1.2. */
static inline bool is_extended(const struct frame_header *header)
{
    return header->window != 0 || header->dictionary_check != 0;
}

/* What one thread needs at most to decode a frame with a window; 0 for another. */
uint64_t bwz_header_memory(const struct frame_header *header);

/* Fills in `encoded` from the other fields. */
void bwz_header_encode(struct frame_header *header);

struct frame_header bwz_store_header(uint32_t id);

bwz_status bwz_header_parse(struct frame_header *header, struct span bytes);

/* Gives a store file's header as it was written, if any one byte of it is damaged. All
 * other checks in the file depend on it. Returns false if these bytes are no store header. */
bool bwz_header_mend(struct frame_header *header, struct span bytes);

/* A skippable frame is zstd's: a magic number, a size, and that many bytes of the user's. */
enum { SKIPPABLE_HEADER_SIZE = 8 };

/* Gives the size of the whole frame; BWZ_error_prefix_unknown if the bytes cannot start one; or
 * BWZ_error_truncated. */
bwz_status bwz_skippable_parse(struct span bytes, uint64_t *size);

#endif
