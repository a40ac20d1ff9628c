/* sketchnn_evaluate(), sketchnn_evaluate_where() and sketchnn_measure_recall() */
#include "postgres.h"

#include "access/htup_details.h"
#include "common/pg_prng.h"
#include "funcapi.h"
#include "utils/timestamp.h"

#include "api/arguments/nullable.h"
#include "api/inspect/evaluation.h"
#include "index/base/citus.h"
#include "index/base/options.h"
#include "index/base/usage.h"
#include "index/columns/opclass.h"
#include "index/recall/trace.h"

/* The columns from this one on count the work of this server's searches. */
#define FIRST_COUNT 4

/* The real queries of one or many partitions. */
typedef struct Pool
{
	Oid type;
	Datum *values;
	int count;
	uint64 offered;
} Pool;

static Datum
result_row(FunctionCallInfo fcinfo, Datum *values, bool *nulls)
{
	TupleDesc columns;

	get_call_result_type(fcinfo, NULL, &columns);
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), values, nulls));
}

static Datum
evaluate(FunctionCallInfo fcinfo, int first_of_queries, const char *condition)
{
	SnnIndexArgument argument = snn_index_argument_open(snn_trial_index(fcinfo), AccessShareLock);
	bool is_distributed = snn_table_is_distributed(RelationGetRelid(argument.table));
	SnnEvaluation result = snn_evaluate(
		argument, snn_trial_queries(fcinfo, first_of_queries, argument.index), condition);
	Datum values[] = {Int32GetDatum(result.queries),		 Float8GetDatum(result.recall),
					  Float8GetDatum(result.position_error), Float8GetDatum(result.ms),
					  Float8GetDatum(result.candidates),	 Float8GetDatum(result.distances),
					  Float8GetDatum(result.buckets),		 Float8GetDatum(result.pages)};
	bool nulls[lengthof(values)] = {false};

	snn_index_argument_close(argument);
	for (size_t i = 1; i < lengthof(values); i++)
		nulls[i] = result.queries == 0 || (is_distributed && i >= FIRST_COUNT);
	return result_row(fcinfo, values, nulls);
}

PG_FUNCTION_INFO_V1(sketchnn_evaluate);

Datum
sketchnn_evaluate(PG_FUNCTION_ARGS)
{
	return evaluate(fcinfo, 1, NULL);
}

PG_FUNCTION_INFO_V1(sketchnn_evaluate_where);

Datum
sketchnn_evaluate_where(PG_FUNCTION_ARGS)
{
	return evaluate(fcinfo, 2, snn_required_text(fcinfo, 1, "condition"));
}

static void
add_to_pool(SnnIndexArgument argument, void *context)
{
	Pool *pool = context;
	Datum own[SNN_MOST_SAMPLED_QUERIES];
	int count = snn_usage_queries(RelationGetRelid(argument.index),
								  snn_index_sample_size(argument.index), pool->type, own);

	for (int i = 0; i < count; i++, pool->offered++)
	{
		uint64 place = pool->count < SNN_MOST_SAMPLED_QUERIES
						   ? (uint64) pool->count++
						   : pg_prng_uint64_range(&pg_global_prng_state, 0, pool->offered);

		if (place < SNN_MOST_SAMPLED_QUERIES)
			pool->values[place] = own[i];
	}
}

/* A search of many partitions is in the samples of them all, but is one query. */
static SnnTrialQueries
real_queries(SnnIndexArgument argument, int k)
{
	SnnColumn *column = snn_column_of_index(argument.index);
	Pool pool = {column->type, palloc(sizeof(Datum) * SNN_MOST_SAMPLED_QUERIES)};
	SnnValue *distinct = palloc(sizeof(SnnValue) * SNN_MOST_SAMPLED_QUERIES);
	SnnTrialQueries queries = {k, 0, pool.values};

	snn_index_argument_visit(argument, add_to_pool, &pool);
	for (int i = 0; i < pool.count && (queries.count + 1) * k <= SNN_MAX_TRIAL_NEIGHBOURS; i++)
	{
		int earlier = 0;

		distinct[queries.count] = column->decode(column, pool.values[i]);
		while (!snn_value_equal(distinct[earlier], distinct[queries.count]))
			earlier++;
		if (earlier == queries.count)
			queries.values[queries.count++] = pool.values[i];
	}
	if (queries.count == 0)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" has no sample of queries",
							   RelationGetRelationName(argument.index)),
						errhint("Set its option \"sample_queries\", and wait for some searches.")));
	return queries;
}

PG_FUNCTION_INFO_V1(sketchnn_measure_recall);

/* The recall under a caller's condition is not published as the index's. */
Datum
sketchnn_measure_recall(PG_FUNCTION_ARGS)
{
	Oid index = snn_trial_index(fcinfo);
	int k = snn_required_count(fcinfo, 1, "k", SNN_MAX_TRACE_DEPTH);
	const char *condition = snn_optional_text(fcinfo, 2);
	SnnIndexArgument argument = snn_index_argument_open(index, AccessShareLock);

	snn_index_argument_refuse_distributed(argument);
	snn_index_argument_require_whole_table(argument);

	SnnEvaluation result = snn_evaluate(argument, real_queries(argument, k), condition);

	if (!condition && result.queries > 0)
		snn_usage_note_recall(
			index, snn_index_sample_size(argument.index),
			(SnnMeasuredRecall){GetCurrentTimestamp(), result.recall, result.margin});
	snn_index_argument_close(argument);
	return result_row(
		fcinfo,
		(Datum[]){Int32GetDatum(result.queries), Float8GetDatum(result.recall),
				  Float8GetDatum(result.margin), Float8GetDatum(result.ms)},
		(bool[]){false, result.queries == 0, result.queries == 0, result.queries == 0});
}
