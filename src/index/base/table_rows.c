/* Scans a table as a concurrent index build does: under a snapshot, and beside writers. */
#include "postgres.h"

#include "access/tableam.h"
#include "access/transam.h"
#include "catalog/index.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "index/base/compat.h"
#include "index/base/table_rows.h"

typedef struct TableVisit
{
	SnnTableRowVisitor visit;
	void *context;
	MemoryContext row_context;
} TableVisit;

/* A build leaves out the old versions in HOT chains that an older snapshot can still see. */
void
snn_check_index_age(Relation index, Snapshot snapshot)
{
	if (IsolationUsesXactSnapshot() && index->rd_index->indcheckxmin &&
		!TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
							   snapshot->xmin))
		ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
						errmsg("index \"%s\" is too new for this transaction's snapshot",
							   RelationGetRelationName(index))));
}

SnnTableRows
snn_table_rows_begin(Relation table, Relation index)
{
	/* Only the heap scans under our snapshot.  Without writers, another's own sees the same rows.
	 */
	if (!snn_table_is_heap(table))
		LockRelationOid(RelationGetRelid(table), ShareLock);

	Snapshot snapshot = RegisterSnapshot(GetTransactionSnapshot());

	snn_check_index_age(index, snapshot);
	return (SnnTableRows){table, index, snapshot};
}

void
snn_table_rows_end(const SnnTableRows *rows)
{
	UnregisterSnapshot(rows->snapshot);
}

static void
pass_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *state)
{
	TableVisit *visit = state;
	MemoryContext caller = MemoryContextSwitchTo(visit->row_context);

	visit->visit(visit->context, tid, values, isnull);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(visit->row_context);
}

void
snn_table_rows_visit(const SnnTableRows *rows, SnnTableRowVisitor visit, void *context)
{
	IndexInfo *info = BuildIndexInfo(rows->index);
	TableVisit state = {
		visit, context,
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn row", ALLOCSET_DEFAULT_SIZES)};
	TableScanDesc scan =
		snn_table_is_heap(rows->table)
			? table_beginscan_strat(rows->table, rows->snapshot, 0, NULL, true, false)
			: NULL;

	/* A given scan must come with leave to synchronize, though this one starts at the first page.
	 */
	info->ii_Concurrent = true;
	table_index_build_scan(rows->table, rows->index, info, scan != NULL, false, pass_row, &state,
						   scan);
	MemoryContextDelete(state.row_context);
}
