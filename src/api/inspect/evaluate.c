/* sketchnn_evaluate() */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"

#include "api/inspect/index_argument.h"
#include "api/inspect/trial_queries.h"
#include "index/recall/evaluate.h"

#define SAMPLE_QUERIES 100

PG_FUNCTION_INFO_V1(sketchnn_evaluate);

Datum
sketchnn_evaluate(PG_FUNCTION_ARGS)
{
	SnnIndexArgument argument = snn_index_argument_open(snn_trial_index(fcinfo), AccessShareLock);
	TupleDesc columns;

	snn_index_argument_refuse_partitioned(argument);
	get_call_result_type(fcinfo, NULL, &columns);

	SnnTrialQueries queries = snn_trial_queries(fcinfo, argument.index);
	SnnCaller caller = snn_become_owner(argument.table);
	SnnTableRows rows = snn_table_rows_begin(argument.table, argument.index);
	SnnEvaluation result = snn_evaluate(&rows, queries.k, queries.values,
										queries.count ? queries.count : SAMPLE_QUERIES);

	snn_table_rows_end(&rows);
	snn_become_caller(caller);
	snn_index_argument_close(argument);

	Datum values[] = {Int32GetDatum(result.queries),		 Float8GetDatum(result.recall),
					  Float8GetDatum(result.position_error), Float8GetDatum(result.ms),
					  Float8GetDatum(result.candidates),	 Float8GetDatum(result.distances),
					  Float8GetDatum(result.buckets),		 Float8GetDatum(result.pages)};
	bool nulls[lengthof(values)] = {false};

	for (size_t i = 1; i < lengthof(values); i++)
		nulls[i] = result.queries == 0;
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), values, nulls)));
}
