/* A heap of places by priority.  Each is one word, so that ordering two needs no branch. */
#ifndef SNN_CORE_BASE_RANKED_H
#define SNN_CORE_BASE_RANKED_H

#include <stdint.h>

#include "core/base/heap.h"

/* The upper half of a double, in a form that sorts as integers do, and then the place. */
typedef uint64_t SnnRanked;

#define SNN_RANKED_SIGN (UINT64_C(1) << 63)

/* The priority is rounded down, and must not be NaN. */
static inline SnnRanked
snn_ranked(double priority, uint32_t place)
{
	uint64_t bits;

	memcpy(&bits, &priority, sizeof(bits));
	bits = bits & SNN_RANKED_SIGN ? -bits : bits | SNN_RANKED_SIGN;
	return bits >> 32 << 32 | place;
}

static inline double
snn_ranked_priority(SnnRanked ranked)
{
	uint64_t bits = ranked >> 32 << 32;
	double priority;

	bits = bits & SNN_RANKED_SIGN ? bits ^ SNN_RANKED_SIGN : -bits;
	memcpy(&priority, &bits, sizeof(bits));
	return priority;
}

static inline uint32_t
snn_ranked_place(SnnRanked ranked)
{
	return (uint32_t) ranked;
}

static inline bool
snn_ranked_before(const SnnRanked *a, const SnnRanked *b)
{
	return *a < *b;
}

SNN_DEFINE_HEAP(SnnRankedHeap, snn_ranked_heap, SnnRanked, snn_ranked_before)

#endif
