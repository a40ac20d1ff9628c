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

/* Of all partitions. */
typedef struct Totals
{
	SnnCensus census;
	uint32 version;
	int length;
	int width;
	bool splits;
	int64 pages;
	int wide_bits;
	double calibrated_rows;
	StringInfo curves; /* of the last */
} Totals;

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

static void
add_partition(SnnIndexArgument argument, void *context)
{
	Totals *totals = context;
	SnnCensus *sum = &totals->census;

	snn_index_argument_refuse_distributed(argument);

	SnnCaller caller = snn_become(argument.table->rd_rel->relowner);
	SnnIndex *index = snn_index_open_uncached(argument.index);
	SnnCensus own = snn_take_census(index);

	resetStringInfo(totals->curves);
	totals->calibrated_rows += describe_curves(index, totals->curves);
	*sum = (SnnCensus){sum->rows + own.rows,
					   sum->buckets + own.buckets,
					   sum->empty_buckets + own.empty_buckets,
					   sum->splits + own.splits,
					   Max(sum->depth, own.depth),
					   Max(sum->largest_bucket, own.largest_bucket),
					   sum->leaves + own.leaves};
	totals->version = Min(totals->version, index->meta.version);
	totals->length = Max(totals->length, index->meta.length);
	totals->width = Max(totals->width, index->meta.width);
	totals->splits &= index->meta.planes != 0;
	totals->pages += RelationGetNumberOfBlocks(argument.index);
	totals->wide_bits = Max(totals->wide_bits, BITS_PER_BYTE * index->space.wide.bytes);
	snn_become_caller(caller);
}

PG_FUNCTION_INFO_V1(sketchnn_stats);

Datum
sketchnn_stats(PG_FUNCTION_ARGS)
{
	SnnIndexArgument argument = snn_index_argument_open(PG_GETARG_OID(0), AccessShareLock);
	bool is_partitioned = argument.index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX;
	Totals totals = {.version = SNN_FORMAT_VERSION, .splits = true, .curves = makeStringInfo()};
	const SnnCensus *census = &totals.census;
	TupleDesc columns;

	get_call_result_type(fcinfo, NULL, &columns);
	snn_index_argument_visit(argument, add_partition, &totals);

	Datum values[] = {
		Int32GetDatum((int32) totals.version),
		Int64GetDatum(census->rows),
		Int32GetDatum(totals.length),
		Int32GetDatum(totals.width),
		BoolGetDatum(totals.splits),
		Int64GetDatum(census->buckets),
		Int64GetDatum(census->empty_buckets),
		Int64GetDatum(census->splits),
		Int32GetDatum(census->depth),
		Int64GetDatum(census->largest_bucket),
		Int64GetDatum(census->leaves),
		Int64GetDatum(totals.pages),
		Int32GetDatum(totals.wide_bits),
		Int64GetDatum((int64) totals.calibrated_rows),
		is_partitioned ? 0 : DirectFunctionCall1(jsonb_in, CStringGetDatum(totals.curves->data))};
	bool nulls[lengthof(values)] = {[2] = totals.length == 0,
									[lengthof(values) - 1] = is_partitioned};

	snn_index_argument_close(argument);
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), values, nulls)));
}
