/*
 * Planner support for sketchnn_enumerate.  The planner does not inline a call that has a subquery
 * among its arguments, and would compute all its rows.  Where the query is nothing but that call
 * and a LIMIT, the limit is handed to the enumeration instead.
 */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/pathnodes.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

PG_FUNCTION_INFO_V1(sketchnn_enumerate_support);

static bool
only_reads_call(const Query *query, Oid function)
{
	if (query->commandType != CMD_SELECT || query->hasAggs || query->hasWindowFuncs ||
		query->hasTargetSRFs || query->groupClause || query->groupingSets || query->havingQual ||
		query->distinctClause || query->sortClause || query->jointree->quals ||
		list_length(query->jointree->fromlist) != 1 ||
		!IsA(linitial(query->jointree->fromlist), RangeTblRef))
		return false;

	const RangeTblEntry *entry =
		rt_fetch(linitial_node(RangeTblRef, query->jointree->fromlist)->rtindex, query->rtable);

	if (entry->rtekind != RTE_FUNCTION || list_length(entry->functions) != 1)
		return false;

	const Node *call = linitial_node(RangeTblFunction, entry->functions)->funcexpr;

	return IsA(call, FuncExpr) && ((const FuncExpr *) call)->funcid == function;
}

/* The value of a LIMIT or OFFSET clause, or -1 unless it is a constant of modest size. */
static int64
constant_count(Node *clause)
{
	const Const *count = (const Const *) eval_const_expressions(NULL, clause);

	if (!count || !IsA(count, Const) || count->constisnull ||
		DatumGetInt64(count->constvalue) > PG_INT32_MAX)
		return -1;
	return DatumGetInt64(count->constvalue);
}

/* sketchnn_enumerate_rows, which has one more argument. */
static Oid
limited_function(Oid function)
{
	Oid *types;
	int count;

	get_func_signature(function, &types, &count);
	types = repalloc(types, (count + 1) * sizeof(Oid));
	types[count] = INT8OID;
	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid,
						   CStringGetDatum("sketchnn_enumerate_rows"),
						   PointerGetDatum(buildoidvector(types, count + 1)),
						   ObjectIdGetDatum(get_func_namespace(function)));
}

Datum
sketchnn_enumerate_support(PG_FUNCTION_ARGS)
{
	const SupportRequestSimplify *request = (const SupportRequestSimplify *) PG_GETARG_POINTER(0);

	if (!IsA(request, SupportRequestSimplify) || !request->root || !request->root->parse ||
		!only_reads_call(request->root->parse, request->fcall->funcid))
		PG_RETURN_POINTER(NULL);

	const Query *query = request->root->parse;
	int64 limit = constant_count(query->limitCount);
	int64 offset = query->limitOffset ? constant_count(query->limitOffset) : 0;
	FuncExpr *call = (FuncExpr *) copyObjectImpl(request->fcall);

	call->funcid = limited_function(call->funcid);
	if (limit < 0 || offset < 0 || !OidIsValid(call->funcid))
		PG_RETURN_POINTER(NULL);
	call->args =
		lappend(call->args, makeConst(INT8OID, -1, InvalidOid, sizeof(int64),
									  Int64GetDatum(limit + offset), false, FLOAT8PASSBYVAL));
	PG_RETURN_POINTER(call);
}
