/* The type sketchset: its properties, membership, and functions that return its members. */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/builtins.h"

#include "api/types/sketchset.h"
#include "index/base/server_host.h"

#define PG_GETARG_SET_READER(n) snn_sketchset_reader(PG_GETARG_DATUM(n))

typedef struct NearestState
{
	int width;
	uint64_t query;
	uint64_t *members;
} NearestState;

PG_FUNCTION_INFO_V1(sketch_set_count);
Datum
sketch_set_count(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(PG_GETARG_SET_READER(0).set.count);
}

PG_FUNCTION_INFO_V1(sketch_set_width);
Datum
sketch_set_width(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT32(PG_GETARG_SET_READER(0).set.width);
}

PG_FUNCTION_INFO_V1(sketch_set_coding);
Datum
sketch_set_coding(PG_FUNCTION_ARGS)
{
	PG_RETURN_TEXT_P(cstring_to_text(snn_coding_names[PG_GETARG_SET_READER(0).set.coding]));
}

PG_FUNCTION_INFO_V1(sketch_set_bits);
Datum
sketch_set_bits(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64((int64) PG_GETARG_SET_READER(0).set.code_bits);
}

/* The empty set has no width, and takes any query. */
static uint64_t
query_word(const SnnSetReader *reader, SnnSketch query)
{
	if (reader->set.count == 0)
		return 0;
	snn_sketch_check_same_length(reader->set.width, query.bits);
	return snn_sketch_word(query);
}

static bool
set_contains(SnnSetReader reader, SnnSketch sketch)
{
	uint64_t wanted = query_word(&reader, sketch);

	for (uint64_t member; snn_sketchset_next(&reader, &member);)
		if (member >= wanted)
			return member == wanted;
	return false;
}

PG_FUNCTION_INFO_V1(sketch_set_contains);
Datum
sketch_set_contains(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(set_contains(PG_GETARG_SET_READER(0), PG_GETARG_SKETCH(1)));
}

PG_FUNCTION_INFO_V1(sketch_set_member);
Datum
sketch_set_member(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(set_contains(PG_GETARG_SET_READER(1), PG_GETARG_SKETCH(0)));
}

static bool
sets_equal(SnnSetReader a, SnnSetReader b)
{
	if (a.set.width != b.set.width || a.set.count != b.set.count)
		return false;
	for (uint64_t x, y; snn_sketchset_next(&a, &x) && snn_sketchset_next(&b, &y);)
		if (x != y)
			return false;
	return true;
}

PG_FUNCTION_INFO_V1(sketch_set_eq);
Datum
sketch_set_eq(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(sets_equal(PG_GETARG_SET_READER(0), PG_GETARG_SET_READER(1)));
}

PG_FUNCTION_INFO_V1(sketch_set_ne);
Datum
sketch_set_ne(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(!sets_equal(PG_GETARG_SET_READER(0), PG_GETARG_SET_READER(1)));
}

PG_FUNCTION_INFO_V1(sketch_set_unnest);
Datum
sketch_set_unnest(PG_FUNCTION_ARGS)
{
	FuncCallContext *call;
	SnnSetReader *reader;
	uint64_t member;

	if (SRF_IS_FIRSTCALL())
	{
		call = SRF_FIRSTCALL_INIT();

		MemoryContext caller = MemoryContextSwitchTo(call->multi_call_memory_ctx);

		call->user_fctx = reader = palloc(sizeof(*reader));
		*reader = PG_GETARG_SET_READER(0);
		MemoryContextSwitchTo(caller);
	}
	call = SRF_PERCALL_SETUP();
	reader = call->user_fctx;
	if (!snn_sketchset_next(reader, &member))
		SRF_RETURN_DONE(call);
	SRF_RETURN_NEXT(call, snn_sketch_datum_from_word(reader->set.width, member));
}

static void
find_nearest(FunctionCallInfo fcinfo, FuncCallContext *call)
{
	SnnSetReader reader = PG_GETARG_SET_READER(0);
	uint64_t query = query_word(&reader, PG_GETARG_SKETCH(1));
	int64 n = PG_GETARG_INT64(2);
	SnnHost host = snn_server_host(1);
	size_t found;

	if (n < 0)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("n must not be negative")));

	MemoryContext caller = MemoryContextSwitchTo(call->multi_call_memory_ctx);
	NearestState *state = palloc(sizeof(*state));

	*state =
		(NearestState){reader.set.width, query,
					   snn_set_nearest(&host, &reader, query, Min(n, reader.set.count), &found)};
	snn_sketchset_check(&reader);
	get_call_result_type(fcinfo, NULL, &call->tuple_desc);
	BlessTupleDesc(call->tuple_desc);
	call->user_fctx = state;
	call->max_calls = found;
	MemoryContextSwitchTo(caller);
}

PG_FUNCTION_INFO_V1(sketch_set_nearest);
Datum
sketch_set_nearest(PG_FUNCTION_ARGS)
{
	if (SRF_IS_FIRSTCALL())
		find_nearest(fcinfo, SRF_FIRSTCALL_INIT());

	FuncCallContext *call = SRF_PERCALL_SETUP();
	const NearestState *state = call->user_fctx;

	if (call->call_cntr == call->max_calls)
		SRF_RETURN_DONE(call);

	uint64_t member = state->members[call->call_cntr];
	Datum values[] = {snn_sketch_datum_from_word(state->width, member),
					  Float8GetDatum(__builtin_popcountll(member ^ state->query))};
	bool nulls[lengthof(values)] = {false};

	SRF_RETURN_NEXT(call, HeapTupleGetDatum(heap_form_tuple(call->tuple_desc, values, nulls)));
}
