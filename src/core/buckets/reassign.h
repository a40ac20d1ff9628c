/*
 * In many dimensions, a row that is far from its centroid often has a nearer one that is no
 * neighbour of that.  Searches find such outliers last, so a build looks for their places among all
 * centroids, those of rows that are not in memory too.
 */
#ifndef SNN_CORE_BUCKETS_REASSIGN_H
#define SNN_CORE_BUCKETS_REASSIGN_H

#include "core/buckets/ball_list.h"
#include "core/buckets/panel.h"

/* That one row visits.  A host lies farther out than an outlier's ball, and so needs all. */
#define SNN_MOST_DISTRICTS 8

/* The best ball that is known for a row, and the cost to its centroid. */
typedef struct SnnAssignment
{
	double cost;
	uint32_t ball;
	uint32_t region;
} SnnAssignment;

/* The centroids of a region's balls, clustered in their turn.  Each is a row whose id is its ball.
 */
typedef struct SnnDistricts
{
	SnnClusters clusters;
	SnnRow *centroids; /* NULL while they are not in memory */
} SnnDistricts;

/* The regions that some rows are divided into.  One of them is in memory. */
typedef struct SnnRegions
{
	size_t count;
	size_t own;
	size_t rows;			 /* of all */
	SnnDistricts *districts; /* of each; none for a region that takes no rows */

	/* These two are for the other regions.  The centroids last until the next call. */
	const SnnRow *(*read_centroids)(void *context, size_t region);
	bool (*send_row)(void *context, size_t region, const SnnRow *row); /* false if it is full */

	/* Optional: so much more of the work is done, counted in rows. */
	void (*advance)(void *context, double rows);
	void *context;
} SnnRegions;

/* Ranks centroids by another measure than their costs, for a panel of rows at a time. */
typedef struct SnnCentroidJudge
{
	void (*begin)(void *context, int thread, const SnnRow *const *rows, int count, size_t region);
	void (*offer)(void *context, int thread, const SnnValuePanel *panel, const SnnRow *centroid,
				  SnnNearestCentroids *best);
	void *context;
} SnnCentroidJudge;

/* The capacity of a district that makes the least work, among so many centroids. */
extern size_t snn_district_capacity(double centroids);

/* Improves the assignments of a share of the rows, the costliest.  Their own balls have been tried.
 */
extern void snn_reassign_rows(const SnnHost *host, const SnnSpace *space, const SnnRow *rows,
							  size_t count, double share, const SnnRegions *regions,
							  SnnAssignment *assignments);

/* Gives every row the best ball of SNN_MOST_DISTRICTS districts, or else the cost infinity. */
extern void snn_judge_centroids(const SnnHost *host, const SnnSpace *space, const SnnRow *rows,
								size_t count, const SnnCentroidJudge *judge,
								const SnnRegions *regions, SnnAssignment *assignments);

#endif
