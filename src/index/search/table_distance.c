/*
 * Fetches a row under the scan's snapshot, and calls the scan's operator on its value.
 *
 * The executor could settle the order itself, but rows that pass through its queue lose their ctid
 * on some minor releases, and a bound that an operator's rounding breaks is an error there.
 */
#include "postgres.h"

#include <math.h>

#include "access/tableam.h"
#include "executor/executor.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"

#include "index/search/table_distance.h"
#include "index/storage/hints.h"
#include "index/storage/read_ahead.h"

void
snn_check_in_table(IndexScanDesc scan, const SnnIndex *index, ItemPointer tid)
{
	BlockNumber block = ItemPointerGetBlockNumber(tid);

	if (!snn_table_is_heap(scan->heapRelation))
		return;
	if (block >= index->cache->table_blocks)
		index->cache->table_blocks = RelationGetNumberOfBlocks(scan->heapRelation);
	if (block >= index->cache->table_blocks)
		ereport(ERROR,
				(errcode(ERRCODE_INDEX_CORRUPTED),
				 errmsg("index \"%s\" is corrupted: a row points past the end of the table",
						RelationGetRelationName(index->relation)),
				 errdetail("sketchnn_check() names the page."), errhint("Please REINDEX it.")));
}

static void
begin(SnnTableDistance *table, int column)
{
	IndexScanDesc scan = table->scan;
	MemoryContext caller = MemoryContextSwitchTo(table->context);
	Expr *expression = snn_column_expression(scan->indexRelation, column);

	table->slot = table_slot_create(scan->heapRelation, NULL);
	table->fetch = snn_table_fetch_begin(scan->heapRelation);
	table->row_context =
		AllocSetContextCreate(table->context, "sketchnn table row", ALLOCSET_DEFAULT_SIZES);
	fmgr_info_copy(&table->function, &scan->orderByData->sk_func, table->context);
	if (expression)
	{
		table->expression = ExecInitExpr(expression, NULL);
		table->row = CreateStandaloneExprContext();
		table->row->ecxt_scantuple = table->slot;
	}
	MemoryContextSwitchTo(caller);
}

static NullableDatum
indexed_value(SnnTableDistance *table, int column)
{
	NullableDatum value;

	if (table->expression)
	{
		ResetExprContext(table->row);
		value.value = ExecEvalExprSwitchContext(table->expression, table->row, &value.isnull);
	}
	else
		value.value =
			slot_getattr(table->slot, table->scan->indexRelation->rd_index->indkey.values[column],
						 &value.isnull);
	if (!table->expression && !value.isnull)
		value.value = snn_toast_fetch(table->toast, value.value);
	return value;
}

/* The operators of all inexact spaces return float8. */
static double
distance_to(SnnTableDistance *table, const SnnRequest *request, Datum value)
{
	const SnnIndex *index = request->index;
	ScanKey order = table->scan->orderByData;

	if (index->space.inexact)
		return DatumGetFloat8(
			FunctionCall2Coll(&table->function, order->sk_collation, value, order->sk_argument));
	return index->space.ops
		->measure(&index->space, request->probe, index->column->decode(index->column, value))
		.lower;
}

/* With a value to compare with, the distance says only whether the row's differs. */
static SnnTableRow
look_at_row(SnnTableDistance *table, const SnnRequest *request, uint64 id, const SnnValue *compared,
			double *distance)
{
	const SnnColumn *decoder = request->index->column;
	int column = request->index->keys.leading;
	ItemPointerData tid = snn_id_to_tid(id);
	SnnTableRow row = SNN_ROW_UNSEEN;
	bool call_again = false;
	bool all_dead = false;

	if (!table->fetch)
		begin(table, column);
	snn_check_in_table(table->scan, request->index, &tid);
	snn_table_pin_ahead(table->fetch, &tid);

	/* Otherwise the index's own pages tell whether a disk is at work. */
	SnnReadWatch watch =
		request->index->values_in_table ? snn_read_watch_begin() : (SnnReadWatch){0};

	/* A table's method may allocate here what it frees at the end of all fetches. */
	MemoryContext caller = MemoryContextSwitchTo(table->context);

	if (table_index_fetch_tuple(table->fetch, &tid, table->scan->xs_snapshot, table->slot,
								&call_again, &all_dead))
	{
		MemoryContextSwitchTo(table->row_context);

		NullableDatum value = indexed_value(table, column);

		row = value.isnull ? SNN_ROW_NULL : SNN_ROW_MEASURED;
		*distance = value.isnull ? NAN
					: compared ? !snn_value_equal(*compared, decoder->decode(decoder, value.value))
							   : distance_to(table, request, value.value);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextReset(table->row_context);
	ExecClearTuple(table->slot);
	if (request->index->values_in_table)
		snn_read_watch_end(request->index, watch);
	return all_dead ? SNN_ROW_DEAD : row;
}

SnnTableRow
snn_distance_in_table(SnnTableDistance *table, const SnnRequest *request, uint64 id,
					  double *distance)
{
	return look_at_row(table, request, id, NULL, distance);
}

bool
snn_row_has_value(SnnTableDistance *table, const SnnRequest *request, uint64 id, SnnValue value)
{
	double difference = NAN;

	look_at_row(table, request, id, &value, &difference);
	snn_table_distance_pause(table);
	return difference == 0;
}

void
snn_table_distance_pause(SnnTableDistance *table)
{
	if (table->fetch)
		table_index_fetch_reset(table->fetch);
}

void
snn_table_distance_end(SnnTableDistance *table)
{
	snn_toast_reader_end(table->toast);
	if (table->row)
		FreeExprContext(table->row, true);
	if (table->fetch)
	{
		ExecDropSingleTupleTableSlot(table->slot);
		table_index_fetch_end(table->fetch);
	}
}

void
snn_table_pin_ahead(IndexFetchTableData *fetch, const ItemPointerData *tid)
{
	BlockNumber block = ItemPointerGetBlockNumberNoCheck(tid);

	if (fetch && snn_table_is_heap(fetch->rel) && !RelationUsesLocalBuffers(fetch->rel))
		snn_heap_fetch_move(fetch, block, snn_hint(fetch->rel, block));
}
