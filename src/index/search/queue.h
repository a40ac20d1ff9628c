/* The hits that wait to be returned, nearest first.  A row can enter it only once. */
#ifndef SNN_INDEX_SEARCH_QUEUE_H
#define SNN_INDEX_SEARCH_QUEUE_H

#include "core/base/heap.h"
#include "index/search/measure.h"

/* NaN comes after every number, as in SQL. */
static inline bool
snn_hit_nearer(const SnnHit *a, const SnnHit *b)
{
	double left = a->distance.lower;
	double right = b->distance.lower;

	if (left < right || left > right)
		return left < right;
	return isnan(left) == isnan(right) ? a->id < b->id : isnan(right);
}

SNN_DEFINE_HEAP(SnnHitHeap, snn_hit_heap, SnnHit, snn_hit_nearer)

typedef struct SnnQueue
{
	SnnHost host;
	SnnHitHeap hits;
	struct snn_ids_hash *seen; /* their rows, and all that have left */
} SnnQueue;

extern SnnQueue snn_queue_make(void);
extern void snn_queue_add(SnnQueue *queue, SnnHit hit);
extern bool snn_queue_has_seen(const SnnQueue *queue, uint64 id);
extern size_t snn_queue_count_seen(const SnnQueue *queue);

/* Drops the hits of other rows than these. */
extern void snn_queue_narrow(SnnQueue *queue, const SnnPredicate *predicate);

/* The distance at a rank, from 1, if each hit lies so far along its interval. */
extern double snn_queue_distance_at(const SnnQueue *queue, size_t rank, double along);

#endif
