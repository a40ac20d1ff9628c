/* Asks the table for a row's exact distance, where the index knows only an interval. */
#ifndef SNN_INDEX_SEARCH_TABLE_DISTANCE_H
#define SNN_INDEX_SEARCH_TABLE_DISTANCE_H

#include "access/genam.h"
#include "access/relscan.h"
#include "executor/tuptable.h"
#include "nodes/execnodes.h"

#include "index/storage/index.h"

/* Starts as zeros but for the scan and the context, which must last as long as it does. */
typedef struct SnnTableDistance
{
	IndexScanDesc scan;
	MemoryContext context;
	IndexFetchTableData *fetch;
	TupleTableSlot *slot;
	MemoryContext row_context;

	/* For an index on an expression. */
	IndexInfo *info;
	EState *state;
} SnnTableDistance;

/* The result of the scan's own operator.  False if the scan's snapshot does not see the row. */
extern bool snn_distance_in_table(SnnTableDistance *table, const SnnIndex *index,
								  ItemPointerData tid, double *distance);

extern void snn_table_distance_end(SnnTableDistance *table);

/* A damaged row must not fail with a message about the table's files. */
extern void snn_check_in_table(IndexScanDesc scan, const SnnIndex *index, ItemPointer tid);

#endif
