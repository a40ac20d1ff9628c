/* Gives rows their second entries, once the balls of all regions have been written. */
#ifndef SNN_INDEX_BUILD_GUESTS_H
#define SNN_INDEX_BUILD_GUESTS_H

#include "core/buckets/cluster.h"
#include "index/build/state.h"

/* The balls of one region, which lie on consecutive pages. */
typedef struct SnnWrittenBalls
{
	BlockNumber first_block;
	size_t count;
	SnnValue *centroids;
} SnnWrittenBalls;

/*
 * Takes a region's rows, with their balls and items, and turns them into guests of their hosts.  It
 * sends those of other regions there, moves the rest to the front, and counts these.
 */
extern size_t snn_build_choose_hosts(SnnBuild *build, const SnnRegions *regions,
									 const SnnWrittenBalls *balls, SnnRow *rows, size_t count);

/* Adds guests to the pages of their hosts, as far as those have room. */
extern void snn_build_write_guests(const SnnBuild *build, const SnnWrittenBalls *balls,
								   const SnnRow *guests, size_t count);

#endif
