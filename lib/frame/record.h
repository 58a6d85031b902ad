/* Records: a checked header, then a payload. A record is an index, or a block. Not every block is
 * content: see enum purpose. */
#ifndef BWZ_FRAME_RECORD_H
#define BWZ_FRAME_RECORD_H

#include "block/block.h"
#include "frame/header.h"

enum { RECORD_HEADER_MIN = 15, RECORD_HEADER_MAX = 49 };

/* The bounds of an index's payload; see index.h. */
enum {
    /* A writer remembers no more blocks than this, however long its stream. */
    INDEX_ENTRIES_MAX = 4096,
    INDEX_ENTRY_MIN = 7,
    INDEX_ENTRY_MAX = 1 + 2 * VARINT_MAX + 4,
    INDEX_PAYLOAD_MAX = INDEX_ENTRIES_MAX * INDEX_ENTRY_MAX,
};

/* A record's type is its kind of block plus one of these. */
enum purpose {
    FOR_CONTENT = 0,
    FOR_OUTLINE = 4, /* a part of a tar's outline */
    FOR_TEXT = 12,   /* the text of the segment whose copies are the block before */
};

enum { OUTLINE_PART_MAX = 1 << 20 };

struct record {
    bool is_index;
    enum purpose purpose;
    bool is_update; /* part of a store file's log */
    bool flush;     /* the writer flushed after this block */
    /* Its place: from the frame's start, and in the frame's content, or its text. A frame's first
     * record leaves both out, and they are 0 here. */
    uint64_t position;
    uint64_t content_offset;
    /* In an index, content_size is the distance back to the index before, or 0, and content_check
     * is that index's `check`. A run of pieces has its sizes filled in once they are known. */
    struct block_info block;
    uint32_t check;
    struct encoded encoded;
};

/* Fills in `check` and `encoded` from the other fields. */
void bwz_record_encode(struct record *record, uint32_t id);

bwz_status bwz_record_parse(struct record *record, struct span bytes, uint32_t id);

/* For a file whose header is gone: gives the id with which these bytes would be a valid header. */
bwz_status bwz_record_parse_unverified(struct record *record, struct span bytes, uint32_t *id);

static inline uint64_t record_size(const struct record *record)
{
    return record->encoded.size + record->block.payload_size;
}

/* Of a record that is no index. */
static inline uint8_t block_type(const struct record *record)
{
    return (uint8_t)((unsigned)record->block.kind + record->purpose);
}

/* The reverse. Returns false if no block has this type. */
bool bwz_split_type(unsigned type, enum block_kind *kind, enum purpose *purpose);

/* A store file has only blocks of content that decode by themselves. */
static inline bool is_foreign_to_store(enum block_kind kind, enum purpose purpose)
{
    return kind > BLOCK_ZEROS || purpose != FOR_CONTENT;
}

bool bwz_may_start_record(uint8_t first_byte);

/* The position that a record starting with these bytes would claim, unverified; 0 if none. */
uint64_t bwz_record_position(struct span bytes);

/* Whether a record or trailer that starts with this byte belongs to a store file's log. */
bool bwz_starts_update(uint8_t first_byte);

/* Where a block is, and what its header must be: all that an index says of it. */
struct block_place {
    uint64_t position;    /* in the file */
    uint64_t record_size; /* 0 for a stretch of a plain file, which has no record */
    uint64_t content_size;
    uint32_t id;
    uint32_t check;
    enum block_kind kind;
    enum purpose purpose;
};

static inline struct block_place place_of(const struct record *record, uint64_t position,
                                          uint32_t id)
{
    return (struct block_place){
        position,           record_size(record), record->block.content_size, id, record->check,
        record->block.kind, record->purpose};
}

#endif
