/* Divides rows in memory into balls that fit a page each. */
#ifndef SNN_CORE_BUCKETS_CLUSTER_H
#define SNN_CORE_BUCKETS_CLUSTER_H

#include "core/buckets/ball_list.h"
#include "core/buckets/partition.h"
#include "core/buckets/reassign.h"

/* Beside the rows themselves. */
#define SNN_CLUSTER_BYTES_PER_ROW                                                                  \
	(sizeof(SnnRow) + sizeof(SnnAssignment) + SNN_PARTITION_BYTES_PER_ROW)

/*
 * Reorders count >= 1 rows by ball, and marks them if the space has marks.  The result does not
 * depend on the thread count.
 */
extern SnnClusters snn_cluster(const SnnHost *host, const SnnSpace *space, SnnRow *rows,
							   size_t count, size_t capacity, uint64_t seed);

/* How often each of so many regions is to be clustered, in turns. */
extern int snn_cluster_sweeps(const SnnSpace *space, size_t regions);

/*
 * The same for the rows of one region, which keep their balls from one sweep to the next.  Those
 * that belong elsewhere are sent there, and are in none of the result's balls.  Unless the sweep is
 * the last, it leaves the region's districts in the host's memory.
 */
extern SnnClusters snn_cluster_region(const SnnHost *host, const SnnSpace *space, SnnRow *rows,
									  size_t count, size_t capacity, uint64_t seed,
									  const SnnRegions *regions, int sweep);

/* Makes the region's districts, of the balls that have so many rows, in the host's memory. */
extern void snn_make_districts(const SnnHost *host, const SnnSpace *space, const SnnClusters *balls,
							   size_t capacity, size_t least_rows, uint64_t seed,
							   const SnnRegions *regions);

/* How many of a region's count >= 1 rows should search the districts at a time. */
extern size_t snn_rows_a_run(const SnnRegions *regions, size_t count);

#endif
