/* Finding all blocks of a file from its indexes: backwards, from its last frame to its first. */
#ifndef BWZ_FRAME_WALK_H
#define BWZ_FRAME_WALK_H

#include "base/io.h"
#include "frame/record.h"

/* What the headers of a file's frames say, taken together. */
struct frame_facts {
    bool is_reordered;         /* some frame is */
    uint32_t dictionary_check; /* the last that one names */
    bool has_two_dictionaries;
    uint64_t memory; /* the most, as for bwz_header_memory */
};

void bwz_note_header(struct frame_facts *facts, const struct frame_header *header);

/* Start from zeros, and free it afterwards. */
struct block_list {
    struct buffer places; /* of struct block_place, the last block first */
    uint64_t frame_count;
    uint64_t content_size;
    struct buffer outlines; /* likewise, the parts of the frames' outlines */
    uint64_t outlined_size; /* of the content of the frames that have one */
    struct frame_facts facts;
};

static inline void free_block_list(struct block_list *list)
{
    bwz_buffer_free(&list->places);
    bwz_buffer_free(&list->outlines);
}

static inline size_t listed_count(const struct block_list *list)
{
    return list->places.size / sizeof(struct block_place);
}

static inline struct block_place *listed_places(const struct block_list *list)
{
    return (void *)list->places.data;
}

/* Lists the frames that fill the window, which zeros may separate and follow. */
bwz_status bwz_walk_file(struct window *window, struct block_list *list);

/* A skippable frame cannot be found from its end. So if that walk has failed, this one finds the
 * frames' ends forwards first. It starts from an empty list. */
bwz_status bwz_walk_past_skippables(struct window *window, struct block_list *list);

/* Lists one frame whose header is known, and whose records fill [start, end) of the window. */
bwz_status bwz_walk_body(struct window *window, const struct frame_header *header, uint64_t start,
                         uint64_t end, struct block_list *list);

/* The content size of such a frame, from its two ends alone. */
bwz_status bwz_body_content_size(struct window *window, const struct frame_header *header,
                                 uint64_t start, uint64_t end, uint64_t *content_size);

/* Reads a block's record, and verifies that it is the one the place describes. */
bwz_status bwz_read_block(const BWZ_IO *io, const struct block_place *place,
                          struct block_info *info, struct buffer *payload);

#endif
