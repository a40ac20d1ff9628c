/*
 * The score_inf order.  A flip set's score is the bound of its highest bit, and the highest bit
 * of the Gray code never falls.
 */
#include "core/orders/order.h"

static uint32_t
gray_at(const SnnEnumerator *enumerator, uint32_t rank)
{
	(void) enumerator;
	return rank ^ (rank >> 1);
}

static uint32_t
gray_next(SnnEnumerator *enumerator)
{
	return gray_at(enumerator, enumerator->rank);
}

const SnnOrderMethods snn_order_by_gray_code = {
	.size = sizeof(SnnEnumerator), .next = gray_next, .at = gray_at};
