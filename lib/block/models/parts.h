/* Each model's part of a payload. The encoders append, and may give NO_GAIN. The decoders' bytes
 * have a buffer's margin. */
#ifndef BWZ_BLOCK_MODELS_PARTS_H
#define BWZ_BLOCK_MODELS_PARTS_H

#include "block/block.h"
#include "block/models/stretches.h"
#include "models/fastq.h"
#include "models/pixels.h"
#include "models/qualities.h"

const struct pixel_coder *bwz_image_coder(enum stretch_kind kind);
const struct quality_coder *bwz_quality_coder(void);

/* It uses the bases up. */
bwz_status bwz_reads_encode(struct reads *reads, const struct block_method *method,
                            struct buffer *out, struct worker *worker);

/* For stretches of `size` bytes in all. Free the reads whatever the result. */
bwz_status bwz_reads_decode(struct byte_reader *reader, size_t size, struct reads *reads,
                            struct worker *worker);

/* Whole lines, as a collection. */
bwz_status bwz_lines_encode(struct span lines, const struct block_method *method,
                            struct buffer *out, struct worker *worker);
bwz_status bwz_lines_decode(struct span part, uint8_t *lines, size_t size, struct worker *worker);

#endif
