/* Chooses how many buckets each row of a graph visits. */
#ifndef SNN_CORE_PAIRS_BUCKET_PLAN_H
#define SNN_CORE_PAIRS_BUCKET_PLAN_H

#include "core/pairs/pairs.h"

#define SNN_MAX_EDGES 4096

typedef struct SnnEdgeEnd
{
	int64_t id;
	uint64_t offset; /* in the input */
} SnnEdgeEnd;

/* Some true edges of the graph.  The caller gives the ids. */
typedef struct SnnEdgeSample
{
	int count;
	SnnEdgeEnd ends[2 * SNN_MAX_EDGES];
} SnnEdgeSample;

/*
 * Sets the visits of the join's buckets to the fewest that miss no more than a share of the edges.
 * The plan has no block_rows if they do not fit in memory, or if an exact graph is about as quick.
 */
extern SnnPairPlan snn_plan_visits(const SnnPairJoin *join, SnnEdgeSample *edges,
								   double miss_ratio);

#endif
