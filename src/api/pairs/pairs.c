/* sketchnn_pairs, sketchnn_pairs_plan and sketchnn_knn_graph. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"
#include "utils/tuplestore.h"

#include "api/pairs/arguments.h"
#include "api/pairs/query.h"
#include "api/pairs/tape.h"
#include "index/base/server_host.h"
#include "index/base/settings.h"

/* Eighths of maintenance_work_mem.  The rest is for the input's tape and for the result. */
#define JOIN_EIGHTHS 6
#define ID_EIGHTHS 1

typedef struct Call
{
	SnnPairJoin join;
	SnnPairInput input;
	Oid id_type; /* invalid for integers */
	SnnIds *ids;
	SnnHost host;
	SnnPairPhase phase;
	ErrorContextCallback phase_report;
	ReturnSetInfo *result;
	MemoryContext caller;
	MemoryContext context;
} Call;

static void
emit_row(void *context, int64_t a, int64_t b, int rank, double distance)
{
	const Call *call = context;
	const ReturnSetInfo *result = call->result;
	Datum values[] = {call->ids ? snn_ids_get(call->ids, 0, a) : Int64GetDatum(a),
					  call->ids ? snn_ids_get(call->ids, 1, b) : Int64GetDatum(b),
					  Int32GetDatum(rank), 0};
	bool nulls[lengthof(values)] = {0};

	values[result->setDesc->natts - 1] = Float8GetDatum(distance);
	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

/* The result takes work_mem as that of any function does, but no more than its share. */
static ReturnSetInfo *
open_result(FunctionCallInfo fcinfo)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	MemoryContext caller;

	InitMaterializedSRF(fcinfo, 0);
	tuplestore_end(result->setResult);
	caller = MemoryContextSwitchTo(result->econtext->ecxt_per_query_memory);
	result->setResult = tuplestore_begin_heap(result->allowedModes & SFRM_Materialize_Random, false,
											  Min(work_mem, maintenance_work_mem / 8));
	MemoryContextSwitchTo(caller);
	return result;
}

static void
zero_bytes(void *memory, size_t begin, size_t end, int thread)
{
	memset((char *) memory + begin, 0, end - begin);
}

/* A join reads its tables at random, which is faster on huge pages. */
static void *
allocate_table(size_t size)
{
	SnnHost host = snn_maintenance_host();
	char *memory = palloc_extended(size, MCXT_ALLOC_HUGE);

	snn_advise_huge_pages(memory, size);
	snn_parallel_for(&host, size, 2 * SNN_HUGE_PAGE_SIZE, zero_bytes, memory);
	return memory;
}

static int
join_eighths(const Call *call)
{
	return JOIN_EIGHTHS - (call->id_type ? ID_EIGHTHS : 0);
}

/* Takes the arguments that all the functions have. */
static void
begin_call(Call *call, FunctionCallInfo fcinfo)
{
	*call = (Call){.host = snn_maintenance_host(), .result = open_result(fcinfo)};
	if (snn_join_has_id_type(fcinfo))
		call->id_type = TupleDescAttr(call->result->setDesc, 0)->atttypid;
	call->host.alloc = allocate_table;
	/* Every thread gets a lane, and all lanes wait for one that has no processor. */
	call->host.threads = snn_running_threads(&call->host);
	call->input.metric = snn_join_metric(fcinfo);
	call->join =
		(SnnPairJoin){.host = &call->host,
					  .simd = snn_simd,
					  .memory = (size_t) maintenance_work_mem * (1024 / 8) * join_eighths(call),
					  .input = &call->input,
					  .phase = &call->phase,
					  .method = snn_join_method(fcinfo),
					  .scheme = snn_join_scheme(fcinfo, call->input.metric),
					  .seed = DatumGetInt64(snn_join_argument(fcinfo, SNN_JOIN_SEED, "seed")),
					  .emit = emit_row,
					  .emit_context = call};
}

static void
report_phase(void *phase)
{
	static const char *const names[] = {[SNN_PHASE_PLANNING] = "planning",
										[SNN_PHASE_SKETCHING] = "sketching the rows",
										[SNN_PHASE_SORTING] = "sorting the sketches",
										[SNN_PHASE_COMPARING] = "comparing all pairs",
										[SNN_PHASE_CLUSTERING] = "finding the nearest centroids",
										[SNN_PHASE_VISITING] =
											"comparing the rows of near buckets"};

	errcontext("sketchnn join, while %s", names[*(SnnPairPhase *) phase]);
}

/* Must be followed by end_call. */
static void
load_input(Call *call, FunctionCallInfo fcinfo)
{
	Oid schema = get_func_namespace(fcinfo->flinfo->fn_oid);
	Oid sketch_type = GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum("sketch"),
									  ObjectIdGetDatum(schema));
	char *query = TextDatumGetCString(snn_join_argument(fcinfo, SNN_JOIN_QUERY, "query"));

	call->context =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn join", ALLOCSET_DEFAULT_SIZES);
	call->caller = MemoryContextSwitchTo(call->context);
	call->input.tape = snn_tape_open((size_t) maintenance_work_mem * (1024 / 8));
	call->join.spill = snn_tape_open(0);
	call->ids =
		snn_pairs_run_query(query, sketch_type, call->id_type,
							(size_t) maintenance_work_mem * (1024 / 8) * ID_EIGHTHS, &call->input);
	if (call->input.metric == SNN_METRIC_L2)
		snn_pair_input_survey(&call->input, snn_simd, palloc(sizeof(SnnPairFrame)));
	call->phase_report = (ErrorContextCallback){error_context_stack, report_phase, &call->phase};
	error_context_stack = &call->phase_report;
}

