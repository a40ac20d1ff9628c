/* sketchnn_score and sketchnn_enumerate. */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "core/orders/enumerate.h"
#include "index/base/server_host.h"
#include "index/base/settings.h"
#include "index/columns/sketch_datum.h"

PG_FUNCTION_INFO_V1(sketchnn_score);
PG_FUNCTION_INFO_V1(sketchnn_enumerate_rows);

typedef struct Term
{
	double bound;
	int bit;
} Term;

/* Adds bounds from the largest down, as the enumerator does, so that the two agree exactly. */
typedef struct Scorer
{
	int width;
	double *bounds;
	Term *terms;
} Scorer;

typedef struct Enumeration
{
	SnnOrder order;
	SnnEnumerator *enumerator;
	Scorer *scorer;
} Enumeration;

static SnnPriority
parse_priority(const text *given)
{
	size_t length = VARSIZE_ANY_EXHDR(given);

	for (const struct config_enum_entry *entry = snn_priority_names; entry->name; entry++)
		if (strlen(entry->name) == length &&
			pg_strncasecmp(entry->name, VARDATA_ANY(given), length) == 0)
			return (SnnPriority) entry->val;
	ereport(
		ERROR,
		(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		 errmsg("unknown priority \"%s\"", text_to_cstring(given)),
		 errhint(
			 "The priorities are score_1, score_2, score_inf, hamming, hamming_ranked and conjunctive.")));
}

/* The second argument.  NULL if it is null, unless the priority has no use for bounds. */
static const double *
get_bounds(FunctionCallInfo fcinfo, int width, SnnPriority priority)
{
	if (PG_ARGISNULL(1))
		return priority == SNN_PRIORITY_HAMMING ? palloc0(width * sizeof(double)) : NULL;

	ArrayType *array = PG_GETARG_ARRAYTYPE_P(1);

	if (ARR_NDIM(array) > 1)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("bounds must be a one-dimensional array")));
	if (array_contains_nulls(array))
		ereport(ERROR,
				(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("bounds must not contain nulls")));

	int count = ARR_NDIM(array) == 1 ? ARR_DIMS(array)[0] : 0;

	if (count != width)
		ereport(ERROR,
				(errcode(ERRCODE_DATA_EXCEPTION),
				 errmsg("a sketch of %d bits needs %d bounds, not %d", width, width, count)));
	return (const double *) ARR_DATA_PTR(array);
}

static int
compare_terms(const void *a, const void *b)
{
	double left = ((const Term *) a)->bound;
	double right = ((const Term *) b)->bound;

	return (left < right) - (left > right);
}

static Scorer *
create_scorer(MemoryContext context, const double *bounds, int width)
{
	for (int bit = 0; bit < width; bit++)
		if (!isfinite(bounds[bit]) || bounds[bit] < 0)
			ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
							errmsg("bounds must be finite and not negative")));

	Scorer *scorer =
		MemoryContextAlloc(context, sizeof(Scorer) + width * (sizeof(double) + sizeof(Term)));

	scorer->width = width;
	scorer->bounds = memcpy(scorer + 1, bounds, width * sizeof(double));
	scorer->terms = (Term *) (scorer->bounds + width);
	for (int bit = 0; bit < width; bit++)
		scorer->terms[bit] = (Term){bounds[bit], bit};
	qsort(scorer->terms, width, sizeof(Term), compare_terms);
	return scorer;
}

static double
score_of(const Scorer *scorer, SnnPriority priority, const uint8 *a, const uint8 *b)
{
	bool counts = priority == SNN_PRIORITY_HAMMING || priority == SNN_PRIORITY_HAMMING_RANKED;
	double score = 0;

	/* An equal bit adds a bound of 0, since a branch would be mispredicted half of the time. */
	for (const Term *term = scorer->terms; term < scorer->terms + scorer->width; term++)
	{
		int differs = ((a[term->bit >> 3] ^ b[term->bit >> 3]) >> (term->bit & 7)) & 1;

		score = counts ? score + differs : snn_score_add(priority, score, term->bound * differs);
	}
	return priority == SNN_PRIORITY_SCORE_2 ? sqrt(score) : score;
}

