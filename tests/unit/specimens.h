/* Seeded reads and images. */
#ifndef BWZ_TESTS_SPECIMENS_H
#define BWZ_TESTS_SPECIMENS_H

#include "content.h"
#include "models/image.h"

/* Their style is drawn once. `is_odd` adds records that break the rules, and any bytes. */
struct buffer make_fastq(struct rng *rng, size_t records, bool is_odd);

/* Reads of one genome, one to a line. */
struct buffer make_read_lines(struct rng *rng, size_t count);

/* Smooth shapes with noise. A signed one lies around 0. */
struct buffer make_image(struct rng *rng, const struct image *image, size_t rows);

/* Any valid layout of up to about `widest` pixels. */
struct image any_image(struct rng *rng, size_t widest);

#endif
