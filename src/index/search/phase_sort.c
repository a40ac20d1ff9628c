/*
 * Sorts the rest of the rows, straight from the item pages.  So no row depends on a bucket or a
 * score to be found, and tuplesort bounds the memory.  These rows are not noted as seen.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"

#include "index/base/compat.h"
#include "index/search/phases.h"

enum
{
	COLUMN_LOWER,
	COLUMN_ID,
	COLUMN_UPPER,
	COLUMNS
};

struct SnnSortPhase
{
	SnnQueue *queue;
	Tuplesortstate *sort;
	TupleTableSlot *sorted; /* holds the next row, unless it is empty */
};

static void
store_hit(TupleTableSlot *slot, SnnHit hit)
{
	ExecClearTuple(slot);
	memset(slot->tts_isnull, 0, sizeof(bool) * COLUMNS);
	slot->tts_values[COLUMN_LOWER] = Float8GetDatum(hit.distance.lower);
	slot->tts_values[COLUMN_ID] = Int64GetDatum((int64) hit.id);
	slot->tts_values[COLUMN_UPPER] = Float8GetDatum(hit.distance.upper);
	ExecStoreVirtualTuple(slot);
}

static SnnHit
stored_hit(TupleTableSlot *slot)
{
	slot_getallattrs(slot);
	return (SnnHit){{DatumGetFloat8(slot->tts_values[COLUMN_LOWER]),
					 DatumGetFloat8(slot->tts_values[COLUMN_UPPER])},
					(uint64) DatumGetInt64(slot->tts_values[COLUMN_ID])};
}

static void
fill_sort(Tuplesortstate *sort, TupleTableSlot *slot, SnnSource *source)
{
	/* Where these numbers go by reference, they must not pile up. */
	MemoryContext rows =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn rows", ALLOCSET_SMALL_SIZES);
	SnnBatch batch = {0};

	for (bool more = true; more; batch.hit_count = 0)
	{
		more = source->next(source, (SnnDemand){.limit = INFINITY}, &batch) == SNN_SUPPLY_MORE;

		MemoryContext caller = MemoryContextSwitchTo(rows);

		for (size_t i = 0; i < batch.hit_count; i++)
			if (snn_hit_is_wanted(source->request, batch.hits[i]))
			{
				store_hit(slot, batch.hits[i]);
				tuplesort_puttupleslot(sort, slot);
			}
		MemoryContextReset(MemoryContextSwitchTo(caller));
	}
}

SnnSortPhase *
snn_sort_begin(const SnnRequest *request, SnnQueue *queue)
{
	static const Oid types[COLUMNS] = {FLOAT8OID, INT8OID, FLOAT8OID};
	AttrNumber keys[] = {COLUMN_LOWER + 1, COLUMN_ID + 1};
	Oid operators[] = {Float8LessOperator, Int8LessOperator};
	Oid collations[lengthof(keys)] = {InvalidOid};
	bool nulls_first[lengthof(keys)] = {false};
	TupleDesc columns = snn_tuple_descriptor(types, COLUMNS);
	SnnSortPhase *phase = palloc(sizeof(SnnSortPhase));

	*phase =
		(SnnSortPhase){queue,
					   tuplesort_begin_heap(columns, lengthof(keys), keys, operators, collations,
											nulls_first, work_mem, NULL, TUPLESORT_NONE),
					   MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple)};
	fill_sort(phase->sort, MakeSingleTupleTableSlot(columns, &TTSOpsVirtual),
			  snn_pages_source(request, queue));
	tuplesort_performsort(phase->sort);
	return phase;
}

bool
snn_sort_advance(SnnSortPhase *phase, double *frontier)
{
	if (!TupIsNull(phase->sorted))
		snn_hit_heap_push(&phase->queue->host, &phase->queue->hits, stored_hit(phase->sorted));
	if (!tuplesort_gettupleslot(phase->sort, true, false, phase->sorted, NULL))
		return false;
	*frontier = stored_hit(phase->sorted).distance.lower;
	return true;
}

void
snn_sort_end(SnnSortPhase *phase)
{
	tuplesort_end(phase->sort);
}
