/* The steps of a build that follow the table scan. */
#ifndef SNN_BUILD_H
#define SNN_BUILD_H

#include "core/partition.h"
#include "index/index.h"
#include "index/options.h"
#include "index/server_host.h"
#include "index/spool.h"

typedef struct SnnBuild
{
	SnnIndex *index;
	SnnOptions options;
	size_t memory;
	SnnValueTally tally;
	SnnHost host;
	void *scratch[SNN_MAX_THREADS];
	int64 rows_written;
} SnnBuild;

/* Where a subtree hangs. */
typedef struct SnnPlace
{
	SnnOwner owner;
	const SnnValue *centre;
	SnnRegion region;
} SnnPlace;

/* build_pivots.c */

/* Checks the options, and loads the set that they name; its width is 0 if they name none. */
extern SnnPivotSet snn_build_named_pivots(SnnBuild *build);

/* The set to train if the options ask for one; else of width 0. */
extern SnnPivotSet snn_build_train_pivots(SnnBuild *build, SnnSpool *spool);
extern void snn_build_store_pivots(SnnBuild *build, const SnnPivotSet *set);

/* build_tree.c */

/* Writes all rows and the tree over them, and destroys the spool. */
extern void snn_build_tree(SnnBuild *build, SnnSpool *spool);

/* build_write.c */

/* Writes a partition's nodes, and returns the place of each of its parts. */
extern SnnPlace *snn_build_write_nodes(SnnBuild *build, const SnnPartition *partition,
									   SnnPlace root);

/* Writes a partition's rows and leaves. */
extern void snn_build_write_leaves(SnnBuild *build, const SnnPartition *partition,
								   const SnnPlace *places, SnnRow *rows);

#endif
