#include "block/filters/trial.h"

#include "block/pages.h"
#include "transform/bwt.h"

bwz_status bwz_trial_size(struct span bytes, struct worker *worker, size_t *size)
{
    struct directory directory = {.column_size = (uint32_t)bytes.size,
                                  .cursors.shift = bwz_cursor_shift(bytes.size)};
    TRY(bwz_bwt_forward(bytes, BWZ_sorter_sais, &directory.cursors, worker));
    struct span coded = {NULL, 2 * bytes.size};
    const bwz_status status = bwz_pages_encode(&directory, CODER_ADAPTIVE, &coded, worker);
    *size = coded.size;
    return status == BWZ_error_dstSize_tooSmall ? BWZ_OK : status;
}
