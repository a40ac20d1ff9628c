/*
 * In many dimensions, a row that is far from its centre often has a nearer one that is no neighbour
 * of that.  Searches find such strays last, so a build looks for their places among all centres.
 */
#ifndef SNN_CORE_BUCKETS_STRAYS_H
#define SNN_CORE_BUCKETS_STRAYS_H

#include "core/buckets/ball_list.h"

/* The best ball that is known for a row, and the cost to its centre. */
typedef struct SnnPlacement
{
	double cost;
	uint32_t ball;
	uint32_t home; /* where it is now, which has been tried */
} SnnPlacement;

/* The centres, clustered in their turn.  Each is a row whose id is its ball. */
typedef struct SnnDistricts
{
	SnnClusters clusters;
	const SnnRow *centres;
} SnnDistricts;

/* The capacity of a district that makes the least work, among so many centres. */
extern size_t snn_district_capacity(size_t centres);

/* Improves the placements of the costlier rows. */
extern void snn_place_strays(const SnnHost *host, const SnnSpace *space, const SnnRow *rows,
							 size_t count, const SnnDistricts *districts, SnnPlacement *placements);

#endif
