/* sketchnn_last_scan() */
#include "postgres.h"

#include "funcapi.h"

#include "index/search/scan.h"

PG_FUNCTION_INFO_V1(sketchnn_last_scan);

Datum
sketchnn_last_scan(PG_FUNCTION_ARGS)
{
	const SnnScanCounts *counts = &snn_last_scan;
	Datum values[] = {Int64GetDatum(counts->buckets),	   Int64GetDatum(counts->rows),
					  Int64GetDatum(counts->pages),		   Int64GetDatum(counts->distances),
					  Int64GetDatum(counts->reranked),	   Int64GetDatum(counts->pivot_distances),
					  Int64GetDatum(counts->returned),	   Int64GetDatum(counts->late),
					  Int64GetDatum(counts->filter_bytes), Float8GetDatum(counts->filter_ms)};
	bool nulls[lengthof(values)] = {false};
	TupleDesc columns;

	get_call_result_type(fcinfo, NULL, &columns);
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), values, nulls)));
}
