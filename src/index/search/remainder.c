/*
 * The end of a scan: every row that has not been seen, read from the item pages themselves.
 * So no row depends on the tree or a filter to be found, and tuplesort bounds the memory.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"

#include "index/search/remainder.h"
#include "index/storage/item_read.h"

enum
{
	COLUMN_LOWER,
	COLUMN_ID,
	COLUMN_UPPER,
	COLUMNS
};

struct SnnRemainder
{
	SnnResults *results;

	Tuplesortstate *sort;
	MemoryContext row_context;
	TupleTableSlot *input;
	TupleTableSlot *output;

	/* Without a probe, pages are streamed for NaN rows, unless null_query, then for NULLs. */
	bool null_query;
	bool streaming_nulls;
	BlockNumber next_block;
	BlockNumber blocks;
	ItemPointerData *tids;
	int tid_count;
	int next_tid;
};

static void
add_to_sort(void *context, SnnLocator locator, const SnnItem *item)
{
	SnnRemainder *remainder = context;
	TupleTableSlot *slot = remainder->input;
	SnnResult result = {{NAN, NAN}, snn_tid_to_id(&item->header.tid)};

	if (snn_results_have_seen(remainder->results, result.id))
		return;
	if (item->header.kind == SNN_ITEM_ROW)
		result = snn_results_measure(remainder->results, item);

	/* Where these numbers go by reference, they must not pile up. */
	MemoryContext caller = MemoryContextSwitchTo(remainder->row_context);

	ExecClearTuple(slot);
	memset(slot->tts_isnull, 0, sizeof(bool) * COLUMNS);
	slot->tts_isnull[COLUMN_LOWER] = item->header.kind == SNN_ITEM_NULL_ROW;
	slot->tts_values[COLUMN_LOWER] = Float8GetDatum(result.distance.lower);
	slot->tts_values[COLUMN_ID] = Int64GetDatum((int64) result.id);
	slot->tts_values[COLUMN_UPPER] = Float8GetDatum(result.distance.upper);
	MemoryContextSwitchTo(caller);
	tuplesort_puttupleslot(remainder->sort, ExecStoreVirtualTuple(slot));
	MemoryContextReset(remainder->row_context);
}

static void
sort_rows(SnnRemainder *remainder)
{
	static const Oid types[COLUMNS] = {FLOAT8OID, INT8OID, FLOAT8OID};
	AttrNumber keys[] = {COLUMN_LOWER + 1, COLUMN_ID + 1};
	Oid operators[] = {Float8LessOperator, Int8LessOperator};
	Oid collations[lengthof(keys)] = {InvalidOid};
	bool nulls_first[lengthof(keys)] = {false};
	TupleDesc columns = CreateTemplateTupleDesc(COLUMNS);

	for (int i = 0; i < COLUMNS; i++)
		TupleDescInitEntry(columns, i + 1, NULL, types[i], -1, 0);
	remainder->row_context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn row", ALLOCSET_SMALL_SIZES);
	remainder->input = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	remainder->output = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	remainder->sort = tuplesort_begin_heap(columns, lengthof(keys), keys, operators, collations,
										   nulls_first, work_mem, NULL, TUPLESORT_NONE);
	snn_rows_of_index(remainder->results->index, add_to_sort, remainder);
	tuplesort_performsort(remainder->sort);
}

static bool
next_sorted(SnnRemainder *remainder, SnnResult *result)
{
	TupleTableSlot *slot = remainder->output;

	if (!tuplesort_gettupleslot(remainder->sort, true, false, slot, NULL))
		return false;
	slot_getallattrs(slot);
	*result = (SnnResult){
		{slot->tts_isnull[COLUMN_LOWER] ? NAN : DatumGetFloat8(slot->tts_values[COLUMN_LOWER]),
		 DatumGetFloat8(slot->tts_values[COLUMN_UPPER])},
		(uint64) DatumGetInt64(slot->tts_values[COLUMN_ID])};
	return true;
}

static void
add_to_stream(void *context, SnnLocator locator, const SnnItem *item)
{
	SnnRemainder *remainder = context;
	bool is_null = remainder->null_query || item->header.kind == SNN_ITEM_NULL_ROW;

	if (is_null == remainder->streaming_nulls)
		remainder->tids[remainder->tid_count++] = item->header.tid;
}

static bool
next_streamed(SnnRemainder *remainder, SnnResult *result)
{
	while (remainder->next_tid == remainder->tid_count)
	{
		if (remainder->next_block == remainder->blocks)
		{
			if (remainder->streaming_nulls)
				return false;
			remainder->streaming_nulls = true;
			remainder->next_block = SNN_META_BLOCK + 1;
		}
		CHECK_FOR_INTERRUPTS();
		remainder->next_tid = remainder->tid_count = 0;
		snn_rows_of_page(remainder->results->index, remainder->next_block++, add_to_stream,
						 remainder);
	}
	*result = (SnnResult){{NAN, NAN}, snn_tid_to_id(&remainder->tids[remainder->next_tid++])};
	return true;
}

SnnRemainder *
snn_remainder_begin(SnnResults *results, bool null_query)
{
	SnnRemainder *remainder = palloc(sizeof(SnnRemainder));

	*remainder = (SnnRemainder){results, .null_query = null_query, .streaming_nulls = null_query};
	if (results->probe)
		sort_rows(remainder);
	else
	{
		remainder->next_block = SNN_META_BLOCK + 1;
		remainder->blocks = RelationGetNumberOfBlocks(results->index->relation);
		remainder->tids = palloc(sizeof(ItemPointerData) * (BLCKSZ / sizeof(ItemIdData)));
	}
	return remainder;
}

bool
snn_remainder_next(SnnRemainder *remainder, SnnResult *result)
{
	return remainder->sort ? next_sorted(remainder, result) : next_streamed(remainder, result);
}

void
snn_remainder_end(SnnRemainder *remainder)
{
	if (remainder->sort)
		tuplesort_end(remainder->sort);
}
