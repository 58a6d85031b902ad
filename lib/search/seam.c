#include "search/seam.h"

bwz_status bwz_seam_init(struct seam *seam, const struct sweep *sweep)
{
    memset(seam, 0, sizeof *seam);
    seam->reach = longest_needle(sweep) - 1;
    return bwz_buffer_reserve(&seam->memory, seam->reach);
}

void bwz_seam_free(struct seam *seam)
{
    bwz_buffer_free(&seam->memory);
    bwz_fm_close(&seam->index);
}

static bwz_status spell_back(struct seam *seam, uint8_t *byte)
{
    const struct lexicon *lexicon = lexicon_of(&seam->index);
    if (seam->word.size == 0) {
        TRY(bwz_fm_step(&seam->index, &seam->walker, NULL));
        *byte = seam->walker.symbol;
        if (!lexicon || lexicon->roles[*byte] != ROLE_TRAIL)
            return BWZ_OK;
        TRY(bwz_fm_step(&seam->index, &seam->walker, NULL));
        seam->word = *word_of(lexicon, seam->walker.symbol, *byte);
        if (seam->word.size == 0)
            return BWZ_CORRUPT;
    }
    *byte = seam->word.bytes[--seam->word.size];
    return BWZ_OK;
}

/* Whether the content ends with the needle's first `size` bytes. It spells no more than it must. */
static bwz_status ends_with(struct seam *seam, const struct needle *needle, size_t size, bool *does)
{
    uint8_t *end = seam->memory.data + seam->reach;
    size_t compared = MIN(size, seam->known);
    *does = needle_matches(needle, size - compared, (struct span){end - compared, compared});
    while (*does && compared < size) {
        if (!seam->index.is_searchable) {
            *does = false;
            break;
        }
        seam->known = ++compared;
        TRY(spell_back(seam, end - compared));
        *does = needle_matches(needle, size - compared, (struct span){end - compared, 1});
    }
    return BWZ_OK;
}

bwz_status bwz_seam_next(struct seam *seam, const struct needle *needle, struct span head,
                         size_t *back, BWZ_SearchStats *stats)
{
    const size_t size = needle->bytes.size, decoded = seam->index.pages_decoded;
    for (bool is_found = false; !is_found && --*back > 0;)
        if (size - *back <= head.size &&
            needle_matches(needle, *back, (struct span){head.data, size - *back}))
            TRY(ends_with(seam, needle, *back, &is_found));
    stats->pagesDecoded += seam->index.pages_decoded - decoded;
    return BWZ_OK;
}

bwz_status bwz_seam_crosses(struct seam *seam, const struct sweep *sweep,
                            const struct finding *findings, struct span bytes, bool *crosses)
{
    *crosses = false;
    for (size_t i = 0; i < sweep->needle_count && !*crosses; i++) {
        const struct needle *needle = &sweep->needles[i];
        size_t back = needle->bytes.size;
        TRY(bwz_seam_next(seam, needle, findings ? answered_head(needle, &findings[i]) : bytes,
                          &back, sweep->stats));
        *crosses = back > 0;
    }
    return BWZ_OK;
}

void bwz_seam_forget(struct seam *seam)
{
    bwz_fm_close(&seam->index);
    seam->known = 0;
}

void bwz_seam_pass_bytes(struct seam *seam, struct span bytes)
{
    const size_t taken = MIN(bytes.size, seam->reach), kept = seam->reach - taken;
    memmove(seam->memory.data, seam->memory.data + taken, kept);
    memcpy(seam->memory.data + kept, bytes.data + bytes.size - taken, taken);
    seam->known = MIN(seam->known + taken, seam->reach);
    if (seam->known == seam->reach)
        bwz_fm_close(&seam->index);
}

void bwz_seam_pass_index(struct seam *seam, struct probe *probe)
{
    bwz_fm_close(&seam->index);
    seam->index = probe->index;
    memset(&probe->index, 0, sizeof probe->index);
    seam->known = seam->walker.row = seam->word.size = 0;
}
