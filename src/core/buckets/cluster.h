/* Divides rows in memory into balls that fit a page each. */
#ifndef SNN_CORE_BUCKETS_CLUSTER_H
#define SNN_CORE_BUCKETS_CLUSTER_H

#include "core/buckets/split.h"

/* Ball i has the rows from ends[i - 1] up to ends[i].  Near balls tend to be near in this order. */
typedef struct SnnClusters
{
	size_t count;
	size_t *ends;
	SnnValue *centres;
} SnnClusters;

/* Beside the rows themselves, with what snn_partition takes. */
#define SNN_CLUSTER_BYTES_PER_ROW (sizeof(SnnRow) + 4 * sizeof(double))

static inline size_t
snn_cluster_begin(const SnnClusters *clusters, size_t ball)
{
	return ball > 0 ? clusters->ends[ball - 1] : 0;
}

/*
 * Reorders count >= 1 rows by ball, and marks them if the space has marks.  The result does not
 * depend on the thread count.
 */
extern SnnClusters snn_cluster(const SnnHost *host, const SnnSpace *space, SnnRow *rows,
							   size_t count, size_t capacity, uint64_t seed);

#endif
