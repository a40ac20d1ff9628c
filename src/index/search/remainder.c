/*
 * The end of a scan: every row that has not been returned, read from the item pages themselves.
 * So no row depends on the tree or a filter to be found, and tuplesort bounds the memory.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "utils/tuplesort.h"

#include "index/search/remainder.h"
#include "index/storage/item_read.h"

/* Late rows sort as infinity, then by their lower bounds; NaN and NULL follow by themselves. */
enum
{
	COLUMN_KEY,
	COLUMN_LOWER,
	COLUMN_ID,
	COLUMN_EXACT,
	COLUMNS
};

struct SnnRemainder
{
	SnnIndex *index;
	const SnnProbe *probe;
	const SnnReturned *returned;
	SnnScanCounts *counts;

	Tuplesortstate *sort;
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
	const SnnSpace *space = &remainder->index->space;
	TupleTableSlot *slot = remainder->input;
	uint64 id = snn_tid_to_id(&item->header.tid);
	SnnInterval distance = {NAN, NAN};

	if (snn_id_set_has(&remainder->returned->rows, id))
		return;
	if (item->header.kind == SNN_ITEM_ROW)
	{
		distance = space->ops->measure(space, remainder->probe, item->body);
		remainder->counts->distances++;
	}
	ExecClearTuple(slot);
	memset(slot->tts_isnull, 0, sizeof(bool) * COLUMNS);
	slot->tts_isnull[COLUMN_KEY] = item->header.kind == SNN_ITEM_NULL_ROW;
	slot->tts_values[COLUMN_KEY] =
		Float8GetDatum(distance.lower < remainder->returned->floor ? INFINITY : distance.lower);
	slot->tts_values[COLUMN_LOWER] = Float8GetDatum(distance.lower);
	slot->tts_values[COLUMN_ID] = Int64GetDatum((int64) id);
	slot->tts_values[COLUMN_EXACT] = BoolGetDatum(!(distance.lower < distance.upper));
	tuplesort_puttupleslot(remainder->sort, ExecStoreVirtualTuple(slot));
}

static void
sort_rows(SnnRemainder *remainder)
{
	static const Oid types[COLUMNS] = {FLOAT8OID, FLOAT8OID, INT8OID, BOOLOID};
	AttrNumber keys[] = {COLUMN_KEY + 1, COLUMN_LOWER + 1, COLUMN_ID + 1};
	Oid operators[] = {Float8LessOperator, Float8LessOperator, Int8LessOperator};
	Oid collations[lengthof(keys)] = {InvalidOid};
	bool nulls_first[lengthof(keys)] = {false};
	TupleDesc columns = CreateTemplateTupleDesc(COLUMNS);

	for (int i = 0; i < COLUMNS; i++)
		TupleDescInitEntry(columns, i + 1, NULL, types[i], -1, 0);
	remainder->input = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	remainder->output = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	remainder->sort = tuplesort_begin_heap(columns, lengthof(keys), keys, operators, collations,
										   nulls_first, work_mem, NULL, TUPLESORT_NONE);
	snn_rows_of_index(remainder->index, add_to_sort, remainder);
	tuplesort_performsort(remainder->sort);
}

static bool
next_sorted(SnnRemainder *remainder, SnnAnswer *answer)
{
	TupleTableSlot *slot = remainder->output;

	if (!tuplesort_gettupleslot(remainder->sort, true, false, slot, NULL))
		return false;
	slot_getallattrs(slot);
	*answer = (SnnAnswer){.tid = snn_id_to_tid((uint64) DatumGetInt64(slot->tts_values[COLUMN_ID])),
						  .is_null = slot->tts_isnull[COLUMN_KEY]};
	if (answer->is_null)
		return true;
	answer->distance = DatumGetFloat8(slot->tts_values[COLUMN_KEY]);
	answer->is_late = DatumGetFloat8(slot->tts_values[COLUMN_LOWER]) < answer->distance;
	answer->recheck = !answer->is_late && !DatumGetBool(slot->tts_values[COLUMN_EXACT]);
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
next_streamed(SnnRemainder *remainder, SnnAnswer *answer)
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
		snn_rows_of_page(remainder->index, remainder->next_block++, add_to_stream, remainder);
	}
	*answer = (SnnAnswer){.tid = remainder->tids[remainder->next_tid++],
						  .is_null = remainder->streaming_nulls,
						  .distance = NAN};
	return true;
}

SnnRemainder *
snn_remainder_begin(SnnIndex *index, const SnnProbe *probe, bool null_query,
					const SnnReturned *returned, SnnScanCounts *counts)
{
	SnnRemainder *remainder = palloc(sizeof(SnnRemainder));

	*remainder = (SnnRemainder){
		index, probe, returned, counts, .null_query = null_query, .streaming_nulls = null_query};
	if (probe)
		sort_rows(remainder);
	else
	{
		remainder->next_block = SNN_META_BLOCK + 1;
		remainder->blocks = RelationGetNumberOfBlocks(index->relation);
		remainder->tids = palloc(sizeof(ItemPointerData) * (BLCKSZ / sizeof(ItemIdData)));
	}
	return remainder;
}

bool
snn_remainder_next(SnnRemainder *remainder, SnnAnswer *answer)
{
	return remainder->sort ? next_sorted(remainder, answer) : next_streamed(remainder, answer);
}

void
snn_remainder_end(SnnRemainder *remainder)
{
	if (remainder->sort)
		tuplesort_end(remainder->sort);
}
