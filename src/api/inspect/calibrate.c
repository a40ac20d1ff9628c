/* sketchnn_calibrate() and sketchnn_drop_calibration() */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "tcop/utility.h"

#include "api/inspect/index_argument.h"
#include "api/inspect/trial_queries.h"
#include "index/base/options.h"
#include "index/recall/calibrate.h"
#include "index/recall/position_estimate.h"
#include "index/recall/trace.h"
#include "index/search/effort.h"
#include "index/search/source.h"
#include "index/storage/open.h"

/* The columns from this one on are the estimator's. */
#define FIRST_ESTIMATE 5

typedef struct Calibration
{
	SnnTrialQueries queries;
	double target; /* NaN if there is none */
	double alpha;

	double recall;
	int traced;
	SnnEffort effort;
	SnnPositionEstimate estimate;
} Calibration;

static double
number_argument(FunctionCallInfo fcinfo, int argument, const char *name, double most)
{
	if (PG_ARGISNULL(argument) ||
		!(PG_GETARG_FLOAT8(argument) >= 0 && PG_GETARG_FLOAT8(argument) <= most))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("%s must be between 0 and %g", name, most)));
	return PG_GETARG_FLOAT8(argument);
}

/* The lock keeps out VACUUM, which calibrates too. */
static SnnIndexArgument
open_own_index(Oid index, const char *function)
{
	PreventCommandDuringRecovery(function);
	PreventCommandIfReadOnly(function);

	SnnIndexArgument argument = snn_index_argument_open_own(index, ShareUpdateExclusiveLock);

	snn_index_argument_check_rights(argument);
	snn_index_argument_refuse_distributed(argument);
	return argument;
}

static SnnValue *
decode_queries(const SnnIndex *index, const SnnTrialQueries *queries)
{
	SnnValue *values = palloc(sizeof(SnnValue) * queries->count);

	for (int i = 0; i < queries->count; i++)
	{
		values[i] = index->column->decode(index->column, queries->values[i]);
		snn_column_check_length(index->column, index->meta.length,
								snn_column_length(index->column, values[i]));
	}
	return values;
}

static SnnEffort
effort_for(SnnIndex *index, int k, double rows)
{
	SnnSettings settings = snn_settings_for(index->relation);
	SnnEffortPlan plan;
	int stage = 0;

	settings.candidates = settings.buckets = settings.rerank = 0;
	snn_index_refresh(index);
	snn_effort_plan(index, snn_layout_sources(index).adaptive, &settings, &plan);
	while (snn_stage_ranks(stage) < k)
		stage++;

	SnnEffort effort =
		plan.exact ? (SnnEffort){INFINITY, INFINITY} : snn_effort_of_stage(&plan, stage);

	return (SnnEffort){fminf(effort.candidates, (float) rows), fminf(effort.rerank, (float) rows)};
}

static void
calibrate(SnnIndex *index, Calibration *calibration)
{
	const SnnTrialQueries *queries = &calibration->queries;
	int count = queries->count ? queries->count : snn_calibration_queries(index);
	bool has_target = !isnan(calibration->target);
	double depth = fmin(
		snn_farthest_position(queries->k, has_target ? calibration->target : 0, index->meta.rows),
		fmin(SNN_MAX_TRACE_DEPTH, (double) SNN_MAX_TRIAL_NEIGHBOURS / count));
	const SnnValue *values = queries->values ? decode_queries(index, queries) : NULL;
	SnnPriority priority =
		snn_index_has_balls(index) ? SNN_PRIORITY_SCORE_1 : snn_settings.priority;
	SnnTraces traces = snn_trace_queries(index, values, count, (int) ceil(depth), priority, false);

	calibration->traced = traces.count;
	if (traces.count == 0 && queries->values)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("query returned no value that has a distance")));
	snn_calibration_store(index, &traces, queries->values != NULL);
	calibration->effort = effort_for(index, queries->k, traces.rows);

	/* The estimates are for the settings that visit a tree's buckets one by one. */
	if (has_target && index->meta.width > 0)
		traces = snn_trace_queries(index, values, count, (int) ceil(depth), priority, true);
	if (has_target)
		calibration->estimate =
			snn_estimate_for_position_error(&traces, queries->k, calibration->target);
}

static Datum
whole_number(double count)
{
	return Int32GetDatum((int32) fmin(ceil(count), PG_INT32_MAX));
}

static Datum
result_row(FunctionCallInfo fcinfo, const Calibration *calibration)
{
	SnnSpread buckets = calibration->estimate.buckets;
	SnnSpread rows = calibration->estimate.rows;
	Datum values[] = {Int32GetDatum(calibration->queries.k),
					  Int32GetDatum(calibration->traced),
					  Float8GetDatum(calibration->recall),
					  whole_number(calibration->effort.candidates),
					  whole_number(calibration->effort.rerank),
					  Float8GetDatum(buckets.mean),
					  Float8GetDatum(buckets.deviation),
					  whole_number(buckets.mean + calibration->alpha * buckets.deviation),
					  Float8GetDatum(rows.mean),
					  Float8GetDatum(rows.deviation),
					  whole_number(rows.mean + calibration->alpha * rows.deviation)};
	bool nulls[lengthof(values)] = {false};
	TupleDesc columns;

	for (size_t i = FIRST_ESTIMATE; i < lengthof(values); i++)
		nulls[i] = rows.mean == 0;
	get_call_result_type(fcinfo, NULL, &columns);
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), values, nulls));
}

PG_FUNCTION_INFO_V1(sketchnn_calibrate);

Datum
sketchnn_calibrate(PG_FUNCTION_ARGS)
{
	SnnIndexArgument argument = open_own_index(snn_trial_index(fcinfo), "sketchnn_calibrate()");
	Calibration calibration = {
		.target = PG_ARGISNULL(4) ? NAN : number_argument(fcinfo, 4, "position_error", 1),
		.recall = snn_settings_for(argument.index).recall,
		.alpha = number_argument(fcinfo, 5, "alpha", 1000)};

	snn_index_argument_refuse_partitioned(argument);
	calibration.queries = snn_trial_queries(fcinfo, 1, argument.index);

	SnnCaller caller = snn_become(argument.table->rd_rel->relowner);
	SnnIndex *index = snn_index_open(argument.index);

	if (snn_index_has_values(index))
		calibrate(index, &calibration);
	snn_become_caller(caller);
	snn_index_argument_close(argument);
	PG_RETURN_DATUM(result_row(fcinfo, &calibration));
}

PG_FUNCTION_INFO_V1(sketchnn_drop_calibration);
Datum
sketchnn_drop_calibration(PG_FUNCTION_ARGS)
{
	SnnIndexArgument argument = open_own_index(PG_GETARG_OID(0), "sketchnn_drop_calibration()");

	snn_index_argument_refuse_partitioned(argument);

	SnnCaller caller = snn_become(argument.table->rd_rel->relowner);
	bool dropped = snn_calibration_drop(snn_index_open(argument.index));

	snn_become_caller(caller);
	snn_index_argument_close(argument);
	PG_RETURN_BOOL(dropped);
}
