/* Every coded page opens with the order in which its symbols first occur. */
#ifndef BWZ_ENTROPY_ORDER_H
#define BWZ_ENTROPY_ORDER_H

#include "base/bits.h"
#include "entropy/page.h"

/* The most bytes that an order takes. */
enum { ORDER_BOUND = SYMBOLS };

void bwz_put_order(struct bit_writer *writer, const struct page *page, const uint8_t *order);

void bwz_get_order(struct bit_reader *reader, const struct page *page, uint8_t *order);

#endif
