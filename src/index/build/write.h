/* Writes a partition to pages. */
#ifndef SNN_INDEX_BUILD_WRITE_H
#define SNN_INDEX_BUILD_WRITE_H

#include "core/buckets/partition.h"
#include "index/build/state.h"

/* Where a subtree hangs. */
typedef struct SnnPlace
{
	SnnOwner owner;
	const SnnValue *centroid;
	SnnRegion region;
} SnnPlace;

/* Writes a partition's nodes, and returns the place of each of its parts. */
extern SnnPlace *snn_build_write_nodes(SnnBuild *build, const SnnPartition *partition,
									   SnnPlace root);

/* Writes a partition's rows and leaves. */
extern void snn_build_write_leaves(SnnBuild *build, const SnnPartition *partition,
								   const SnnPlace *places, SnnRow *rows);

#endif
