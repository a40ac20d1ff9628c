/* The true nearest rows of many queries at once, by brute force over stored values. */
#ifndef SNN_CORE_RECALL_NEIGHBOURS_H
#define SNN_CORE_RECALL_NEIGHBOURS_H

#include "core/base/heap.h"
#include "core/buckets/split.h"

typedef struct SnnNeighbour
{
	double key; /* grows with the distance */
	uint32_t row;
} SnnNeighbour;

static inline bool
snn_neighbour_farther(const SnnNeighbour *a, const SnnNeighbour *b)
{
	return a->key > b->key;
}

SNN_DEFINE_HEAP(SnnNeighbourHeap, snn_neighbour_heap, SnnNeighbour, snn_neighbour_farther)

typedef struct SnnNeighbourQuery
{
	const SnnProbe *probe;
	SnnValue own; /* rows equal to this are counted in copies and left out; may be unset */
	size_t depth;
	size_t copies;
	SnnNeighbourHeap nearest; /* reserved for depth by the caller */
} SnnNeighbourQuery;

/* Offers rows, whose ids fit 32 bits, to every query. */
extern void snn_neighbours_offer(const SnnHost *host, const SnnSpace *space,
								 SnnNeighbourQuery *queries, size_t query_count, const SnnRow *rows,
								 size_t row_count);

#endif
