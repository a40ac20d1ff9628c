/* Balls of rows in memory. */
#ifndef SNN_CORE_BUCKETS_BALL_LIST_H
#define SNN_CORE_BUCKETS_BALL_LIST_H

#include "core/buckets/split.h"

/* Ball i has the rows from ends[i - 1] up to ends[i].  Near balls tend to be near in this order. */
typedef struct SnnClusters
{
	size_t count;
	size_t *ends;
	SnnValue *centroids;
} SnnClusters;

static inline size_t
snn_cluster_begin(const SnnClusters *clusters, size_t ball)
{
	return ball > 0 ? clusters->ends[ball - 1] : 0;
}

static inline size_t
snn_cluster_size(const SnnClusters *clusters, size_t ball)
{
	return clusters->ends[ball] - snn_cluster_begin(clusters, ball);
}

#endif
