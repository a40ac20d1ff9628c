/* sketchnn_stats() */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/fmgrprotos.h"

#include "api/inspect/index_argument.h"
#include "index/base/settings.h"
#include "index/check/census.h"
#include "index/storage/meta.h"
#include "index/storage/open.h"

static void
append_curve(StringInfo json, const char *priority, const SnnCurve *curve)
{
	for (int stage = 0; stage < SNN_CURVE_STAGES; stage++)
		for (int level = 0; level < SNN_CURVE_LEVELS; level++)
			appendStringInfo(json,
							 "%s{\"priority\": \"%s\", \"k\": %.0f, \"recall\": %g, "
							 "\"candidates\": %.0f, \"rerank\": %.0f}",
							 json->len > 1 ? ", " : "", priority, snn_stage_ranks(stage),
							 snn_curve_level_recall(level), curve->efforts[stage][level].candidates,
							 curve->efforts[stage][level].rerank);
}

/* Returns the rows when the curve that a search would use now was measured. */
static double
describe_curves(SnnIndex *index, StringInfo json)
{
	double rows[SNN_CURVES] = {0};

	appendStringInfoChar(json, '[');
	for (const struct config_enum_entry *priority = snn_priority_names; priority->name; priority++)
	{
		SnnCurve curve;

		if (priority->hidden || !snn_meta_read_curve(index, priority->val, &curve))
			continue;
		append_curve(json, priority->name, &curve);
		rows[priority->val] = curve.rows;
	}
	appendStringInfoChar(json, ']');
	return rows[rows[snn_settings.priority] > 0 ? snn_settings.priority : SNN_PRIORITY_SCORE_1];
}

PG_FUNCTION_INFO_V1(sketchnn_stats);

Datum
sketchnn_stats(PG_FUNCTION_ARGS)
{
	SnnIndexArgument argument = snn_index_argument_open(PG_GETARG_OID(0), AccessShareLock);
	StringInfo json = makeStringInfo();
	TupleDesc columns;

	snn_index_argument_refuse_partitioned(argument);
	get_call_result_type(fcinfo, NULL, &columns);

	SnnCaller caller = snn_become_owner(argument.table);
	SnnIndex *index = snn_index_open_uncached(argument.index);
	SnnCensus census = snn_take_census(index);
	double calibrated_rows = describe_curves(index, json);
	SnnMeta meta = index->meta;
	int wide_bits = BITS_PER_BYTE * index->space.wide.bytes;

	snn_become_caller(caller);

	Datum values[] = {Int32GetDatum((int32) meta.version),
					  Int64GetDatum(census.rows),
					  Int32GetDatum(meta.length),
					  Int32GetDatum(meta.width),
					  BoolGetDatum(meta.planes),
					  Int64GetDatum(census.buckets),
					  Int64GetDatum(census.empty_buckets),
					  Int64GetDatum(census.splits),
					  Int32GetDatum(census.depth),
					  Int64GetDatum(census.largest_bucket),
					  Int64GetDatum(census.leaves),
					  Int64GetDatum(RelationGetNumberOfBlocks(argument.index)),
					  Int32GetDatum(wide_bits),
					  Int64GetDatum((int64) calibrated_rows),
					  DirectFunctionCall1(jsonb_in, CStringGetDatum(json->data))};
	bool nulls[lengthof(values)] = {[2] = meta.length == 0};

	snn_index_argument_close(argument);
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), values, nulls)));
}
