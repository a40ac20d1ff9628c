/* The narrow sketches in order, each with a slot at or above its leaves. */
#ifndef SNN_INDEX_TREE_BUCKETS_H
#define SNN_INDEX_TREE_BUCKETS_H

#include "index/tree/tree.h"

/* A subtree that is yet to be visited, or, as the walk gives it out, a leaf. */
typedef struct SnnVisit
{
	double score;
	SnnSlot *slot;
	float base;	   /* of its rows' wide scores; NaN until known */
	uint32 sketch; /* where the walk enumerates sketches, the only one wanted here */
} SnnVisit;

typedef struct SnnBuckets SnnBuckets;
extern SnnBuckets *snn_buckets_begin(SnnIndex *index, const SnnOrder *order, int threads);

/* NULL at the end. */
extern const SnnVisit *snn_buckets_peek(SnnBuckets *buckets);
extern void snn_buckets_skip(SnnBuckets *buckets);

#endif
