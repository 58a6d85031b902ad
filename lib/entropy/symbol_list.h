/* The move-to-front list. Most ranks are small, so the AVX2 build keeps the first 32 symbols in a
 * register and moves them without a branch. The rest lies in an array of the caller's. */
#ifndef BWZ_ENTROPY_SYMBOL_LIST_H
#define BWZ_ENTROPY_SYMBOL_LIST_H

#include "entropy/lanes.h"

/* Room for a vector after any rank that a token and its raw bits can name. */
enum { LIST_ROOM = SYMBOLS + 3 * LANES };

#ifdef __AVX2__

struct symbol_list {
    __m256i head; /* symbols[0..31] are stale while this is in use */
    uint8_t *symbols;
};

/* All ones in the lanes below `count`, which is at most 32. */
ALWAYS_INLINE __m256i lanes_below(size_t count)
{
    _Alignas(64) static const int64_t window[8] = {-1, -1, -1, -1, 0, 0, 0, 0};
    return _mm256_loadu_si256((const void *)((const uint8_t *)window + LANES - count));
}

ALWAYS_INLINE __m256i load_lanes(const uint8_t *from)
{
    return _mm256_loadu_si256((const void *)from);
}

ALWAYS_INLINE void store_lanes(uint8_t *to, __m256i lanes)
{
    _mm256_storeu_si256((void *)to, lanes);
}

/* Lanes 1 to 31 of `low`, then lane 0 of `high`. */
ALWAYS_INLINE __m256i slide_down(__m256i low, __m256i high)
{
    return _mm256_alignr_epi8(_mm256_permute2x128_si256(low, high, 0x21), low, 1);
}

/* Lane 31 of `low`, then lanes 0 to 30 of `high`. */
ALWAYS_INLINE __m256i slide_up(__m256i low, __m256i high)
{
    return _mm256_alignr_epi8(high, _mm256_permute2x128_si256(low, high, 0x21), 15);
}

ALWAYS_INLINE struct symbol_list list_open(uint8_t symbols[LIST_ROOM])
{
    return (struct symbol_list){load_lanes(symbols), symbols};
}

ALWAYS_INLINE void list_close(const struct symbol_list *list)
{
    store_lanes(list->symbols, list->head);
}

ALWAYS_INLINE uint8_t list_front(const struct symbol_list *list)
{
    return (uint8_t)_mm256_cvtsi256_si32(list->head);
}

ALWAYS_INLINE void list_fill_front(const struct symbol_list *list, uint8_t *to)
{
    store_lanes(to, _mm256_broadcastb_epi8(_mm256_castsi256_si128(list->head)));
}

/* Drops lane 0, and puts `symbol` in lane `rank`. */
ALWAYS_INLINE __m256i insert_lane(__m256i lanes, __m256i symbol, size_t rank)
{
    const __m256i kept = _mm256_blendv_epi8(lanes, symbol, lanes_below(rank + 1));
    return _mm256_blendv_epi8(kept, slide_down(lanes, lanes), lanes_below(rank));
}

/* Moves the front symbol back to position `rank`. */
ALWAYS_INLINE void list_demote(struct symbol_list *list, size_t rank)
{
    const __m256i symbol = _mm256_broadcastb_epi8(_mm256_castsi256_si128(list->head));
    if (LIKELY(rank < LANES)) {
        list->head = insert_lane(list->head, symbol, rank);
        return;
    }
    uint8_t *at = list->symbols + LANES;
    __m256i lanes = load_lanes(at);
    list->head = slide_down(list->head, lanes);
    for (rank -= LANES; rank >= LANES; rank -= LANES, at += LANES) {
        const __m256i next = load_lanes(at + LANES);
        store_lanes(at, slide_down(lanes, next));
        lanes = next;
    }
    store_lanes(at, insert_lane(lanes, symbol, rank));
}

/* The top bits of the lanes up to the one that is set, or of all. The next symbol's search waits
 * for this, and it is quicker than a trip through a bit mask and a table. */
ALWAYS_INLINE __m256i lanes_up_to(__m256i one_lane)
{
    const __m256i has_none = _mm256_cmpeq_epi64(one_lane, _mm256_setzero_si256());
    const __m256i in_quarter = _mm256_add_epi64(one_lane, _mm256_set1_epi64x(-1));
    const __m256i first = _mm256_permute4x64_epi64(has_none, 0x00),
                  second = _mm256_permute4x64_epi64(has_none, 0x55);
    const __m256i neighbour = _mm256_alignr_epi8(has_none, _mm256_set1_epi64x(-1), 8);
    const __m256i lower_half =
        _mm256_or_si256(_mm256_and_si256(first, second), _mm256_setr_epi64x(-1, -1, 0, 0));
    return _mm256_and_si256(_mm256_and_si256(in_quarter, neighbour), lower_half);
}

/* Moves `symbol`, which is in the list, to the front. Returns where it was. */
ALWAYS_INLINE size_t list_promote(struct symbol_list *list, uint8_t symbol)
{
    const __m256i wanted = _mm256_set1_epi8((char)symbol);
    __m256i lanes = list->head;
    const __m256i is_wanted = _mm256_cmpeq_epi8(lanes, wanted);
    uint32_t found = (uint32_t)_mm256_movemask_epi8(is_wanted);
    list->head = _mm256_blendv_epi8(lanes, slide_up(wanted, lanes), lanes_up_to(is_wanted));
    if (LIKELY(found))
        return _tzcnt_u32(found);
    for (size_t base = LANES;; base += LANES) {
        const __m256i before = lanes;
        lanes = load_lanes(list->symbols + base);
        found = (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(lanes, wanted));
        if (found) {
            const size_t rank = _tzcnt_u32(found);
            store_lanes(list->symbols + base,
                        _mm256_blendv_epi8(lanes, slide_up(before, lanes), lanes_below(rank + 1)));
            return base + rank;
        }
        store_lanes(list->symbols + base, slide_up(before, lanes));
    }
}

#else

struct symbol_list {
    uint8_t *symbols;
};

ALWAYS_INLINE struct symbol_list list_open(uint8_t symbols[LIST_ROOM])
{
    return (struct symbol_list){symbols};
}

ALWAYS_INLINE void list_close(const struct symbol_list *list)
{
    (void)list;
}

ALWAYS_INLINE uint8_t list_front(const struct symbol_list *list)
{
    return list->symbols[0];
}

ALWAYS_INLINE void list_fill_front(const struct symbol_list *list, uint8_t *to)
{
    memset(to, list->symbols[0], LANES);
}

ALWAYS_INLINE void list_demote(struct symbol_list *list, size_t rank)
{
    const uint8_t symbol = list->symbols[0];
    memmove(list->symbols, list->symbols + 1, rank);
    list->symbols[rank] = symbol;
}

ALWAYS_INLINE size_t list_promote(struct symbol_list *list, uint8_t symbol)
{
    size_t rank = 0;
    for (uint8_t carried = symbol;; rank++) {
        const uint8_t here = list->symbols[rank];
        list->symbols[rank] = carried;
        if (here == symbol)
            return rank;
        carried = here;
    }
}

#endif
#endif
