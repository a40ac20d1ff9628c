/* A query's walk over the leaves, best first. */
#ifndef SNN_WALK_H
#define SNN_WALK_H

#include "core/heap.h"
#include "index/settings.h"
#include "index/tree.h"

/* A subtree that is yet to be visited, or, as the walk gives it out, a leaf. */
typedef struct SnnVisit
{
	double score;
	SnnSlot *slot;
	float base;	   /* of its rows' wide scores; NaN until known */
	uint32 sketch; /* where the walk enumerates sketches, the only one wanted here */
} SnnVisit;

static inline bool
snn_visit_before(const SnnVisit *a, const SnnVisit *b)
{
	return a->score < b->score;
}

SNN_DEFINE_HEAP(SnnVisitHeap, snn_visit_heap, SnnVisit, snn_visit_before)

typedef struct SnnBuckets SnnBuckets;

typedef struct SnnWalk
{
	SnnIndex *index;
	const SnnProbe *probe;
	SnnHost host;
	SnnOrder order;
	bool exact;
	SnnVisitHeap pending;
	SnnBuckets *buckets; /* NULL unless it enumerates narrow sketches */
	int64 pivot_distances;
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

/* buckets.c: the narrow sketches in order, each with a slot at or above its leaves. */
extern SnnBuckets *snn_buckets_begin(SnnIndex *index, const SnnOrder *order, int threads);

/* NULL at the end. */
extern const SnnVisit *snn_buckets_peek(SnnBuckets *buckets);
extern void snn_buckets_skip(SnnBuckets *buckets);

#endif
