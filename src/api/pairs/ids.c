/* The distinct ids are written to a tape in order, and an id's number is its offset there. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "parser/parse_oper.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"

#include "api/pairs/ids.h"
#include "api/pairs/tape.h"
#include "index/base/compat.h"

typedef struct Recalled
{
	MemoryContext context;
	int64 number;
	Datum id;
} Recalled;

struct SnnIds
{
	Oid collation;
	FmgrInfo equals;
	int16 length;
	bool by_value;
	Tuplesortstate *sort;
	TupleTableSlot *input;
	TupleTableSlot *output;
	SnnTape *tape;
	Recalled recalled[2];
};

SnnIds *
snn_ids_begin(Oid type, Oid collation, size_t memory)
{
	SnnIds *ids = palloc(sizeof(SnnIds));
	TupleDesc columns = snn_tuple_descriptor((Oid[]){type, INT8OID}, 2);
	AttrNumber key = 1;
	bool nulls_first = false;
	Oid less;
	Oid equals;

	get_sort_group_operators(type, true, true, false, &less, &equals, NULL, NULL);
	fmgr_info(get_opcode(equals), &ids->equals);
	get_typlenbyval(type, &ids->length, &ids->by_value);
	ids->collation = collation;
	ids->sort = tuplesort_begin_heap(columns, 1, &key, &less, &collation, &nulls_first,
									 (int) (memory / 1024), NULL, TUPLESORT_NONE);
	ids->input = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	ids->output = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	ids->tape = snn_tape_open(memory);
	for (int column = 0; column < 2; column++)
		ids->recalled[column] = (Recalled){
			AllocSetContextCreate(CurrentMemoryContext, "sketchnn id", ALLOCSET_SMALL_SIZES), -1};
	return ids;
}

void
snn_ids_add(SnnIds *ids, Datum id, uint64 offset)
{
	ExecClearTuple(ids->input);
	ids->input->tts_values[0] =
		ids->length == -1 ? PointerGetDatum(PG_DETOAST_DATUM_PACKED(id)) : id;
	ids->input->tts_values[1] = Int64GetDatum((int64) offset);
	ids->input->tts_isnull[0] = ids->input->tts_isnull[1] = false;
	tuplesort_puttupleslot(ids->sort, ExecStoreVirtualTuple(ids->input));
}

/* Returns the tape's new end. */
static int64
write_id(SnnIds *ids, int64 end, Datum id)
{
	uint32 size = datumEstimateSpace(id, false, ids->by_value, ids->length);
	char *bytes = palloc(size);
	char *cursor = bytes;

	datumSerialize(id, false, ids->by_value, ids->length, &cursor);
	ids->tape->write(ids->tape, end, &size, sizeof(size));
	ids->tape->write(ids->tape, end + sizeof(size), bytes, size);
	return end + (int64) sizeof(size) + size;
}

void
snn_ids_number(SnnIds *ids, SnnPairInput *input)
{
	Recalled *last = &ids->recalled[0];
	int64 end = 0;

	tuplesort_performsort(ids->sort);
	while (tuplesort_gettupleslot(ids->sort, true, false, ids->output, NULL))
	{
		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(ids->output);

		MemoryContext caller = MemoryContextSwitchTo(last->context);
		Datum id = ids->output->tts_values[0];

		if (end == 0 ||
			!DatumGetBool(FunctionCall2Coll(&ids->equals, ids->collation, last->id, id)))
		{
			MemoryContextReset(last->context);
			last->id = datumCopy(id, ids->by_value, ids->length);
			last->number = end;
			end = write_id(ids, end, id);
		}
		MemoryContextSwitchTo(caller);
		snn_pair_input_rename(input, DatumGetInt64(ids->output->tts_values[1]), last->number);
	}
	tuplesort_end(ids->sort);
}

Datum
snn_ids_get(SnnIds *ids, int column, int64 number)
{
	Recalled *recalled = &ids->recalled[column];
	uint32 size;
	bool is_null;

	if (recalled->number == number)
		return recalled->id;
	MemoryContextReset(recalled->context);
	ids->tape->read(ids->tape, number, &size, sizeof(size));

	MemoryContext caller = MemoryContextSwitchTo(recalled->context);
	char *bytes = palloc(size);

	ids->tape->read(ids->tape, number + sizeof(size), bytes, size);
	recalled->id = datumRestore(&bytes, &is_null);
	recalled->number = number;
	MemoryContextSwitchTo(caller);
	return recalled->id;
}

void
snn_ids_end(SnnIds *ids)
{
	snn_tape_close(ids->tape);
}
