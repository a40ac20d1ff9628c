/* A query's walk over the leaves, best first. */
#ifndef SNN_INDEX_TREE_WALK_H
#define SNN_INDEX_TREE_WALK_H

#include "core/base/heap.h"
#include "index/base/settings.h"
#include "index/tree/buckets.h"

static inline bool
snn_visit_before(const SnnVisit *a, const SnnVisit *b)
{
	return a->score < b->score;
}

SNN_DEFINE_HEAP(SnnVisitHeap, snn_visit_heap, SnnVisit, snn_visit_before)

typedef struct SnnWalk
{
	SnnIndex *index;
	const SnnProbe *probe;
	SnnHost host;
	SnnOrder order;
	bool exact;
	SnnVisitHeap pending;
	SnnBuckets *buckets; /* NULL unless it enumerates narrow sketches */
} SnnWalk;

/* In the order of the settings' priority. */
extern void snn_walk_begin(SnnWalk *walk, SnnIndex *index, const SnnProbe *probe,
						   const SnnSettings *settings);

/* Each leaf comes once, and its score is a true lower bound on the distance from the route. */
extern void snn_walk_begin_exact(SnnWalk *walk, SnnIndex *index, const SnnProbe *probe);

extern bool snn_walk_next(SnnWalk *walk, SnnVisit *visit);

/* Takes back a visit that was not made, as when its leaf turned out to have been split. */
extern void snn_walk_retry(SnnWalk *walk, SnnVisit visit);

/* Whether the leaf also has rows of other buckets than the visit's. */
static inline bool
snn_visit_is_partial(const SnnWalk *walk, const SnnVisit *visit)
{
	return walk->buckets && !visit->slot->region.one_sketch;
}

#endif
