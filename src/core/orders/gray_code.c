/*
 * The score_inf order.  A flip set's score is the bound of its highest bit, and the highest bit
 * of the Gray code never falls.
 */
#include "core/orders/order.h"

static uint32_t
gray_code(uint32_t rank)
{
	return rank ^ (rank >> 1);
}

static uint32_t
gray_next(SnnEnumerator *enumerator)
{
	return gray_code(enumerator->rank);
}

static void
gray_run(const SnnEnumerator *enumerator, uint32_t rank, uint32_t count, uint32_t *flips)
{
	for (uint32_t i = 0; i < count; i++)
		flips[i] = gray_code(rank + i);
}

const SnnOrderMethods snn_order_by_gray_code = {
	.size = sizeof(SnnEnumerator), .next = gray_next, .run = gray_run};
