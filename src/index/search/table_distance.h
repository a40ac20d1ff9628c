/* Asks the table for a row's exact distance. */
#ifndef SNN_INDEX_SEARCH_TABLE_DISTANCE_H
#define SNN_INDEX_SEARCH_TABLE_DISTANCE_H

#include "access/genam.h"
#include "access/relscan.h"
#include "executor/tuptable.h"
#include "nodes/execnodes.h"

#include "index/search/request.h"
#include "index/search/toast_reader.h"

/* Starts as zeros but for the scan and the context, which must last as long as it does. */
typedef struct SnnTableDistance
{
	IndexScanDesc scan;
	MemoryContext context;
	IndexFetchTableData *fetch;
	TupleTableSlot *slot;
	MemoryContext row_context;
	SnnToastReader *toast; /* may be NULL */
	FmgrInfo function; /* a copy, since a rescan makes the scan's own forget what it has cached */

	/* For an index on an expression. */
	ExprState *expression;
	ExprContext *row;
} SnnTableDistance;

typedef enum SnnTableRow
{
	SNN_ROW_DEAD,	/* to everyone */
	SNN_ROW_UNSEEN, /* by the scan's snapshot */
	SNN_ROW_NULL,
	SNN_ROW_MEASURED
} SnnTableRow;

/* What the scan's own operator returns; NaN for a NULL. */
extern SnnTableRow snn_distance_in_table(SnnTableDistance *table, const SnnRequest *request,
										 uint64 id, double *distance);

/* Whether the scan sees a row, and it has this decoded value. */
extern bool snn_row_has_value(SnnTableDistance *table, const SnnRequest *request, uint64 id,
							  SnnValue value);

/* Lets go of the page that was read last. */
extern void snn_table_distance_pause(SnnTableDistance *table);
extern void snn_table_distance_end(SnnTableDistance *table);

/* Spares the fetch of a row the look-up of its page, if that is where it was last seen. */
extern void snn_table_pin_ahead(IndexFetchTableData *fetch, const ItemPointerData *tid);

/* A damaged row must not fail with a message about the table's files. */
extern void snn_check_in_table(IndexScanDesc scan, const SnnIndex *index, ItemPointer tid);

#endif
