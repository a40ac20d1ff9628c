/*
 * The score_1 and score_2 orders, exactly and lazily.  A flip set whose highest bit is i has two
 * children, "add i + 1" and "replace i by i + 1".  Every set has one parent and scores no less
 * than it, so a heap yields them in order.  Equal scores come in ascending order of flip set.
 */
#include <string.h>

#include "core/order.h"

#define FIRST_CAPACITY 128

typedef struct Candidate
{
	double score;
	uint32_t flips;
} Candidate;

typedef struct SumOrder
{
	SnnEnumerator base;
	double terms[SNN_MAX_NARROW_BITS];
	Candidate *heap;
	size_t count;
	size_t capacity;
} SumOrder;

/* Without branches, which would be mispredicted half of the time. */
static inline bool
precedes(const Candidate *a, const Candidate *b)
{
	return (a->score < b->score) | ((a->score == b->score) & (a->flips < b->flips));
}

static inline void
sift_up(Candidate *heap, size_t hole, Candidate candidate)
{
	for (; hole > 0 && precedes(&candidate, &heap[(hole - 1) / 2]); hole = (hole - 1) / 2)
		heap[hole] = heap[(hole - 1) / 2];
	heap[hole] = candidate;
}

static inline void
replace_least(Candidate *heap, size_t count, Candidate candidate)
{
	size_t hole = 0;

	for (size_t child = 1; child < count; child = 2 * hole + 1)
	{
		child += child + 1 < count && precedes(&heap[child + 1], &heap[child]);
		heap[hole] = heap[child];
		hole = child;
	}
	sift_up(heap, hole, candidate);
}

static void
grow(SumOrder *order)
{
	Candidate *heap = order->base.host.alloc(2 * order->capacity * sizeof(Candidate));

	memcpy(heap, order->heap, order->count * sizeof(Candidate));
	order->base.host.release(order->heap);
	order->heap = heap;
	order->capacity *= 2;
}

/* Always summed from the smallest term up, so that rounding cannot disturb the order. */
static double
sum_key(const SnnEnumerator *enumerator, uint32_t flips)
{
	const SumOrder *order = (const SumOrder *) enumerator;
	double score = 0;

	for (; flips; flips &= flips - 1)
		score += order->terms[__builtin_ctz(flips)];
	return score;
}

static void
sum_start(SnnEnumerator *enumerator, const SnnOrder *request)
{
	SumOrder *order = (SumOrder *) enumerator;

	for (int bit = 0; bit < enumerator->width; bit++)
		order->terms[bit] = snn_score_add(request->priority, 0, enumerator->bounds[bit]);
	order->capacity = FIRST_CAPACITY;
	order->heap = enumerator->host.alloc(order->capacity * sizeof(Candidate));
	order->heap[order->count++] = (Candidate){order->terms[0], 1};
}

static uint32_t
sum_next(SnnEnumerator *enumerator)
{
	SumOrder *order = (SumOrder *) enumerator;

	if (enumerator->rank == 0)
		return 0;

	Candidate least = order->heap[0];
	int highest = 31 - __builtin_clz(least.flips);

	if (highest + 1 == enumerator->width)
	{
		order->count--;
		replace_least(order->heap, order->count, order->heap[order->count]);
		return least.flips;
	}
	if (order->count == order->capacity)
		grow(order);

	uint32_t lower = least.flips ^ (1U << highest);
	uint32_t added = 2U << highest;
	double term = order->terms[highest + 1];

	replace_least(order->heap, order->count,
				  (Candidate){sum_key(enumerator, lower) + term, lower | added});
	sift_up(order->heap, order->count++, (Candidate){least.score + term, least.flips | added});
	return least.flips;
}

static void
sum_finish(SnnEnumerator *enumerator)
{
	enumerator->host.release(((SumOrder *) enumerator)->heap);
}

const SnnOrderMethods snn_order_by_sum = {.size = sizeof(SumOrder),
										  .start = sum_start,
										  .next = sum_next,
										  .key = sum_key,
										  .finish = sum_finish};
