/* Turns "column IN (subquery)" into "column = ANY (ARRAY(subquery))", over the same plan. */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "index/planner/subquery_clause.h"

typedef struct Restating
{
	PlannerInfo *root;
	bool may_leak; /* no policy comes before the condition */
	bool has_array;
	SnnArrays arrays;
} Restating;

/* Of the two plans that an EXISTS may get, the second is an IN. */
static SubPlan *
plain_subquery(Node *test)
{
	if (IsA(test, AlternativeSubPlan))
		test = llast(((AlternativeSubPlan *) test)->subplans);

	SubPlan *subquery = (SubPlan *) test;

	return IsA(test, SubPlan) && subquery->subLinkType == ANY_SUBLINK && !subquery->parParam &&
				   list_length(subquery->paramIds) == 1
			   ? subquery
			   : NULL;
}

static Expr *
restate_subquery(Restating *restating, const SubPlan *subquery)
{
	const OpExpr *comparison = (OpExpr *) subquery->testexpr;

	if (!is_opclause(comparison) || list_length(comparison->args) != 2 ||
		!OidIsValid(get_array_type(subquery->firstColType)) ||
		type_is_array_domain(subquery->firstColType) ||
		(!restating->may_leak && contain_leaked_vars((Node *) comparison)))
		return NULL;

	Node *value = lsecond(comparison->args);

	if (IsA(value, RelabelType))
		value = (Node *) ((RelabelType *) value)->arg;
	if (!IsA(value, Param) || ((Param *) value)->paramid != linitial_int(subquery->paramIds))
		return NULL;

	SubPlan *array = copyObject((SubPlan *) subquery);
	AlternativeSubPlan *in_use = makeNode(AlternativeSubPlan);
	ScalarArrayOpExpr *test = makeNode(ScalarArrayOpExpr);

	array->subLinkType = ARRAY_SUBLINK;
	array->testexpr = NULL;
	array->paramIds = NIL;
	array->useHashTable = false;

	/* The server drops a plan that was an alternative, unless some such node chooses it. */
	in_use->subplans = list_make1(array);
	restating->root->hasAlternativeSubPlans = true;
	test->opno = comparison->opno;
	test->opfuncid = get_opcode(comparison->opno);
	test->useOr = true;
	test->inputcollid = comparison->inputcollid;
	test->args = list_make2(linitial(comparison->args), in_use);
	test->location = -1;
	restating->has_array = true;
	return &test->xpr;
}

/* A condition that the given one implies, or NULL for true. */
static Expr *
restate(Restating *restating, Node *test)
{
	List *parts = NIL;
	ListCell *cell;

	if (plain_subquery(test))
		return restate_subquery(restating, plain_subquery(test));
	if (!is_andclause(test) && !is_orclause(test))
		return contain_subplans(test) || (!restating->may_leak && contain_leaked_vars(test))
				   ? NULL
				   : (Expr *) test;
	foreach (cell, ((BoolExpr *) test)->args)
	{
		Expr *part = restate(restating, lfirst(cell));

		if (!part && is_orclause(test))
			return NULL;
		if (part && IsA(part, BoolExpr) &&
			((BoolExpr *) part)->boolop == ((BoolExpr *) test)->boolop)
			parts = list_concat(parts, ((BoolExpr *) part)->args);
		else if (part)
			parts = lappend(parts, part);
	}
	if (list_length(parts) <= 1)
		return parts ? linitial(parts) : NULL;
	return makeBoolExpr(((BoolExpr *) test)->boolop, parts, -1);
}

List *
snn_restate_subqueries(PlannerInfo *root, RelOptInfo *table)
{
	List *restated = NIL;
	ListCell *cell;

	foreach (cell, table->baserestrictinfo)
	{
		RestrictInfo *source = lfirst(cell);
		Restating restating = {root, source->security_level <= table->baserestrict_min_security};
		Expr *test = contain_subplans((Node *) source->clause) && !source->pseudoconstant
						 ? restate(&restating, (Node *) source->clause)
						 : NULL;
		ListCell *part;

		if (test && restating.has_array)
			foreach (part, make_ands_implicit(test))
				restated = lappend(restated, make_simple_restrictinfo(root, lfirst(part)));
	}
	return restated;
}

static bool
add_cost(Node *expression, void *context)
{
	Restating *restating = context;

	if (!expression)
		return false;
	if (IsA(expression, SubPlan))
	{
		const Plan *plan = planner_subplan_get_plan(restating->root, (SubPlan *) expression);

		restating->arrays.cost += plan->total_cost;
		restating->arrays.values += plan->plan_rows;
	}
	return expression_tree_walker(expression, add_cost, context);
}

SnnArrays
snn_estimate_arrays(PlannerInfo *root, Node *expression)
{
	Restating restating = {root};

	add_cost(expression, &restating);
	return restating.arrays;
}
