/*
 * Keeps a join within its memory.  Rows that do not fit at once are cut into blocks; one pass
 * joins a block with itself, and another with each later block.
 */
#ifndef SNN_CORE_PAIRS_PASSES_H
#define SNN_CORE_PAIRS_PASSES_H

#include "core/pairs/lanes.h"

/* A table with the lanes that work on it.  It must not be moved. */
typedef struct SnnPairWorkspace
{
	SnnPairTable table;
	SnnLanes lanes;
} SnnPairWorkspace;

/* The most rows, up to wanted, that such a table may have; 0 if that is too few to work with. */
extern size_t snn_workspace_rows(const SnnPairTable *layout, uint64_t wanted);

/* The bytes that it then takes with the host's threads, and the lowest limit that gives it rows. */
extern size_t snn_workspace_memory(const SnnPairTable *layout, size_t rows);
extern size_t snn_workspace_least_memory(const SnnPairTable *layout);

extern void snn_workspace_open(SnnPairWorkspace *workspace, const SnnPairTable *layout,
							   size_t rows);
extern void snn_workspace_close(SnnPairWorkspace *workspace);

/* As snn_table_load, with summaries. */
extern void snn_workspace_load(SnnPairWorkspace *workspace, SnnPairReader *reader, uint32_t first,
							   size_t rows);

/* One pass over the rows that are loaded. */
extern void snn_workspace_join(SnnPairWorkspace *workspace, uint32_t split);

/* Gets the table's first rows, in the order of the input, when their last pass is over. */
typedef void (*SnnBlockDone)(void *context, SnnPairTable *table, uint32_t rows);

/* All passes of a plan; done may be NULL. */
extern void snn_run_passes(const SnnPairJoin *join, const SnnPairPlan *plan, SnnBlockDone done,
						   void *context);

#endif
