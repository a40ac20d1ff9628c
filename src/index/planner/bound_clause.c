/* Conditions that put an upper bound on a distance. */
#include "postgres.h"

#include "access/nbtree.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/restrictinfo.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "index/columns/vector_datum.h"
#include "index/planner/clauses.h"

extern PGDLLEXPORT Datum sketchnn_within(PG_FUNCTION_ARGS);
PG_FUNCTION_INFO_V1(sketchnn_within);

Datum
sketchnn_within(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(float8_le(PG_GETARG_FLOAT8(0), PG_GETARG_FLOAT8(1)));
}

static bool
is_within(const FuncExpr *call)
{
	const char *name = list_length(call->args) == 2 ? get_func_name(call->funcid) : NULL;
	FmgrInfo function;

	if (!name || strcmp(name, "sketchnn_within") != 0)
		return false;
	fmgr_info(call->funcid, &function);
	return function.fn_addr == sketchnn_within;
}

static SnnClause *
match_sides(const SnnTarget *target, Node *value, StrategyNumber strategy, Node *limit)
{
	Oid type = getBaseType(exprType(limit));
	SnnForm form;

	if (!strategy || !snn_is_number_type(type) || !snn_match_form(target, value, &form) ||
		!snn_is_fixed(target, limit) ||
		(form.steps.falls ? strategy < BTEqualStrategyNumber : strategy > BTEqualStrategyNumber))
		return NULL;

	SnnClause *clause = palloc(sizeof(SnnClause));
	bool is_exact = form.steps.count == 0 &&
					(type == FLOAT8OID || type == FLOAT4OID || type == INT4OID || type == INT2OID);

	*clause = (SnnClause){.condition = {SNN_CONDITION_BOUND, strategy, type, .form = form.steps,
										.is_exact = is_exact},
						  .operand = (Expr *) limit,
						  .distance = form.distance};
	return clause;
}

static SnnClause *
match_comparison(const SnnTarget *target, const OpExpr *comparison)
{
	Node *left = linitial(comparison->args);
	Node *right = lsecond(comparison->args);
	Oid type = getBaseType(exprType(left));

	/* A column alone is no distance. */
	if (!snn_is_number_type(type) ||
		(IsA(left, Var) && !is_opclause(right) && !is_funcclause(right)))
		return NULL;

	StrategyNumber strategy = get_op_opfamily_strategy(
		comparison->opno, lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf);
	SnnClause *clause = match_sides(target, left, strategy, right);

	return clause || !strategy
			   ? clause
			   : match_sides(target, right, BTCommuteStrategyNumber(strategy), left);
}

SnnClause *
snn_match_bound(const SnnTarget *target, RestrictInfo *source)
{
	Expr *expression = source->clause;
	SnnClause *clause = NULL;

	if (source->pseudoconstant)
		return NULL;
	if (is_opclause(expression) && list_length(((OpExpr *) expression)->args) == 2)
		clause = match_comparison(target, (OpExpr *) expression);
	else if (is_funcclause(expression) && is_within((FuncExpr *) expression))
		clause = match_sides(target, linitial(((FuncExpr *) expression)->args),
							 BTLessEqualStrategyNumber, lsecond(((FuncExpr *) expression)->args));
	if (!clause)
		return NULL;
	clause->source = source;
	clause->condition.is_deferred = !restriction_is_securely_promotable(source, target->index->rel);
	clause->approximate = is_funcclause(expression);
	return clause;
}
