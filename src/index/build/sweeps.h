/* Clusters regions that do not fit in memory together, so that rows still move between them. */
#ifndef SNN_INDEX_BUILD_SWEEPS_H
#define SNN_INDEX_BUILD_SWEEPS_H

#include "core/buckets/cluster.h"
#include "index/build/state.h"

typedef struct SnnSweeping
{
	SnnBuild *build;
	size_t capacity; /* of a ball */
	uint64 seed;
	bool spills;

	void (*advance)(void *context, double rows);

	/* Leaves each row with its item, and returns the first of the balls' consecutive blocks. */
	BlockNumber (*write)(void *context, SnnRow *rows, const SnnClusters *balls);
	void *context;
} SnnSweeping;

/* Takes a list of spools, none empty, and destroys them.  Writes each region's balls in the end. */
extern void snn_sweep_regions(const SnnSweeping *sweeping, List *spools);

#endif
