/* Sorts facts with tuplesort. */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "miscadmin.h"

#include "index/base/compat.h"
#include "index/check/facts.h"

/* Two sorts run at once, and merging takes memory beyond what they count. */
SnnFacts
snn_facts_begin(void)
{
	AttrNumber keys[] = {1, 2};
	Oid operators[] = {Int8LessOperator, Int8LessOperator};
	Oid collations[] = {InvalidOid, InvalidOid};
	bool nulls_first[] = {false, false};
	TupleDesc columns = snn_tuple_descriptor((Oid[]){INT8OID, INT8OID}, lengthof(keys));

	return (SnnFacts){tuplesort_begin_heap(columns, lengthof(keys), keys, operators, collations,
										   nulls_first, maintenance_work_mem / 3, NULL,
										   TUPLESORT_NONE),
					  MakeSingleTupleTableSlot(columns, &TTSOpsVirtual),
					  MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple)};
}

void
snn_facts_add(SnnFacts *facts, uint64 key, uint64 value)
{
	TupleTableSlot *slot = ExecClearTuple(facts->input);

	slot->tts_values[0] = UInt64GetDatum(key);
	slot->tts_values[1] = UInt64GetDatum(value);
	slot->tts_isnull[0] = slot->tts_isnull[1] = false;
	tuplesort_puttupleslot(facts->sort, ExecStoreVirtualTuple(slot));
}

SnnFact
snn_facts_take(SnnFacts *facts)
{
	SnnFact fact = facts->next;
	TupleTableSlot *slot = facts->output;

	CHECK_FOR_INTERRUPTS();
	facts->more = tuplesort_gettupleslot(facts->sort, true, false, slot, NULL);
	if (facts->more)
	{
		slot_getallattrs(slot);
		facts->next =
			(SnnFact){DatumGetUInt64(slot->tts_values[0]), DatumGetUInt64(slot->tts_values[1])};
	}
	return fact;
}

void
snn_facts_sort(SnnFacts *facts)
{
	tuplesort_performsort(facts->sort);
	snn_facts_take(facts);
}

int
snn_facts_next_unmatched(SnnFacts *facts, bool (*counts)(void *context, uint64 value),
						 void *context, uint64 *key)
{
	while (facts->more)
	{
		SnnFact first = snn_facts_take(facts);
		int others = 0;

		while (facts->more && facts->next.key == first.key)
		{
			uint64 value = snn_facts_take(facts).value;

			others += !counts || counts(context, value);
		}
		*key = first.key;
		if (first.value == 0 && others != 1)
			return others;
	}
	return -1;
}
