/*
 * The end of a scan: every row that has not been seen, read from the item pages themselves.
 * So no row depends on a bucket or a filter to be found, and tuplesort bounds the memory.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"

#include "index/base/compat.h"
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
};

static void
add_to_sort(void *context, SnnLocator locator, const SnnItem *item)
{
	SnnRemainder *remainder = context;
	TupleTableSlot *slot = remainder->input;
	SnnResults *results = remainder->results;
	uint64 id = snn_tid_to_id(&item->header.tid);

	if (item->header.kind != SNN_ITEM_ROW || !snn_admits_id(&results->directions.admission, id) ||
		snn_results_have_seen(results, id))
		return;

	SnnResult result = snn_results_measure(results, item);

	if (!snn_results_want(results, result))
		return;

	/* Where these numbers go by reference, they must not pile up. */
	MemoryContext caller = MemoryContextSwitchTo(remainder->row_context);

	ExecClearTuple(slot);
	memset(slot->tts_isnull, 0, sizeof(bool) * COLUMNS);
	slot->tts_values[COLUMN_LOWER] = Float8GetDatum(result.distance.lower);
	slot->tts_values[COLUMN_ID] = Int64GetDatum((int64) result.id);
	slot->tts_values[COLUMN_UPPER] = Float8GetDatum(result.distance.upper);
	MemoryContextSwitchTo(caller);
	tuplesort_puttupleslot(remainder->sort, ExecStoreVirtualTuple(slot));
	MemoryContextReset(remainder->row_context);
}

SnnRemainder *
snn_remainder_begin(SnnResults *results)
{
	static const Oid types[COLUMNS] = {FLOAT8OID, INT8OID, FLOAT8OID};
	AttrNumber keys[] = {COLUMN_LOWER + 1, COLUMN_ID + 1};
	Oid operators[] = {Float8LessOperator, Int8LessOperator};
	Oid collations[lengthof(keys)] = {InvalidOid};
	bool nulls_first[lengthof(keys)] = {false};
	TupleDesc columns = snn_tuple_descriptor(types, COLUMNS);
	SnnRemainder *remainder = palloc(sizeof(SnnRemainder));

	remainder->results = results;
	remainder->row_context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn row", ALLOCSET_SMALL_SIZES);
	remainder->input = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	remainder->output = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	remainder->sort = tuplesort_begin_heap(columns, lengthof(keys), keys, operators, collations,
										   nulls_first, work_mem, NULL, TUPLESORT_NONE);
	snn_rows_of_index(remainder->results->index, add_to_sort, remainder);
	tuplesort_performsort(remainder->sort);
	return remainder;
}

bool
snn_remainder_next(SnnRemainder *remainder, SnnResult *result)
{
	TupleTableSlot *slot = remainder->output;

	if (!tuplesort_gettupleslot(remainder->sort, true, false, slot, NULL))
		return false;
	slot_getallattrs(slot);
	*result = (SnnResult){{DatumGetFloat8(slot->tts_values[COLUMN_LOWER]),
						   DatumGetFloat8(slot->tts_values[COLUMN_UPPER])},
						  (uint64) DatumGetInt64(slot->tts_values[COLUMN_ID])};
	return true;
}

void
snn_remainder_end(SnnRemainder *remainder)
{
	tuplesort_end(remainder->sort);
}