static void
end_call(Call *call)
{
	error_context_stack = call->phase_report.previous;
	if (call->ids)
		snn_ids_end(call->ids);
	snn_tape_close(call->input.tape);
	snn_tape_close(call->join.spill);
	MemoryContextSwitchTo(call->caller);
	MemoryContextDelete(call->context);
}

static void
check_memory(const Call *call, const SnnPairPlan *plan)
{
	size_t kilobytes = plan->memory / (1024 / 8) / join_eighths(call) + 1;

	if (plan->block_rows == 0)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("join needs %zu kB of memory, but maintenance_work_mem is %d kB",
							   kilobytes, maintenance_work_mem),
						errhint("Set maintenance_work_mem to at least %zuMB.",
								(kilobytes + 1023) / 1024)));
}

static SnnPairPlan
plan_pairs(Call *call, FunctionCallInfo fcinfo)
{
	SnnPairJoin *join = &call->join;
	SnnPairPlan plan;
	bool hamming;

	begin_call(call, fcinfo);
	hamming = call->input.metric == SNN_METRIC_HAMMING;
	join->max_distance = DatumGetFloat8(snn_join_argument(fcinfo, SNN_JOIN_EXTENT, "max_distance"));
	join->miss_ratio = DatumGetFloat8(snn_join_argument(fcinfo, SNN_JOIN_ACCURACY, "miss_ratio"));
	snn_join_check_range("max_distance", join->max_distance, 0,
						 hamming							   ? SNN_PAIRS_MAX_LENGTH
						 : call->input.metric == SNN_METRIC_L2 ? INFINITY
															   : 2);
	if (join->method == SNN_PAIRS_BUCKETS)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("the method buckets makes only graphs")));
	if (!(join->miss_ratio >= 0 && join->miss_ratio < 1))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("miss_ratio is out of range"),
				 errdetail("It must be at least 0 and below 1.")));
	load_input(call, fcinfo);
	if (hamming && call->input.count > 0)
	{
		snn_join_check_range("max_distance", join->max_distance, 0, call->input.width);
		if (join->scheme.blocks != SNN_PAIRS_CHOOSE)
			snn_join_check_range("blocks", join->scheme.blocks, floor(join->max_distance) + 1,
								 call->input.width);
	}
	plan = snn_pairs_plan(join);
	check_memory(call, &plan);
	return plan;
}

PG_FUNCTION_INFO_V1(sketchnn_pairs);
Datum
sketchnn_pairs(PG_FUNCTION_ARGS)
{
	Call call;
	SnnPairPlan plan = plan_pairs(&call, fcinfo);

	if (plan.miss_bound > call.join.miss_ratio && !snn_join_is_given(fcinfo, SNN_JOIN_CHUNKS))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("no number of chunks keeps to the miss ratio"),
						errdetail("With %d chunks the bound is %.3g.", plan.scheme.chunks,
								  plan.miss_bound),
						errhint("Leave more parameters to be chosen, or give chunks as well.")));
	snn_pairs_find(&call.join, &plan);
	end_call(&call);
	return (Datum) 0;
}

PG_FUNCTION_INFO_V1(sketchnn_pairs_plan);
Datum
sketchnn_pairs_plan(PG_FUNCTION_ARGS)
{
	Call call;
	SnnPairPlan plan = plan_pairs(&call, fcinfo);
	Datum values[] = {CStringGetTextDatum(plan.sketched ? "sketchsort" : "exact"),
					  Int32GetDatum(plan.scheme.length),
					  Int32GetDatum(plan.scheme.radius),
					  Int32GetDatum(plan.scheme.blocks),
					  Int32GetDatum(plan.scheme.chunks),
					  Float8GetDatum(plan.miss_bound),
					  Int64GetDatum(call.input.count),
					  Int64GetDatum(plan.passes),
					  Int64GetDatum(plan.memory),
					  Float8GetDatum(round(plan.candidates)),
					  Float8GetDatum(round(plan.pairs)),
					  Float8GetDatum(plan.sketched ? plan.cost / fmax(plan.exact_cost, 1) : 1)};
	bool nulls[lengthof(values)] = {false, !plan.sketched, !plan.sketched, !plan.sketched,
									!plan.sketched};

	tuplestore_putvalues(call.result->setResult, call.result->setDesc, values, nulls);
	end_call(&call);
	return (Datum) 0;
}

PG_FUNCTION_INFO_V1(sketchnn_knn_graph);
Datum
sketchnn_knn_graph(PG_FUNCTION_ARGS)
{
	double recall = DatumGetFloat8(snn_join_argument(fcinfo, SNN_JOIN_ACCURACY, "recall"));
	SnnGraphReport report;
	Call call;

	begin_call(&call, fcinfo);
	call.join.neighbors = DatumGetInt32(snn_join_argument(fcinfo, SNN_JOIN_EXTENT, "k"));
	call.join.miss_ratio = 1 - recall;
	snn_join_check_range("k", call.join.neighbors, 1, PG_INT32_MAX);
	snn_join_check_range("recall", recall, 0.01, 1);
	if (call.input.metric == SNN_METRIC_HAMMING &&
		(call.join.method == SNN_PAIRS_SKETCH || call.join.method == SNN_PAIRS_BUCKETS))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("a graph of sketches is always made by the method exact")));
	load_input(&call, fcinfo);
	report = snn_pairs_graph(&call.join);
	check_memory(&call, &report.plan);
	end_call(&call);
	if (report.sample_rows > 0)
		ereport(NOTICE, (errmsg("recall of the graph is %.3f, measured on %d rows", report.recall,
								report.sample_rows)));
	return (Datum) 0;
}
