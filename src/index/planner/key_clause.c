/* Conditions on key columns, by the operators of each type's default B-tree or hash class. */
#include "postgres.h"

#include "access/hash.h"
#include "access/nbtree.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "index/planner/clauses.h"

/* The key that an expression is, or NULL. */
static const SnnKey *
match_key(const SnnTarget *target, void *expression)
{
	for (const SnnKey *key = target->keys.each; key < target->keys.each + target->keys.count; key++)
		if (match_index_to_operand(expression, key->column, target->index))
			return key;
	return NULL;
}

static SnnClause *
make_clause(const SnnTarget *target, const SnnKey *key, SnnConditionKind kind, void *operand)
{
	SnnClause *clause = palloc(sizeof(SnnClause));

	*clause = (SnnClause){
		.condition = {kind, BTEqualStrategyNumber, BOOLOID, .key = (int) (key - target->keys.each),
					  .column = (AttrNumber) target->index->indexkeys[key->column],
					  .key_type = key->type, .collation = key->collation},
		.operand = operand};
	return clause;
}

static bool
compares_bytes(Oid collation)
{
	return !OidIsValid(collation) || get_collation_isdeterministic(collation);
}

/* Whether values that an operator finds equal have equal hashes.  That of a name ignores
 * collations. */
static bool
hashes_agree(const SnnKey *key, Oid operand_type, Oid collation)
{
	return (compares_bytes(key->collation) && compares_bytes(collation)) ||
		   (key->collation == collation && key->type != NAMEOID && operand_type != NAMEOID);
}

/* The key is on the operator's left. */
static SnnClause *
match_operator(const SnnTarget *target, void *left, Oid operator_id, Oid collation, void *right,
			   SnnConditionKind kind)
{
	const SnnKey *key = match_key(target, left);

	if (!key || !OidIsValid(operator_id) || !snn_is_fixed(target, right))
		return NULL;

	const TypeCacheEntry *type =
		lookup_type_cache(key->type, TYPECACHE_BTREE_OPFAMILY | TYPECACHE_HASH_OPFAMILY);
	SnnClause *clause = make_clause(target, key, kind, right);
	SnnCondition *condition = &clause->condition;
	Oid left_type;

	op_input_types(operator_id, &left_type, &condition->operand_type);
	if (key->hash)
	{
		if (op_in_opfamily(operator_id, type->hash_opf) &&
			hashes_agree(key, condition->operand_type, collation))
			condition->hash = get_opfamily_proc(type->hash_opf, condition->operand_type,
												condition->operand_type, HASHEXTENDED_PROC);
		return OidIsValid(condition->hash) ? clause : NULL;
	}
	condition->strategy = get_op_opfamily_strategy(operator_id, type->btree_opf);
	if (!condition->strategy || left_type != key->type ||
		!snn_type_has_ordered_codes(condition->operand_type))
		return NULL;

	/* Across a time zone, a value has no one code. */
	if (kind == SNN_CONDITION_LIST &&
		(condition->strategy != BTEqualStrategyNumber ||
		 (key->type == TIMESTAMPTZOID) != (condition->operand_type == TIMESTAMPTZOID)))
		return NULL;
	return clause;
}

static SnnClause *
match_comparison(const SnnTarget *target, const OpExpr *test)
{
	if (list_length(test->args) != 2)
		return NULL;

	SnnClause *clause = match_operator(target, linitial(test->args), test->opno, test->inputcollid,
									   lsecond(test->args), SNN_CONDITION_COMPARISON);

	return clause
			   ? clause
			   : match_operator(target, lsecond(test->args), get_commutator(test->opno),
								test->inputcollid, linitial(test->args), SNN_CONDITION_COMPARISON);
}

static SnnClause *
match_alone(const SnnTarget *target, void *expression, SnnConditionKind kind, bool value)
{
	const SnnKey *key = match_key(target, expression);

	return key ? make_clause(target, key, kind, makeBoolConst(value, false)) : NULL;
}

static SnnClause *
match_expression(const SnnTarget *target, Expr *expression)
{
	if (is_opclause(expression))
	{
		SnnClause *clause = match_comparison(target, (OpExpr *) expression);

		if (clause)
			return clause;
	}
	if (IsA(expression, ScalarArrayOpExpr) && ((ScalarArrayOpExpr *) expression)->useOr)
	{
		const ScalarArrayOpExpr *test = (ScalarArrayOpExpr *) expression;

		return match_operator(target, linitial(test->args), test->opno, test->inputcollid,
							  lsecond(test->args), SNN_CONDITION_LIST);
	}
	if (IsA(expression, NullTest) && !((NullTest *) expression)->argisrow)
		return match_alone(target, ((NullTest *) expression)->arg,
						   ((NullTest *) expression)->nulltesttype == IS_NULL
							   ? SNN_CONDITION_NULL
							   : SNN_CONDITION_NOT_NULL,
						   false);
	if (IsA(expression, BooleanTest))
	{
		const BooleanTest *test = (BooleanTest *) expression;

		return test->booltesttype == IS_TRUE || test->booltesttype == IS_FALSE
				   ? match_alone(target, test->arg, SNN_CONDITION_COMPARISON,
								 test->booltesttype == IS_TRUE)
				   : NULL;
	}
	if (is_notclause(expression))
		return match_alone(target, get_notclausearg(expression), SNN_CONDITION_COMPARISON, false);
	return match_alone(target, expression, SNN_CONDITION_COMPARISON, true);
}

SnnClause *
snn_match_key_clause(const SnnTarget *target, RestrictInfo *source)
{
	if (target->keys.count == 0 || source->pseudoconstant ||
		!restriction_is_securely_promotable(source, target->index->rel))
		return NULL;

	SnnClause *clause = match_expression(target, source->clause);

	if (clause)
		clause->source = source;
	return clause;
}