Datum
sketchnn_score(PG_FUNCTION_ARGS)
{
	if (PG_ARGISNULL(0) || PG_ARGISNULL(2) || PG_ARGISNULL(3))
		PG_RETURN_NULL();

	SnnSketch query = PG_GETARG_SKETCH(0);
	SnnSketch other = PG_GETARG_SKETCH(2);
	SnnPriority priority = parse_priority(PG_GETARG_TEXT_PP(3));
	const double *bounds = get_bounds(fcinfo, query.bits, priority);
	Scorer *scorer = fcinfo->flinfo->fn_extra;

	if (!bounds)
		PG_RETURN_NULL();
	snn_sketch_check_same_length(query.bits, other.bits);

	/* A scan passes the same bounds for every row. */
	if (!scorer || scorer->width != query.bits ||
		memcmp((const char *) scorer->bounds, (const char *) bounds, query.bits * sizeof(double)) !=
			0)
	{
		fcinfo->flinfo->fn_extra = create_scorer(fcinfo->flinfo->fn_mcxt, bounds, query.bits);
		if (scorer)
			pfree(scorer);
	}
	PG_RETURN_FLOAT8(score_of(fcinfo->flinfo->fn_extra, priority, query.bytes, other.bytes));
}

/* NULL if a null argument leaves nothing to enumerate. */
static Enumeration *
start_enumeration(FunctionCallInfo fcinfo)
{
	if (PG_ARGISNULL(0) || PG_ARGISNULL(2))
		return NULL;

	SnnSketch query = PG_GETARG_SKETCH(0);
	SnnHost host = snn_server_host(1);
	SnnOrder order = {.priority = parse_priority(PG_GETARG_TEXT_PP(2)),
					  .width = query.bits,
					  .low_bits = PG_ARGISNULL(3) ? 0 : PG_GETARG_INT32(3),
					  .add_bits = PG_ARGISNULL(4) ? 0 : PG_GETARG_INT32(4)};

	if (order.width > SNN_MAX_NARROW_BITS)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("cannot enumerate sketches of %d bits", order.width),
						errdetail("The limit is %d bits.", SNN_MAX_NARROW_BITS)));
	if (order.low_bits < 0 || order.add_bits < 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("low_bits and add_bits must not be negative")));
	if (order.priority == SNN_PRIORITY_CONJUNCTIVE && order.low_bits > order.width - order.add_bits)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("low_bits and add_bits together must not exceed the width of %d bits",
						order.width)));

	const double *bounds = get_bounds(fcinfo, order.width, order.priority);

	if (!bounds)
		return NULL;
	order.sketch = (uint32) snn_sketch_word(query);
	memcpy(order.bounds, bounds, order.width * sizeof(double));

	Enumeration *enumeration = palloc(sizeof(Enumeration));

	enumeration->order = order;
	enumeration->scorer = create_scorer(CurrentMemoryContext, bounds, order.width);
	enumeration->enumerator = snn_enumerator_create(&host, &order);
	return enumeration;
}

Datum
sketchnn_enumerate_rows(PG_FUNCTION_ARGS)
{
	bool first = SRF_IS_FIRSTCALL();
	FuncCallContext *call = first ? SRF_FIRSTCALL_INIT() : SRF_PERCALL_SETUP();
	MemoryContext caller = MemoryContextSwitchTo(call->multi_call_memory_ctx);
	uint32 bucket;

	if (first)
	{
		get_call_result_type(fcinfo, NULL, &call->tuple_desc);
		BlessTupleDesc(call->tuple_desc);
		call->user_fctx = start_enumeration(fcinfo);
	}

	Enumeration *enumeration = call->user_fctx;
	bool wanted = PG_ARGISNULL(5) || (int64) call->call_cntr < PG_GETARG_INT64(5);
	bool found = wanted && enumeration && snn_enumerator_next(enumeration->enumerator, &bucket);

	MemoryContextSwitchTo(caller);
	if (!found)
		SRF_RETURN_DONE(call);

	const SnnOrder *order = &enumeration->order;
	uint32 flips = bucket ^ order->sketch;
	const uint8 flipped[4] = {flips, flips >> 8, flips >> 16, flips >> 24};
	const uint8 zeros[4] = {0};
	Datum values[3] = {
		Int64GetDatum((int64) call->call_cntr + 1),
		snn_sketch_datum_from_word(order->width, bucket),
		Float8GetDatum(score_of(enumeration->scorer, order->priority, flipped, zeros))};
	bool nulls[3] = {false};

	SRF_RETURN_NEXT(call, HeapTupleGetDatum(heap_form_tuple(call->tuple_desc, values, nulls)));
}
