/* A round of k-means in which a row meets only the centroids around its own. */
#ifndef SNN_CORE_BUCKETS_RELABEL_H
#define SNN_CORE_BUCKETS_RELABEL_H

#include "core/buckets/reassign.h"

typedef struct SnnRelabelling
{
	const SnnSpace *space;
	const SnnRow *rows;
	const SnnClusters *balls;
	size_t capacity;
	size_t compared; /* centroids, by each row */
	int round;
	uint32_t region;
} SnnRelabelling;

/* That a ball needs to take more. */
static inline size_t
snn_least_rows(const SnnSpace *space, size_t capacity)
{
	return (size_t) ceil(space->least_fill * (double) capacity);
}

static inline bool
snn_has_means(const SnnSpace *space)
{
	return space->ops->mean && space->squared_costs;
}

/* Gives each row an assignment.  A tie leaves a row where it is. */
extern void snn_relabel_rows(const SnnHost *host, const SnnRelabelling *request,
							 SnnAssignment *assignments);

#endif
