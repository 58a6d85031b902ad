/* Whether a model beats sorting. Trying both would nearly double the time, so samples are tried
 * first, and the whole is looked through for repeats, which samples cannot show. */
#ifndef BWZ_BLOCK_MODELS_EVIDENCE_H
#define BWZ_BLOCK_MODELS_EVIDENCE_H

#include "block/models/parts.h"

enum verdict { MODEL_LOSES, MODEL_MAY_WIN, MODEL_WINS };

bwz_status bwz_judge_image(struct span samples, const struct image *image, enum verdict *verdict,
                           struct worker *worker);

/* By the qualities, which are most of the size. The other streams only gain by being apart. */
bwz_status bwz_judge_reads(const struct reads *reads, enum verdict *verdict, struct worker *worker);

/* Of the images' stretches and the qualities, together. */
bwz_status bwz_look_for_repeats(struct span content, const struct stretches *stretches,
                                const struct reads *reads, bool *has_many, struct worker *worker);

#endif
