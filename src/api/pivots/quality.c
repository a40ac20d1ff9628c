/* sketchnn_quality: how evenly a pivot set spreads the values of a column. */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "nodes/makefuncs.h"
#include "parser/parse_expr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/syscache.h"

#include "api/pivots/source_column.h"
#include "index/columns/sketch_datum.h"
#include "index/pivots/space.h"

PG_FUNCTION_INFO_V1(sketchnn_quality);

typedef struct Tally
{
	int width;
	int64 rows;
	int64 buckets;
	int64 largest;
	double collisions; /* ordered pairs of rows with one sketch */
	int64 *ones;	   /* by bit */
} Tally;

static void
count_bucket(void *context, const Datum *columns)
{
	Tally *tally = context;
	SnnSketch sketch = snn_sketch_from_datum(columns[0]);
	int64 rows = DatumGetInt64(columns[1]);

	snn_sketch_check_same_length(tally->width, sketch.bits);
	tally->rows += rows;
	tally->buckets++;
	tally->largest = Max(tally->largest, rows);
	tally->collisions += (double) rows * (double) (rows - 1);
	for (int bit = 0; bit < tally->width; bit++)
		tally->ones[bit] += rows * ((sketch.bytes[bit / 8] >> (bit % 8)) & 1);
}

static double
distortion(const Tally *tally)
{
	double sum = 0;

	for (int bit = 0; bit < tally->width; bit++)
		sum += fabs((double) (2 * tally->ones[bit] - tally->rows));
	return sum / ((double) tally->rows * tally->width);
}

static Datum
empty_buckets(const Tally *tally)
{
	Datum all = DirectFunctionCall2(numeric_power, NumericGetDatum(int64_to_numeric(2)),
									NumericGetDatum(int64_to_numeric(tally->width)));

	return DirectFunctionCall1(
		numeric_floor,
		DirectFunctionCall2(numeric_sub, all, NumericGetDatum(int64_to_numeric(tally->buckets))));
}

/*
 * The call sketchnn_sketch(column, pivot_set).  SQL cannot name that function safely: it is
 * polymorphic, so another role's overload in our schema would be the better match.
 */
static Node *
sketch_of_column(ParseState *parser, ParamRef *parameter)
{
	FunctionCallInfo fcinfo = parser->p_ref_hook_state;
	const Oid types[] = {ANYCOMPATIBLEOID, TEXTOID};
	Oid function =
		GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum("sketchnn_sketch"),
						PointerGetDatum(buildoidvector(types, lengthof(types))),
						ObjectIdGetDatum(snn_extension_schema()));
	Const *set =
		makeConst(TEXTOID, -1, InvalidOid, -1, PointerGetDatum(PG_GETARG_TEXT_P(0)), false, false);
	ColumnRef *column = makeNode(ColumnRef);

	column->fields = list_make1(makeString(text_to_cstring(PG_GETARG_TEXT_PP(2))));
	column->location = -1;

	Node *value = transformExpr(parser, (Node *) column, EXPR_KIND_SELECT_TARGET);

	return (Node *) makeFuncExpr(function, get_func_rettype(function), list_make2(value, set),
								 InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

static void
read_parameter_as_sketch(ParseState *parser, void *fcinfo)
{
	parser->p_paramref_hook = sketch_of_column;
	parser->p_ref_hook_state = fcinfo;
}

Datum
sketchnn_quality(PG_FUNCTION_ARGS)
{
	SnnSetRow *stored =
		snn_catalog_open(text_to_cstring(PG_GETARG_TEXT_PP(0)), SNN_SET_READ, false);
	SnnSourceColumn source =
		snn_source_column(PG_GETARG_OID(1), text_to_cstring(PG_GETARG_TEXT_PP(2)));
	Tally tally = {.width = stored->width, .ones = palloc0(stored->width * sizeof(int64))};
	ParamListInfo parameters = makeParamList(0);
	TupleDesc result;

	parameters->parserSetup = read_parameter_as_sketch;
	parameters->parserSetupArg = fcinfo;

	/* The executor does the grouping, so that it keeps within work_mem. */
	snn_visit_rows(psprintf("SELECT $1, pg_catalog.count(*) FROM %s GROUP BY 1", source.table),
				   parameters, count_bucket, &tally);

	double rows = (double) tally.rows;
	bool empty = tally.rows == 0;
	Datum values[] = {
		Float8GetDatum(tally.collisions / Max(rows * (rows - 1), 1)),
		Float8GetDatum(empty ? 0 : (double) tally.buckets / fmin(ldexp(1, tally.width), rows)),
		Float8GetDatum(empty ? 0 : distortion(&tally)),
		empty_buckets(&tally),
		Int64GetDatum(tally.buckets),
		Int64GetDatum(tally.largest),
		Int64GetDatum(tally.rows)};
	bool nulls[lengthof(values)] = {empty, empty, empty};

	get_call_result_type(fcinfo, NULL, &result);
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(result), values, nulls)));
}
