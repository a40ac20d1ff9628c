/* Recognises an index's distance in the order that a query wants. */
#include "postgres.h"

#include "access/stratnum.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"

#include "index/planner/ordering.h"

static bool
is_query(Node *operand)
{
	return !contain_var_clause(operand) && !contain_volatile_functions(operand);
}

static OpExpr *
match_distance(IndexOptInfo *index, Expr *expression)
{
	if (!is_opclause(expression) || list_length(((OpExpr *) expression)->args) != 2)
		return NULL;

	OpExpr *distance = (OpExpr *) expression;
	Node *left = linitial(distance->args);
	Node *right = lsecond(distance->args);

	if (OidIsValid(index->indexcollations[0]) && index->indexcollations[0] != distance->inputcollid)
		return NULL;
	if (match_index_to_operand(right, 0, index) && is_query(left))
	{
		distance = memcpy(palloc(sizeof(OpExpr)), distance, sizeof(OpExpr));
		distance->opno = get_commutator(distance->opno);
		distance->opfuncid = InvalidOid;
		distance->args = list_make2(right, left);
	}
	else if (!match_index_to_operand(left, 0, index) || !is_query(right))
		return NULL;
	return OidIsValid(get_op_opfamily_sortfamily(distance->opno, index->opfamily[0])) ? distance
																					  : NULL;
}

/* The expressions of one relation, which may be a partition, that a pathkey sorts by. */
static List *
sorted_expressions(PathKey *key, Relids relation)
{
	List *expressions = NIL;

#if PG_VERSION_NUM >= 180000
	EquivalenceMemberIterator members;
	EquivalenceMember *member;

	setup_eclass_member_iterator(&members, key->pk_eclass, relation);
	while ((member = eclass_member_iterator_next(&members)))
	{
#else
	ListCell *cell;

	foreach (cell, key->pk_eclass->ec_members)
	{
		EquivalenceMember *member = lfirst(cell);
#endif
		if (bms_equal(member->em_relids, relation))
			expressions = lappend(expressions, member->em_expr);
	}
	return expressions;
}

static bool
is_ascending(const PathKey *key)
{
#if PG_VERSION_NUM >= 180000
	return key->pk_cmptype == COMPARE_LT;
#else
	return key->pk_strategy == BTLessStrategyNumber;
#endif
}

OpExpr *
snn_match_ordering(IndexOptInfo *index, PathKey *key)
{
	ListCell *cell;

	if (!is_ascending(key) || key->pk_nulls_first || key->pk_eclass->ec_has_volatile)
		return NULL;
	foreach (cell, sorted_expressions(key, index->rel->relids))
	{
		OpExpr *distance = match_distance(index, lfirst(cell));

		if (distance &&
			get_op_opfamily_sortfamily(distance->opno, index->opfamily[0]) == key->pk_opfamily)
			return distance;
	}
	return NULL;
}
