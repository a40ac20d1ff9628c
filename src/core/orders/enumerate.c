/* The iterator over buckets: ranks the bits by their bounds and runs one of the orders. */
#include "core/orders/enumerate.h"
#include "core/orders/order.h"

static const SnnOrderMethods *
methods_of(SnnPriority priority)
{
	switch (priority)
	{
		case SNN_PRIORITY_SCORE_1:
		case SNN_PRIORITY_SCORE_2:
			return &snn_order_by_sum;
		case SNN_PRIORITY_SCORE_INF:
			return &snn_order_by_gray_code;
		default:
			return &snn_order_by_bit_count;
	}
}

/* Sorts the bits by bound, ties by position.  The plain Hamming order ignores the bounds. */
static void
rank_bits(SnnEnumerator *enumerator, const SnnOrder *order)
{
	bool ranked = order->priority != SNN_PRIORITY_HAMMING;

	for (int bit = 0; bit < order->width; bit++)
	{
		int place = bit;

		for (; ranked && place > 0 && enumerator->bounds[place - 1] > order->bounds[bit]; place--)
		{
			enumerator->bounds[place] = enumerator->bounds[place - 1];
			enumerator->sketch_bit[place] = enumerator->sketch_bit[place - 1];
		}
		enumerator->bounds[place] = order->bounds[bit];
		enumerator->sketch_bit[place] = 1U << bit;
	}
}

static inline uint32_t
permute(uint32_t bits, const uint32_t *images)
{
	uint32_t result = 0;

	for (; bits; bits &= bits - 1)
		result |= images[__builtin_ctz(bits)];
	return result;
}

SnnEnumerator *
snn_enumerator_create(const SnnHost *host, const SnnOrder *order)
{
	const SnnOrderMethods *methods = methods_of(order->priority);
	SnnEnumerator *enumerator = host->alloc(methods->size);

	enumerator->methods = methods;
	enumerator->host = *host;
	enumerator->width = order->width;
	enumerator->sketch = order->sketch;
	rank_bits(enumerator, order);
	if (methods->start)
		methods->start(enumerator, order);
	return enumerator;
}

void
snn_enumerator_destroy(SnnEnumerator *enumerator)
{
	if (enumerator->methods->finish)
		enumerator->methods->finish(enumerator);
	enumerator->host.release(enumerator);
}

bool
snn_enumerator_next(SnnEnumerator *enumerator, uint32_t *bucket)
{
	if (enumerator->rank >> enumerator->width)
		return false;
	*bucket =
		enumerator->sketch ^ permute(enumerator->methods->next(enumerator), enumerator->sketch_bit);
	enumerator->rank++;
	return true;
}

bool
snn_enumerator_has_random_access(const SnnEnumerator *enumerator)
{
	return enumerator->methods->run != NULL;
}

void
snn_enumerator_run(const SnnEnumerator *enumerator, uint32_t rank, uint32_t count,
				   uint32_t *buckets)
{
	enumerator->methods->run(enumerator, rank, count, buckets);
	for (uint32_t i = 0; i < count; i++)
		buckets[i] = enumerator->sketch ^ permute(buckets[i], enumerator->sketch_bit);
}
