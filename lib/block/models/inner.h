/* Bytes that are sorted within a modelled block: its rest, and the reads' bases. */
#ifndef BWZ_BLOCK_MODELS_INNER_H
#define BWZ_BLOCK_MODELS_INNER_H

#include "block/block.h"

/* Appends to `out`, but nothing for no bytes. It uses `bytes` up. */
bwz_status bwz_inner_encode(struct buffer *bytes, const struct block_method *method,
                            struct buffer *out, struct worker *worker);

/* The reader's bytes have a buffer's margin. */
bwz_status bwz_inner_decode(struct byte_reader *reader, size_t size, struct buffer *bytes,
                            struct worker *worker);

#endif
