/*
 * In many dimensions, a row that is far from its centroid often has a nearer one that is no
 * neighbour of that.  Searches find such outliers last, so a build looks for their places among all
 * centroids.
 */
#ifndef SNN_CORE_BUCKETS_REASSIGN_H
#define SNN_CORE_BUCKETS_REASSIGN_H

#include "core/buckets/ball_list.h"

/* The best ball that is known for a row, and the cost to its centroid. */
typedef struct SnnAssignment
{
	double cost;
	uint32_t ball;
	uint32_t home; /* where it is now, which has been tried */
} SnnAssignment;

/* The centroids, clustered in their turn.  Each is a row whose id is its ball. */
typedef struct SnnDistricts
{
	SnnClusters clusters;
	const SnnRow *centroids;
} SnnDistricts;

/* The capacity of a district that makes the least work, among so many centroids. */
extern size_t snn_district_capacity(size_t centroids);

/* Improves the assignments of the costlier rows. */
extern void snn_reassign_rows(const SnnHost *host, const SnnSpace *space, const SnnRow *rows,
							  size_t count, const SnnDistricts *districts,
							  SnnAssignment *assignments);

#endif
