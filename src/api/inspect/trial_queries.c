/* The queries that an index is measured with. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "api/arguments/nullable.h"
#include "api/arguments/user_query.h"
#include "api/inspect/trial_queries.h"
#include "index/columns/opclass.h"
#include "index/recall/trace.h"

#define MAX_QUERIES 10000

typedef struct QueryReceiver
{
	DestReceiver methods;
	SnnTrialQueries *queries;
	int wanted;
	Oid type;
	int16 type_length;
	bool by_value;
	MemoryContext context;
	ExprContext *row;
	ExprState *cast;
} QueryReceiver;

/* Text stands for a literal of any type, but not everything that can be printed is a word. */
static CoercionContext
allowed_casts(Oid from, Oid to)
{
	if (TypeCategory(to) == TYPCATEGORY_STRING)
		return COERCION_IMPLICIT;
	return from == TEXTOID ? COERCION_EXPLICIT : COERCION_ASSIGNMENT;
}

static void
prepare_cast(DestReceiver *self, int operation, TupleDesc columns)
{
	QueryReceiver *receiver = (QueryReceiver *) self;

	if (columns->natts != 1)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("query must return one column, not %d", columns->natts)));

	Form_pg_attribute column = TupleDescAttr(columns, 0);
	Var *value = makeVar(1, 1, column->atttypid, column->atttypmod, column->attcollation, 0);
	Node *cast = coerce_to_target_type(NULL, (Node *) value, column->atttypid, receiver->type, -1,
									   allowed_casts(column->atttypid, receiver->type),
									   COERCE_IMPLICIT_CAST, -1);

	if (!cast)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("query returns type %s, but the index is on type %s",
							   format_type_be(column->atttypid), format_type_be(receiver->type))));
	assign_expr_collations(NULL, cast);
	receiver->cast = ExecPrepareExpr((Expr *) cast, CreateExecutorState());
}

static bool
receive_value(TupleTableSlot *slot, DestReceiver *self)
{
	QueryReceiver *receiver = (QueryReceiver *) self;
	SnnTrialQueries *queries = receiver->queries;
	bool is_null;

	ResetExprContext(receiver->row);
	receiver->row->ecxt_scantuple = slot;

	Datum value = ExecEvalExprSwitchContext(receiver->cast, receiver->row, &is_null);

	if (is_null)
		return true;

	MemoryContext caller = MemoryContextSwitchTo(receiver->context);

	queries->values[queries->count++] =
		receiver->type_length == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(value))
									: datumCopy(value, receiver->by_value, receiver->type_length);
	MemoryContextSwitchTo(caller);
	return queries->count < receiver->wanted;
}

static void
read_values(const char *query, Relation index, SnnTrialQueries *queries)
{
	QueryReceiver receiver = {.methods = {receive_value, prepare_cast},
							  .queries = queries,
							  .wanted = queries->count ? queries->count : MAX_QUERIES + 1,
							  .type = snn_column_of_index(index)->type,
							  .context = CurrentMemoryContext,
							  .row = CreateStandaloneExprContext()};

	get_typlenbyval(receiver.type, &receiver.type_length, &receiver.by_value);
	queries->values = palloc(sizeof(Datum) * receiver.wanted);
	queries->count = 0;
	snn_run_user_query(query, "one column of values", &receiver.methods);
	FreeExprContext(receiver.row, true);
	if (queries->count == 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("query returned no value that is not null")));
	if (queries->count > MAX_QUERIES)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("query returned more than %d values", MAX_QUERIES),
						errhint("Give it a LIMIT.")));
}

Oid
snn_trial_index(FunctionCallInfo fcinfo)
{
	return DatumGetObjectId(snn_required_argument(fcinfo, 0, "index"));
}

SnnTrialQueries
snn_trial_queries(FunctionCallInfo fcinfo, int first, Relation index)
{
	SnnTrialQueries queries = {snn_required_count(fcinfo, first, "k", SNN_MAX_TRACE_DEPTH)};

	queries.count = snn_optional_count(fcinfo, first + 1, "queries", MAX_QUERIES);
	if (!PG_ARGISNULL(first + 2))
		read_values(text_to_cstring(PG_GETARG_TEXT_PP(first + 2)), index, &queries);
	if (queries.k * queries.count > SNN_MAX_TRIAL_NEIGHBOURS)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("k times the number of queries must not exceed %d",
							   SNN_MAX_TRIAL_NEIGHBOURS)));
	return queries;
}
