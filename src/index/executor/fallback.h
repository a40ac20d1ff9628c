/*
 * A limit node's second plan, which sorts all rows that pass.  It takes over from searches whose
 * rows hardly ever do, and gives the rows that they have not.
 */
#ifndef SNN_INDEX_EXECUTOR_FALLBACK_H
#define SNN_INDEX_EXECUTOR_FALLBACK_H

#include "index/executor/search_node.h"

typedef struct SnnFallback
{
	CustomScanState *parent;
	Plan *plan;
	PlanState *rows; /* once it has been needed */
	int flags;
	AttrNumber distance; /* the column */

	double allowance; /* of rows to fetch in vain, for each ten that pass */
	SnnPatience patience;
	List *taken; /* copies of the rows that the searches have given */
	TupleTableSlot *slot;
	int64 uses;
} SnnFallback;

/* Before each run of the searches. */
extern void snn_fallback_reset(SnnFallback *fallback);

/* Notes a row that the searches have given. */
extern void snn_fallback_note(SnnFallback *fallback, TupleTableSlot *row);

/* Once the patience is lost. */
extern void snn_fallback_start(SnnFallback *fallback);
extern TupleTableSlot *snn_fallback_next(SnnFallback *fallback);

#endif
